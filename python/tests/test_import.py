import datetime
import gzip
import random
import signal
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

from semigraph import LoadError
from semigraph.transfer import blobs, csv_blocks, loader, open_table
from semigraph.transfer.table import CHUNK_ROWS


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(csv_blocks, "BLOCK_BYTES", 2000)


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def rows(graph, query):
    return graph.query(query).result_set


def column(graph, expression):
    return [value for (value,) in rows(graph, f"MATCH (n) RETURN {expression} ORDER BY id(n)")]


def test_the_command_loads_files_whose_labels_share_ids(db, graph, cli):
    write("people.csv", "id,name\n1,Ines\n2,Omar\n")
    pyarrow.parquet.write_table(pyarrow.table({"id": [1], "title": ["Tides"]}), "Film.parquet")
    write("cast.tsv", "person\tfilm\trole\n2\t1\tlead, and narrator\n")
    files = ["-n", "Person:Actor=people.csv", "-n", "Film.parquet", "-r"]
    error = cli("import", db.url, "g", *files, "ACTS_IN=cast.tsv", fails=True)
    assert "cast.tsv, line 2, column 'film'" in error and "Label:TYPE:Label" in error
    output = cli("import", db.url, "g", *files, "Person:ACTS_IN:Film=cast.tsv")
    assert "3 nodes and 1 relationships" in output
    query = "MATCH (a)-[r:ACTS_IN]->(f:Film) RETURN labels(a), a.name, properties(r), f.title"
    assert rows(graph, query) == [
        [["Person", "Actor"], "Omar", {"role": "lead, and narrator"}, "Tides"]
    ]
    assert db.connection.keys() == ["g"] and db.connection.ttl("g") == -1


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "", "-9223372036854775808"], [1, None, -(2**63)]),
        (["1", "2.5", "1e3", "-.5"], [1.0, 2.5, 1000.0, -0.5]),
        (["true", "FALSE"], [True, False]),
        (["1984", "Tides"], None),
        (["01234", "5"], None),
        (["1_000", "+1", "٣"], None),
        (["9223372036854775808"], None),
        (["9007199254740993", "0.5"], None),
        (["1e999"], None),
        (["1", "true"], None),
        (['"1\n2"', "3"], ["1\n2", "3"]),
        (["a\0b"], None),
        (["1"] * CHUNK_ROWS + ["x"], None),
        (["1"] * CHUNK_ROWS + ["0.5"], [1.0] * CHUNK_ROWS + [0.5]),
        ([""] * CHUNK_ROWS + ["5"], [None] * CHUNK_ROWS + [5]),
    ],
    ids=lambda cells: repr(cells and cells[-2:]),
)
def test_a_column_gets_the_narrowest_type_that_loses_nothing(graph, cells, expected):
    graph.load({"N": write("n.csv", "id,x\n" + "".join(f"0,{cell}\n" for cell in cells))})
    assert repr(column(graph, "n.x")) == repr(expected or cells)


def test_the_headings_of_neo4j_admin(graph):
    nodes = (
        "name,:ID(P),:LABEL,tags:string[],born:date,at:point,v:vector,x:IGNORE,dc:title,n:float\n"
        'Ines,a,B;C,x;y,1986-02-03,"{latitude: 1.5, longitude: 2}","[1, 2]",no,T,3\n'
        "Omar,b,,,,,,,,\n,c,D,,,,,,,\nAda,d,B;C,,1815-12-10,,,,,\n"
    )
    edges = ":TYPE,since:int,:END_ID(P),:START_ID(P)\nX,1,b,a\n,2,c,d\nX,,a,c\n"
    graph.load({"A": write("n.csv", nodes)}, {"R": write("r.csv", edges)})
    query = "MATCH (n {name: 'Ines'}) RETURN labels(n), properties(n), typeof(n.v)"
    properties = {"name": "Ines", "tags": ["x", "y"], "born": datetime.date(1986, 2, 3), "n": 3.0}
    properties |= {"at": {"latitude": 1.5, "longitude": 2.0}, "v": [1.0, 2.0], "dc:title": "T"}
    assert rows(graph, query) == [[["A", "B", "C"], properties, "Vectorf32"]]
    query = "MATCH (a)-[r]->(b) RETURN a.name AS n, a.born.year, type(r), r.since, b.name, b:D"
    assert rows(graph, f"{query} ORDER BY n") == [
        ["Ada", 1815, "R", 2, None, True],
        ["Ines", 1986, "X", 1, "Omar", False],
        [None, None, "X", None, "Ines", False],
    ]


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffid;name\r\n1;Zoë\r\n\r\n".encode(),
        "id\tname\n1\tZoë".encode("utf-16"),
        gzip.compress('\nid, name\n1, "Zoë"\n'.encode()),
        ",id,name\n0,1,Zoë\n".encode(),
    ],
    ids=["excel", "utf-16", "gzip", "index of pandas"],
)
def test_csv_as_programs_write_it(graph, content):
    graph.load({"N": write("n.csv", content)})
    assert column(graph, "properties(n)") == [{"id": 1, "name": "Zoë"}]


