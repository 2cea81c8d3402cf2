"""LOAD CSV reads a file as meant, or warns, or refuses it and names the option that would help."""

import pytest
from support import Server


@pytest.fixture(scope="module")
def importer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("import")
    server = Server(folder, module_args=["IMPORT_FOLDER", folder])
    server.start()
    yield server
    server.kill()


@pytest.fixture
def load(importer):
    """Writes a file, and gives the result of a query on its rows `r`, or else the error."""
    graph = importer.graph()

    def run(contents, rest="RETURN r", headers=True, fails=False, prefix=""):
        data = contents if isinstance(contents, bytes) else contents.encode()
        (importer.directory / "t.csv").write_bytes(data)
        query = f"{prefix} LOAD CSV {'WITH HEADERS' * headers} FROM 'file://t.csv' AS r {rest}"
        return graph.error(query) if fails else graph.query(query)

    return run


def column(result):
    return [value for [value] in result.rows]


NAMES = {
    "gbk": "北京 上海 张伟 王芳 广州 深圳 李娜 成都 刘洋 杭州市西湖区 陈静 中国人民大学",
    "cp949": "서울 부산 김민준 이서연 대구 인천 박지훈 광주 최수아 똠방각하",
    "cp932": "東京 大阪 山田太郎 さくら ソニー 表示 佐藤 横浜 すずき ポスト",
    "big5": "台北 高雄 陳志明 林美玲 台中 新竹 許功蓋 黃淑芬 桃園",
    "cp1251": "Москва Иван Пётр Ольга Казань Новосибирск Омск Смирнов",
}


@pytest.mark.parametrize("encoding", NAMES)
@pytest.mark.parametrize("plain_rows", [0, 20_000])
def test_an_encoding_is_detected_or_asked_for(load, encoding, plain_rows):
    def file(names):
        return "".join(f"{name}|1\n" for name in ["name", *names]).encode(encoding)

    names = ["plain"] * plain_rows + NAMES[encoding].split()
    detected = load(file(names), "RETURN r.name")
    assert column(detected) == names
    assert "the encoding was guessed" in detected.warnings[0]

    short = names[: plain_rows + 1]
    error = load(file(short), fails=True)
    assert f"line {plain_rows + 2}:" in error
    assert "OPTIONS {encoding: '" in error
    named = load(file(short), f"OPTIONS {{encoding: '{encoding}'}} RETURN r.name")
    assert (column(named), named.warnings) == (short, [])


@pytest.mark.parametrize("name", ["Hélène", "Tromsø", "Núñez", "São João", "£5", "Zoë Müller Åsa"])
def test_a_little_western_text_is_read(load, name):
    assert column(load(f"name\n{name}\n".encode("cp1252"), "RETURN r.name")) == [name]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Kraków\nGdańsk", "cp1250"), ("Braşov", "cp1250"), ("李", "gbk"), ("Да", "cp1251")],
)
def test_a_little_text_that_is_no_western_spelling_is_refused(load, text, encoding):
    assert "OPTIONS {encoding" in load(f"name\n{text}\n".encode(encoding), fails=True)


def test_text_that_is_not_in_its_encoding_is_refused(load):
    assert "OPTIONS {encoding" in load("name\nBiałystok\nToruń\n".encode("cp1250"), fails=True)
    assert "OPTIONS {encoding" in load("name\n横浜\n".encode("cp932"), fails=True)
    error = load(b"name\nok\n\xff\n", "OPTIONS {encoding: 'gbk'} RETURN r", fails=True)
    assert "line 3: the text is not valid GBK" in error


@pytest.mark.parametrize(
    ("contents", "option", "rows"),
    [
        ("a,b\n1\n2,3\n", "ragged: true", [{"a": "1"}, {"a": "2", "b": "3"}]),
        ("# note\na,b\n1,2\n", "comment: '#'", [{"a": "1", "b": "2"}]),
        ('# it"s\r\na;b\r\n# x;y;z\r\n1;2\r\n#', "comment: '#'", [{"a": "1", "b": "2"}]),
        ("Sales\n\na\tb\n1\t2\n", "skip: 2", [{"a": "1", "b": "2"}]),
        ("Sales,,\na,b,c\n1,2,3\n", "skip: 1", [{"a": "1", "b": "2", "c": "3"}]),
        ('a,b\n"x \\"y\\" ""","C:\\d\\\\"\n', r"escape: '\\'", [{"a": 'x "y" "', "b": "C:\\d\\"}]),
        ('a,b\n"Al" Li,2\n', "quote: ''", [{"a": '"Al" Li', "b": "2"}]),
        ('a,b\n"5,6\n', "quote: ''", [{"a": '"5', "b": "6"}]),
    ],
)
def test_a_refusal_names_the_option_that_reads_the_file(load, contents, option, rows):
    assert f"OPTIONS {{{option}}}" in load(contents, fails=True)
    result = load(contents, f"OPTIONS {{{option}}} RETURN r")
    assert (column(result), result.warnings) == (rows, [])


