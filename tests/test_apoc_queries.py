"""APOC's procedures that run a query: one passed as text, or the MERGE that they stand for."""

import pytest
from support import ReplyError


def test_each_parameter_is_also_a_variable(graph):
    graph.query("CREATE (:Pot {no: 1})-[:ON]->(:Shelf {no: 7})")
    rows = graph.rows("""
        MATCH (p:Pot)
        CALL apoc.cypher.run('MATCH (p)-->(s) RETURN s.no + `a b` AS x, $p.no AS y',
                             {p: p, `a b`: 1})
        YIELD value RETURN value""")
    assert rows == [[{"x": 8, "y": 1}]]


@pytest.mark.parametrize(
    ("call", "values"),
    [
        ("when(true, 'RETURN 1 AS x', 'RETURN 2 AS x')", [{"x": 1}]),
        ("when(null, 'RETURN 1 AS x', 'RETURN y AS x', {y: 2})", [{"x": 2}]),
        ("when(false, 'RETURN 1 AS x')", [{}]),
        (
            "case([false, 'RETURN 1 AS x', true, 'RETURN 2 AS x', true, 'RETURN 3 AS x'])",
            [{"x": 2}],
        ),
        ("case([], 'UNWIND [1, 2] AS x RETURN x')", [{"x": 1}, {"x": 2}]),
        ("do.when(true, 'CREATE (n {x: x}) RETURN n.x AS x', '', {x: 4})", [{"x": 4}]),
        ("do.case([true, 'CREATE ()'])", []),
        ("cypher.run('CYPHER 5 RETURN x', {x: 1})", [{"x": 1}]),
    ],
)
def test_the_chosen_query_runs(graph, call, values):
    assert graph.value(f"CALL apoc.{call} YIELD value RETURN collect(value)") == values


@pytest.mark.parametrize("test", ["n[$name] = 1", "$name IN labels(n)"])
def test_a_name_that_is_a_parameter_may_change_from_row_to_row(graph, test):
    graph.query("CREATE (:a {a: 1, no: 1}), (:b {b: 1, no: 2})")
    rows = graph.rows(f"""
        UNWIND ['a', 'b', 'c', 'a'] AS name
        CALL apoc.cypher.run('MATCH (n) WHERE {test} RETURN n.no AS no', {{name: name}})
        YIELD value RETURN name, value.no""")
    assert rows == [["a", 1], ["b", 2], ["a", 1]]


def test_a_query_runs_anew_for_each_row(graph):
    query = """UNWIND range(1, 20000) AS i
        CALL apoc.cypher.run('RETURN randomUUID() AS id', {}) YIELD value
        RETURN count(DISTINCT value.id)"""
    assert graph.value(query) == 20000


def test_inner_writes_are_part_of_the_query(graph):
    create = "UNWIND [1, 2] AS i CALL apoc.cypher.doIt('CREATE (n:N {i: i}) RETURN n', {i: i})"
    assert "zero" in graph.error(f"{create} YIELD value RETURN 1 / (value.n.i - 2)")
    assert graph.rows(f"{create} YIELD value MATCH (n:N) RETURN count(n)") == [[4]]
    delete = "MATCH (n:N) CALL apoc.cypher.doIt('DELETE n RETURN 1', {n: n}) YIELD value"
    assert graph.value(f"{delete} MATCH (n) RETURN count(n)") == 0


def test_an_inner_query_can_do_no_more_than_its_caller(graph):
    graph.query("CREATE ()")
    assert "cannot write here" in graph.error("CALL apoc.cypher.run('CREATE ()', {})")
    with pytest.raises(ReplyError, match="read-only"):
        graph.read("CALL apoc.cypher.doIt('CREATE ()', {})")
    assert "EXPLAIN" in graph.error("CALL apoc.cypher.doIt('EXPLAIN CREATE ()', {})")
    assert "indexes" in graph.error("CALL apoc.cypher.doIt('CREATE INDEX FOR (n:N) ON (n.x)', {})")
    endless = "CALL apoc.cypher.run('UNWIND range(1, 1000000000000) AS i RETURN sum(i % 7)', {})"
    assert "timed out" in graph.error(endless, None, "TIMEOUT", 50)
    itself = "CALL apoc.cypher.run(q, {q: q}) YIELD value RETURN value"
    assert "nested" in graph.error(f"WITH $q AS q {itself}", {"q": itself})
    assert graph.value("MATCH (n) RETURN count(n)") == 1


def test_merge_sets_what_belongs_to_each_outcome(graph):
    graph.query("""
        UNWIND [1, 2] AS turn
        CALL apoc.merge.node(['Pot', 'a`) //'], {`n`` o`: 1}, {made: turn}, {seen: turn})
        YIELD node AS p
        CALL apoc.merge.node(['Shelf'], {no: 9}) YIELD node AS s
        CALL apoc.merge.relationship(p, 'ON', null, {since: turn}, s, {last: turn}) YIELD rel
        RETURN rel""")
    assert graph.rows("MATCH (p)-[r]->() RETURN labels(p), properties(p), properties(r)") == [
        [["Pot", "a`) //"], {"n` o": 1, "made": 1, "seen": 2}, {"since": 1, "last": 2}]
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("node(['A'], {})", "at least one property"),
        ("node([''], {x: 1})", "cannot be null or empty"),
        ("node([null], {x: 1})", "cannot be null or empty"),
        ("node(['A'], {x: null})", "null property"),
        ("relationship(null, 'T', {}, {}, null)", "expected Node"),
    ],
)
def test_merge_refuses(graph, call, message):
    assert message in graph.error(f"CALL apoc.merge.{call}")


def test_the_first_column_as_a_value(graph):
    query = """UNWIND [0, 2] AS n WITH n, 'UNWIND range(1, n) AS i RETURN i * 2, 0' AS q
        RETURN apoc.cypher.runFirstColumnSingle(q, {n: n}),
               apoc.cypher.runFirstColumnMany(q, {n: n})"""
    assert graph.rows(query) == [[None, []], [2, [2, 4]]]
    assert "write" in graph.error(
        "RETURN apoc.cypher.runFirstColumnMany('CREATE (n) RETURN n', {})"
    )


def test_an_inner_query_has_the_dialect_of_its_caller(graph):
    query = "CALL apoc.cypher.run('MATCH (n) RETURN elementId(n) AS x') YIELD value RETURN value.x"
    graph.query("CREATE ()")
    assert (graph.value(query), graph.value(f"CYPHER 5 {query}")) == ("0", "4:semigraph:0")


def test_procedures_without_outputs_pass_rows_on(graph):
    query = """UNWIND $all AS x CALL apoc.util.sleep(1)
        CALL apoc.util.validate(x < 0, '%d%% of %s', [x, 'it']) RETURN x"""
    assert graph.rows(query, {"all": [1, 2]}) == [[1], [2]]
    assert graph.error(query, {"all": [1, -2]}) == "-2% of it"
