"""`EXPLAIN` and `PROFILE` before a query."""

import pytest

WRITES = [
    "MATCH (n) DETACH DELETE n",
    "CREATE (:B {x: $x})",
    "MATCH (n) SET n.x = 2 RETURN n",
    "CALL { CREATE () } RETURN 1",
    "CREATE INDEX FOR (a:A) ON (a.x)",
    "CALL db.idx.fulltext.createNodeIndex('A', 'x')",
    "LOAD CSV FROM 'file://absent.csv' AS row CREATE ()",
]


@pytest.mark.parametrize("query", WRITES)
@pytest.mark.parametrize("prefix", ["EXPLAIN ", "/* why */ explain\n"])
def test_explain_gives_the_plan_and_runs_nothing(redis, graph, prefix, query):
    graph.query("CREATE (:A {x: 1})")
    before, plan = graph.contents(), graph.explain(query)
    rows = [[line] for line in ([plan] if isinstance(plan, str) else plan)]
    for command in ("GRAPH.QUERY", "GRAPH.RO_QUERY"):
        for _ in ("planned", "cached"):
            result = graph.query(prefix + query, command=command)
            assert (result.columns, result.rows, result.statistics) == (["plan"], rows, {})
    assert graph.query(prefix + query, {"x": 1}).rows == rows
    assert graph.profile(prefix + query) == graph.explain(prefix + query) == plan
    assert graph.contents() == before
    assert graph.rows("CALL db.indexes()") == []


def test_explain_reports_a_bad_query(graph):
    assert graph.error("EXPLAIN RETURN nowhere") == graph.error("RETURN nowhere")


def test_profile_runs_the_query_and_gives_its_rows(graph):
    assert graph.value("PROFILE CREATE (n {x: 1}) RETURN n.x") == 1
    with pytest.raises(Exception, match="read-only"):
        graph.read("PROFILE CREATE ()")
    assert graph.value("MATCH (n) RETURN count(n)") == 1