def test_options(load):
    def refusal(options):
        return load("a\n", f"OPTIONS {{{options}}} RETURN r", fails=True)

    assert refusal("header: true").startswith("Unknown LOAD CSV option 'header'")
    for options in ["skip: -1", "ragged: 1", "quote: 'ab'", "encoding: 'x'", "comment: 1"]:
        assert refusal(options).startswith(f"The LOAD CSV option '{options.split(':')[0]}' must")
    prefix = 'CYPHER o={skip: 1, quote: "\'"}'
    given = load("x\n'a,b'\n", "OPTIONS $o RETURN r, linenumber()", headers=False, prefix=prefix)
    assert given.rows == [[["a,b"], 2]]
    assert load("a\n", "OPTIONS {skip: 9223372036854775807} RETURN r").rows == []


def test_ragged_rows(load):
    lists = load("1\n2,3,4\n", "OPTIONS {ragged: true} RETURN r, r[2]", headers=False)
    assert (lists.rows, lists.warnings) == ([[["1"], None], [["2", "3", "4"], "4"]], [])
    maps = load("a,b\n1,2,\n3,4,5\n", "OPTIONS {ragged: true} RETURN r.b")
    assert column(maps) == ["2", "4"]
    assert maps.warnings == [
        "1 row of t.csv, first at line 3 - values past the header's last column were dropped"
    ]


@pytest.mark.parametrize("count", [1, 3000])
@pytest.mark.parametrize(
    "rest",
    [
        "RETURN r.name",
        "RETURN r['nAme']",
        "RETURN r {.name}.name",
        "WITH collect(r) AS all UNWIND all AS r RETURN r.name",
        "CALL { WITH r MERGE (n:P {name: r.name}) RETURN n } RETURN n.name",
    ],
)
def test_a_key_finds_its_column_in_any_case(load, count, rest):
    result = load("NAME,Age\n" + "Ada,36\n" * count, rest)
    assert (column(result), result.warnings) == (["Ada"] * count, [])


def test_columns_that_differ_only_in_case_stay_apart(load):
    assert load("name,Name\n,x\n", "RETURN r.name, r.Name, r").rows == [[None, "x", {"Name": "x"}]]


@pytest.mark.parametrize(
    "use",
    [
        "RETURN {}",
        "CREATE (:N {{v: {}}})",
        "MERGE (n:M {{v: coalesce({}, 0)}})",
        "MERGE (n:One) SET n.v = {}",
        "CALL {{ WITH r CREATE (:N {{v: {}}}) }}",
        "CALL {{ WITH r CREATE (:N {{v: {}}}) }} IN TRANSACTIONS",
        "WITH collect(r) AS all RETURN [r IN all | {}]",
    ],
)
def test_a_null_that_hides_a_mistake_is_a_warning(load, use):
    file = "id,price\n" + "1,2.5\n" * 1500 + '2,"12,5"\n3,\n' + "1,2\n" * 1500 + "4,1 984\n"
    assert load(file, use.format("r.prize")).warnings == [
        "3003 rows of t.csv, first at line 2 - null for 'prize', which is no column; "
        "the file has 'id', 'price'"
    ]
    for function in ("toFloat", "toInteger"):
        assert load(file, use.format(f"{function}(r.price)")).warnings == [
            f"2 rows of t.csv, first at line 1502 - {function} gave null for text in column "
            "'price', such as '12,5'"
        ]
    assert load(file, use.format("toFloatOrNull(r.price)")).warnings == []


def test_a_guessed_separator_is_a_warning(load):
    tabs = load("0\t1\n2\t3\n", headers=False)
    assert column(tabs) == [["0", "1"], ["2", "3"]]
    assert tabs.warnings == [
        "2 rows of t.csv, first at line 1 - the separator was guessed to be '\\t' and not ','; "
        "give a FIELDTERMINATOR"
    ]
    tie = load("1,red;blue\n", headers=False)
    assert (column(tie), len(tie.warnings)) == ([["1", "red;blue"]], 1)
    assert load("0\t1\n", "FIELDTERMINATOR '\\t' RETURN r", headers=False).warnings == []
    [warning] = load("0,1\n", "RETURN r[2], r[-1]", headers=False).warnings
    assert warning.endswith("null for 2, which is no column; the file has 0 to 1")


def test_a_bad_date_is_given_with_its_line(load):
    error = load("d\n2019-03-04\n04/03/2019\n", "CREATE ({d: date(trim(r.d))})", fails=True)
    assert error.startswith("Failed to parse date: got '04/03/2019', expected a form such as")
    assert error.endswith("(CSV line 3)")


def test_neo4j_s_dialect(load, importer):
    result = load('a\n"x\\"y"\n', "RETURN r.a, file()", prefix="CYPHER 25")
    assert result.rows == [['x"y', str((importer.directory / "t.csv").resolve())]]
    assert importer.graph().value("RETURN file()") is None
