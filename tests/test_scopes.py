"""What names mean: across projections and subqueries, and in the lenient dialect."""

import pytest

from tck.values import canonical

GRAPH = """
    CREATE (a:A {k: 1})-[:R {w: 1}]->(:B {k: 2})-[:R {w: 2}]->(c:C {k: 3}), (a)-[:S]->(c)
"""

ANSWERS = {
    # Two names for one value.
    "MATCH (a:A) WITH a, a AS b RETURN a.k, b.k, a = b": [[1, 1, True]],
    "MATCH ()-[r:S]->() WITH r, r AS s MATCH ()-[r]->(), ()-[s]->() RETURN count(*)": [[0]],
    "RETURN 1 AS a, 2 AS b UNION ALL RETURN 3 AS b, 4 AS a": [[1, 2], [4, 3]],
    # Grouping keys, and names that hide them.
    "MATCH (a:A) RETURN a.k, [a IN collect({k: 9}) | a.k]": [[1, [9]]],
    "MATCH (a) RETURN DISTINCT a.k % 2 AS m ORDER BY a.k % 2": [[0], [1]],
    "UNWIND [1, 2] AS x WITH DISTINCT -x AS x ORDER BY -x RETURN x": [[-1], [-2]],
    "MATCH (a:A) WITH a, count(*) + COUNT { (a)-->() } AS n RETURN n": [[3]],
    "MATCH (a) RETURN a.k % 2 + 1, count(*) AS n ORDER BY a.k % 2 + 1 - n * 9": [[2, 2], [1, 1]],
    "MATCH (a) RETURN a.k = 1 OR a.k = 3, count(*) ORDER BY a.k = 1 OR a.k = 3 OR false": [
        [False, 1],
        [True, 2],
    ],
    "UNWIND [1, 2] AS x WITH DISTINCT 0 - x AS x ORDER BY 0 - x + 1 RETURN x": [[-1], [-2]],
    # Quantified relationships.
    "MATCH (:A)-[r:R]->{1,2}(c) RETURN size(r), c.k ORDER BY c.k": [[1, 2], [2, 3]],
    "MATCH (:A)-->{2}(c) RETURN c.k": [[3]],
    "MATCH (:C)<-[:R]-{,1}(c) RETURN c.k ORDER BY c.k": [[2], [3]],
    "MATCH (:A)-[:R]-{2,}(c) RETURN c.k": [[3]],
    "MATCH (:A)-[r WHERE r.w < 2]->*(c) RETURN c.k ORDER BY c.k": [[1], [2]],
    "MATCH (a) WHERE EXISTS { (a)-[:R]->+(:C) } RETURN a.k ORDER BY a.k": [[1], [2]],
    # What a subquery imports.
    "MATCH (a:C) CALL (a) { MATCH (a)-->(b) RETURN count(b) + a.k AS n } RETURN n": [[3]],
    "MATCH (a:A) CALL { WITH a WITH 0 AS z MATCH (a:C) RETURN a.k AS k } RETURN a.k, k": [[1, 3]],
    "MATCH (a:B) CALL { WITH * RETURN a.k * 2 AS d } RETURN d": [[4]],
    # Inside its brackets, a hop list's name means each relationship.
    "MATCH p = shortestPath((:A)-[r* WHERE r.w > 0]->(:C)) RETURN size(r)": [[2]],
    "MATCH (:A)-[:!R*]->(c) RETURN c.k": [[3]],
    # An operand that two comparisons share.
    "UNWIND [1, 2, 3] AS x RETURN 1 < size([y IN range(1, x) | y]) < 3": [[False], [True], [False]],
    "UNWIND range(1, 99) AS x WITH 0.5 < rand() < 0.5 AS b RETURN DISTINCT b": [[False]],
    # The lenient dialect.
    "MATCH (a:A) RETURN size((a)-->()), [p IN (a)-[:S]->() | length(p)]": [[2, [1]]],
    "MATCH (a) WHERE (a)-->() = false RETURN a.k": [[3]],
    "MATCH (c)<-[r*2]-() WITH c, r, count(*) AS n RETURN [x IN nodes(r) | x.k]": [[[3, 2, 1]]],
    "MATCH ()-[r*2]->() WITH collect(r)[0] AS r RETURN length(r), relationships(r) = r": [
        [2, True]
    ],
    "RETURN [x IN [0, '', false, null] | CASE WHEN x THEN 1 ELSE 2 END]": [[[1, 1, 2, 2]]],
}


@pytest.mark.parametrize("query", ANSWERS)
def test_answer(graph, query):
    graph.query(GRAPH)
    assert canonical(graph.rows(query)) == canonical(ANSWERS[query])


def test_a_cached_plan_keeps_the_literals_that_it_depends_on(graph):
    for value in (1, 2, -(2**63)):
        result = graph.query(f"RETURN {value}, {value} AS x")
        assert (result.columns, result.rows) == ([str(value), "x"], [[value, value]])
    query = "UNWIND [2, 3] AS x RETURN x % 2 AS m, count(*) AS n ORDER BY x % {}"
    assert graph.rows(query.format(2)) == [[0, 1], [1, 1]]
    assert graph.error(query.format(3)) == "'x' not defined"


def test_only_the_start_of_a_chain_is_a_grouping_key(graph):
    query = "UNWIND [1] AS x RETURN x + x, count(*) ORDER BY {}"
    for other in ("1 - x + x", "x - x + 1", "x + x * 2"):
        assert graph.error(query.format(other)) == "'x' not defined"


def test_a_relationship_has_one_length_and_a_cached_plan_keeps_it(graph):
    graph.query(GRAPH)
    for hops in (1, 2, 0):
        assert graph.rows(f"MATCH (:A)-[:R]->{{{hops}}}(b) RETURN b.k") == [[hops + 1]]
    assert "has a length already" in graph.error("MATCH (a)-[*2]->{2}(b) RETURN b")


def test_two_bars_do_not_add_numbers(graph):
    assert graph.error("UNWIND [1] AS x RETURN x || x").startswith("Type mismatch")