def test_the_row_numbers_that_pandas_writes_are_not_ids(graph):
    pandas.DataFrame({"id": [1, 0], "name": ["a", "b"]}).to_csv("n.csv")
    pandas.DataFrame({"source": [1], "target": [0]}).to_csv("r.csv")
    graph.load({"N": "n.csv"}, {"R": "r.csv"})
    assert rows(graph, "MATCH (a)-[r]->(b) RETURN a.name, keys(r), b.name") == [["a", [], "b"]]


def test_another_encoding_is_refused_until_it_is_named(db, graph, cli):
    write("N.csv", "id,name\n1,a\n2,Łódź\n".encode("cp1250"))
    assert "N.csv, line 3: the text is not UTF-8" in cli(
        "import", db.url, "g", "-n", "N.csv", fails=True
    )
    cli("import", db.url, "g", "-n", "N.csv", "--encoding", "cp1250")
    assert column(graph, "n.name") == ["a", "Łódź"]


@pytest.mark.parametrize(
    ("file", "bad_row", "cause"),
    [
        ("n.csv", "x,1", "has 2 fields, and the header has 4"),
        ("n.csv", "x,1,,a,b", "has 5 fields"),
        ("n.csv", 'x,1,,"open', "a quote is never closed"),
        ("n.csv", 'x,1,,"a"b', "expected after"),
        ("n.csv", "x,1.5,,", "column 'n:int': '1.5' is not a valid int"),
        ("n.csv", "x,9223372036854775808,,", "is not a valid int"),
        ("n.csv", "x,1,2020-13-01,", "(?i)month|date"),
        ("n.csv", "7,1,,", "an earlier node has the id '7' too"),
        ("n.csv", ",1,,", "the id is missing"),
        ("r.csv", "1,nobody", "column 'b': no node has the id 'nobody'"),
        ("r.csv", ",1", "the id of an end is missing"),
    ],
)
def test_a_bad_row_is_named_and_nothing_changes(db, graph, monkeypatch, file, bad_row, cause):
    monkeypatch.setattr(loader, "CALL_BYTES", 1)
    graph.query("CREATE (:Old)")
    size = CHUNK_ROWS + 50
    lines = {
        "n.csv": ["id,n:int,d:date,text", 'first,1,,"two', 'lines"', ""],
        "r.csv": ["a,b", ""],
    }
    lines["n.csv"] += [f"{id},1,2020-01-01,a" for id in range(size)]
    lines["r.csv"] += [f"{id},0" for id in range(size)]
    lines[file].insert(size - 10, bad_row)
    for name, content in lines.items():
        write(name, "\n".join(content))
    with pytest.raises(LoadError, match=rf"^{file}, line {size - 9}\b") as error:
        graph.load({"N": "n.csv"}, {"R": "r.csv"}, replace=True)
    error.match(cause)
    assert db.connection.keys() == ["g"] and column(graph, "labels(n)") == [["Old"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,a:int\n", "two columns are named 'a'"),
        (":START_ID,:END_ID\n", "does not belong here"),
        ("id,\n1,x\n", "line 2.*column without a name"),
        (gzip.compress(b"id\n" + b"1\n" * 9999)[:-12], "n.csv, line"),
        (b"PAR1\x15 and no more", "n.csv"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named(db, graph, content, message):
    with pytest.raises(LoadError, match=message):
        graph.load({"N": write("n.csv", content)})
    assert db.connection.keys() == []


def test_a_graph_is_replaced_only_on_request(db, graph):
    graph.query("CREATE (n:Old {a: 1}) RETURN n")
    with pytest.raises(LoadError, match="already exists"):
        graph.load({"New": write("n.csv", "b\n2\n")})
    graph.load({"New": "n.csv"}, replace=True)
    assert list(map(str, column(graph, "n"))) == ["(:New{b:2})"]
    db.connection.set("text", "kept")
    with pytest.raises(LoadError, match="holds a string"):
        db.select_graph("text").load({"New": "n.csv"}, replace=True)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_import_that_is_stopped_leaves_no_graph(db, start, wait_until, how):
    write("N.csv", "a,b\n" + "1,2\n" * 10_000_000)
    process = start("import", db.url, "g", "-n", "N.csv")
    wait_until(db.connection.keys)
    process.send_signal(how)
    process.wait()
    assert db.list_graphs() == []
    lifetimes = list(map(db.connection.ttl, db.connection.keys()))
    assert lifetimes == [] if how == signal.SIGTERM else 0 < lifetimes[0] <= 60


def as_parquet(table):
    pyarrow.parquet.write_table(table, name := f"{table.column_names[0]}.parquet")
    return name


@pytest.mark.parametrize(
    "convert", [pyarrow.Table.to_pandas, polars.from_arrow, lambda table: table, as_parquet]
)
def test_frames_load_with_their_types(graph, convert):
    nanoseconds = pyarrow.array([1_600_000_000_123_456_789, None])
    paris = datetime.datetime(2020, 6, 1, 12, tzinfo=ZoneInfo("Europe/Paris"))
    nodes = {
        "id": [10, 20],
        "name": ["", None],
        "score": [0.5, None],
        "flag": [True, None],
        "tags": [["a"], []],
        "address": [{"city": "Oslo"}, None],
        "day": [datetime.date(2020, 1, 31), None],
        "at": [paris, None],
        "local": nanoseconds.cast(pyarrow.timestamp("ns")),
        "zoned": nanoseconds.cast(pyarrow.timestamp("ns", "Asia/Tokyo")),
        "span": [datetime.timedelta(days=1, seconds=1.5), None],
    }
    edges = {"from": [20.0], "to": ["10"], "weight": [2**62 + 1]}
    graph.load({"N": convert(pyarrow.table(nodes))}, {"R": [convert(pyarrow.table(edges))]})
    query = (
        "MATCH (a)-[r]->(n) RETURN properties(a), r.weight, n.name, n.score, n.flag, n.tags, "
        "n.address, [it IN [n.day, n.at, n.local, n.zoned, n.span] | toString(it)]"
    )
    times = ["2020-01-31", "2020-06-01T12:00+02:00[Europe/Paris]", "2020-09-13T12:26:40.123456789"]
    times += ["2020-09-13T21:26:40.123456789+09:00[Asia/Tokyo]", "P1DT1.5S"]
    assert rows(graph, query) == [
        [{"id": 20, "tags": []}, 2**62 + 1, "", 0.5, True, ["a"], {"city": "Oslo"}, times]
    ]


def test_a_named_index_of_pandas_is_the_id_and_a_bad_cell_is_named(graph):
    people = pandas.DataFrame({"age": [30, 40], "name": ["a", "b"]}).set_index("name")
    people.to_parquet("people.parquet")
    for source in [people, "people.parquet"]:
        graph.load({"P": source}, {"R": pandas.DataFrame([["b", "a"]])}, replace=True)
        assert rows(graph, "MATCH (a)-->(b) RETURN a.age, b.name") == [[40, "a"]]
    with pytest.raises(LoadError, match="frame of P, row 2, column 'x'.*type set"):
        graph.load({"P": pandas.DataFrame({"x": [1, {2}]})}, replace=True)


def test_whole_columns_are_encoded_as_their_cells_are():
    choices = [None, True, 0, -(2**63), 1.5, float("inf"), "", "é", "a\0", [1, "a"], {"a": 1}]
    for seed in range(500):
        draw = random.Random(seed)
        values = draw.choices(draw.sample(choices, draw.randint(1, 3)), k=5)
        assert blobs.encode_column(values) == blobs.encode_cell_by_cell(values), values


def test_the_fast_reader_agrees_with_the_strict_one(monkeypatch):
    def read(chunks):
        try:
            columns = ([cells.to_pylist() for cells in chunk.columns] for chunk in chunks)
            return [row for chunk in columns for row in zip(*chunk, strict=True)]
        except LoadError as error:
            return str(error).partition(":")[0]

    monkeypatch.setattr(csv_blocks, "BLOCK_BYTES", 40)
    regular = ["", "a", "é b ", '""', '"a,b"', '"a""b"', '"a\r\n\nb"', '" a"', "\\", "NULL", "\0"]
    irregular = [" a", 'a"b', '"a"b', '"a', ' "a"', "a,b", "\ufeffa", "\n", "\r"]
    for seed in range(400):
        draw = random.Random(seed)
        width = draw.randint(1, 3)
        cells = regular * 5 + draw.sample(irregular, seed % 2)
        lines = [",".join(draw.choices(cells, k=width)) for _ in range(draw.randint(0, 20))]
        text = draw.choice(["\n", "\r\n"]).join([",".join("abc"[:width]), *lines])
        table = open_table(Path(write("n.csv", text)))
        assert read(table.chunks()) == read(table.strict_chunks(0)), text
