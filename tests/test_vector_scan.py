"""The columnar scan of `vec.*` distances gives what a row by itself does."""

import pytest
from support import ReplyError

FILL = """UNWIND range(0, 2499) AS i
CREATE (n:Doc {i: i, v: CASE WHEN i % 7 > 0 THEN vecf32([sin(i), cos(3 * i), i % 5]) END})
CREATE (n)-[:R {v: n.v}]->(n)"""
QUERY = "vecf32([0.5, -1, 2])"


@pytest.mark.parametrize("function", ["vec.cosineDistance", "vec.euclideanDistance"])
@pytest.mark.parametrize("arguments", [f"n.v, {QUERY}", f"{QUERY}, n.v", f"r.v, {QUERY}"])
def test_the_scan_agrees_with_single_rows(graph, function, arguments):
    graph.query(FILL)
    call = f"{function}({arguments})"
    # A comprehension is always evaluated a row at a time.
    rows = graph.rows(f"MATCH (n:Doc)-[r]->() RETURN {call}, [x IN [0] | {call}][0]")
    assert [scanned for scanned, _ in rows] == [single for _, single in rows]
    assert sum(scanned is not None for scanned, _ in rows) == 2142


@pytest.mark.parametrize(
    ("stored", "error"), [("vecf32([1])", "dimension mismatch"), ("5", "Type mismatch")]
)
def test_one_unfit_value_fails_the_scan(graph, stored, error):
    graph.query(FILL)
    graph.query(f"MATCH (n:Doc {{i: 1500}}) SET n.v = {stored}")
    with pytest.raises(ReplyError, match=error):
        graph.query(f"MATCH (n:Doc) RETURN min(vec.cosineDistance(n.v, {QUERY}))")
