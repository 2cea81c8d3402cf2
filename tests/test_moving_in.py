"""What FalkorDB's image and tools expect of a server."""

import pytest
from support import ReplyError


def test_a_bare_query_tells_a_reader_that_it_may_not_write(start_server):
    server = start_server(module_args=["INDEX_WORKER_THREADS", 4])
    server.redis("ACL", "SETUSER", "reader", "on", ">secret", "~*", "+graph.ro_query")
    reader = server.connect()
    reader("AUTH", "reader", "secret")
    with pytest.raises(ReplyError, match=r"^NOPERM"):
        reader("GRAPH.QUERY")
    for words in ([], ["g"]):
        with pytest.raises(ReplyError, match=r"wrong number of arguments for 'graph\.QUERY'"):
            server.redis("GRAPH.QUERY", *words)


def test_the_size_of_a_result_set_ends_a_read(graph, redis):
    graph.query("UNWIND range(1, 3000) AS i CREATE (:N {i: i})")
    redis("GRAPH.CONFIG", "SET", "RESULTSET_SIZE", 2000, "QUERY_MEM_CAPACITY", 8 << 20)
    product = "MATCH (a), (b), (c) RETURN a.i, b.i, c.i"
    for query in [
        product,
        f"{product} SKIP 5",
        f"{product} LIMIT 1000000000",
        f"{product} UNION ALL {product}",
        "MATCH (a), (b), (c) RETURN DISTINCT a.i + b.i * c.i",
        "MATCH (a), (b) WHERE b.i < 200 RETURN a.i * b.i AS x ORDER BY x",
    ]:
        assert len(graph.rows(query)) == 2000, query


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n) RETURN n.i ORDER BY n.i DESC SKIP 2",
        "MATCH (n) WITH n ORDER BY n.i WHERE n.i > 30 RETURN n.i",
        "MATCH (n) WITH DISTINCT n.i % 20 AS r WHERE r > 10 RETURN r",
        "MATCH (n) RETURN n.i % 7 AS r, count(*) ORDER BY r",
        "CALL { MATCH (n) RETURN n UNION ALL MATCH (n) RETURN n } RETURN count(n)",
        "MATCH (n) RETURN COUNT { MATCH (m) WHERE m.i > n.i } ORDER BY n.i",
    ],
)
def test_a_cut_result_is_the_start_of_the_whole(graph, redis, query):
    graph.query("UNWIND range(1, 40) AS i CREATE (:N {i: i})")
    whole = graph.rows(query)
    redis("GRAPH.CONFIG", "SET", "RESULTSET_SIZE", 3)
    assert graph.rows(query) == whole[:3]


def test_a_cut_result_loses_no_write(graph, redis):
    redis("GRAPH.CONFIG", "SET", "RESULTSET_SIZE", 3)
    assert len(graph.rows("UNWIND range(1, 5000) AS i CREATE (n) RETURN n")) == 3
    assert graph.value("MATCH (n) RETURN count(n)") == 5000
