"""CALL { .. } IN TRANSACTIONS, and the limits of a transaction, over Bolt."""

import pytest
from support import wait_until
from support.bolt import Failure, query, request

COUNT = "MATCH (n) RETURN count(n)"
DIVIDE = "UNWIND [2, 5, 0, 1] AS i CALL (i) { CREATE ({v: 10 / i}) } IN TRANSACTIONS OF $size ROWS"


def test_batches_commit_by_themselves(bolt):
    answer = bolt.run(
        DIVIDE + " ON ERROR CONTINUE REPORT STATUS AS s RETURN s.committed", {"size": 1}
    )
    assert answer.rows == [[True], [True], [False], [True]]
    assert answer.summary["stats"]["nodes-created"] == 3
    with pytest.raises(Failure) as failure:
        bolt.run(DIVIDE, {"size": 2})
    assert failure.value.code.endswith("ArithmeticError")
    assert bolt.run(COUNT).rows == [[5]]


def test_batches_are_refused_in_an_explicit_transaction(bolt):
    bolt.ask("BEGIN", {})
    with pytest.raises(Failure, match="in an implicit transaction") as failure:
        bolt.run(DIVIDE, {"size": 1})
    assert failure.value.code == "Neo.DatabaseError.Transaction.TransactionStartFailed"


def test_reset_stops_the_batches_and_frees_the_writer(server, bolt):
    graph = server.graph("neo4j")
    bolt.send(
        query("UNWIND range(1, 1000000000) AS i CALL { CREATE () } IN TRANSACTIONS OF 9 ROWS")
    )
    wait_until(lambda: graph.value(COUNT) > 0)
    bolt.send(request("RESET"))
    wait_until(lambda: server.redis("GRAPH.INFO", "RunningQueries")[1] == [])
    graph.query("CREATE ()")
    assert graph.value(COUNT) % 9 == 1


def test_a_timeout_ends_the_wait_for_a_transaction_of_the_other_protocol(server, bolt):
    holder = server.graph("neo4j")
    holder.redis("GRAPH.BEGIN", "neo4j")
    holder.query("CREATE ()")
    with pytest.raises(Failure) as failure:
        bolt.run("CREATE ()", tx_timeout=100)
    assert failure.value.code.endswith("TransactionTimedOutClientConfiguration")
    holder.redis("GRAPH.COMMIT", "neo4j")
    assert bolt.run(COUNT).rows == [[1]]
