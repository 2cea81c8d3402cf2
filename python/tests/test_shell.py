import pytest
from prompt_toolkit.application import create_app_session
from prompt_toolkit.document import Document
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

from semigraph import explore
from semigraph.shell import Session, interact, statements
from semigraph.shell.prompt import CypherCompleter


@pytest.mark.parametrize(
    ("script", "parts", "is_complete"),
    [
        ("RETURN 1; RETURN 2", ["RETURN 1", "RETURN 2"], False),
        (r"""RETURN 'a;\'', ";" AS `;`; // c;""", [r"""RETURN 'a;\'', ";" AS `;`"""], True),
        ("RETURN 'a;", None, False),
        ("RETURN /* ; */ 1 // it's\n;", ["RETURN /* ; */ 1 // it's\n"], True),
        (":use a\nMATCH (n\n:A) RETURN n;;", [":use a", "MATCH (n\n:A) RETURN n"], True),
        (" ", [], True),
    ],
)
def test_where_statements_end(script, parts, is_complete):
    assert statements.is_complete(script) == is_complete
    assert parts is None or statements.split(script) == parts


def test_a_script_prints_tables_and_plans_and_text_stays_text(db, cli):
    script = r"""
        CREATE p = (:A {name: '[red]\u001b[2J'})-[:R {w: 1.5}]->(:B) RETURN p, null AS nothing;
        MATCH (a:A) RETURN a.name;
        PROFILE MATCH (n:A) RETURN n;
        :graphs
        :schema
    """
    output = cli("shell", db.url, "films", input=script)
    assert r'│ (:A {name: "[red]\u001b[2J"})-[:R {w: 1.5}]->(:B) │    null │' in output
    assert r"│ [red]\u001b[2J │" in output and "\x1b" not in output
    assert "1 row, Labels added: 2, Nodes created: 2" in output
    assert "Node By Label Scan | (n:A) | Records produced: 1" in output
    assert "│ films │" in output and "│ {A: 1, B: 1} │ {R: 1} │" in output


def test_a_script_stops_at_its_first_error(db, graph, cli):
    error = cli("shell", db.url, "g", "-c", "CREATE (); RETURN nobody; CREATE ()", fails=True)
    assert "nobody" in error
    assert graph.query("MATCH (n) RETURN count(n)").result_set == [[1]]
    assert "write redis://localhost:6379" in cli("shell", "localhost:6379", fails=True)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("MATCH (n:Fi", ["Film", "`Fine art`"]),
        ("MATCH (n)-[:", ["ACTS_IN"]),
        ("MATCH (n) RETURN n.ti", ["title"]),
        ("MATCH (n) ret", ["RETURN"]),
        ("CALL algo.pageR", ["algo.pageRank"]),
        (":use ", ["g"]),
        (":sch", [":schema"]),
    ],
)
def test_completion(db, graph, typed, expected):
    graph.query("CREATE (:Film {title: 'Tides'})<-[:ACTS_IN]-(:`Fine art`)")
    completions = CypherCompleter(Session(db, "g")).get_completions(Document(typed), None)
    assert [completion.text for completion in completions] == expected


def test_the_prompt_takes_several_lines_survives_errors_and_keeps_history(
    db, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with create_pipe_input() as keys, create_app_session(keys, DummyOutput()):
        keys.send_text("RETURN nobody;\rUNWIND range(1, 999) AS n\rRETURN n;\r:quit\r")
        interact(Session(db, "g"))
    printed = capsys.readouterr()
    assert "nobody" in printed.err and "Only the first 200 rows are shown" in printed.out
    assert "+UNWIND range(1, 999) AS n\n+RETURN n;" in (tmp_path / "semigraph/history").read_text()


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n) RETURN n.n ORDER BY n.n DESC // the last",
        "MATCH (n) RETURN n.n SKIP 7;",
        "MATCH (n) RETURN n.n LIMIT 2",
        "MATCH (n) RETURN n.n LIMIT 8",
        "RETURN 0 AS x UNION MATCH (n) RETURN n.n / 9 AS x",
        "MATCH (n) SET n.seen = true RETURN n.n",
        "CALL db.labels()",
        "CALL db.labels() YIELD label",
        "SHOW INDEXES",
    ],
)
def test_a_preview_is_the_start_of_the_whole_result(graph, query):
    graph.query("UNWIND range(1, 10) AS n CREATE (:N {n: n})")
    preview = explore.preview(graph, query, 3)
    whole = graph.query(query)
    assert (preview.result.columns, preview.result.result_set) == (
        whole.columns,
        whole.result_set[:3],
    )
    assert preview.has_more_rows == (len(whole.result_set) > 3)
    assert whole.properties_set == 0
