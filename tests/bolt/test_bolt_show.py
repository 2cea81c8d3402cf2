"""`SHOW TRANSACTIONS`, `TERMINATE TRANSACTIONS`, and what else a session says of its server."""

import pytest
from support.bolt import Failure, query
from support.server import wait_until

ENDLESS = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"
OTHERS = """SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery AS text
    WHERE NOT text STARTS WITH 'SHOW'"""


def test_a_statement_lists_itself(bolt):
    answer = bolt.run("SHOW TRANSACTIONS")
    [row] = [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]
    assert (row["database"], row["username"], row["status"]) == ("neo4j", "default", "Running")
    assert row["currentQuery"] == "SHOW TRANSACTIONS" and len(row) == 10
    assert len(bolt.run("SHOW TRANSACTION YIELD *").rows[0]) == 39
    assert bolt.run("SHOW TRANSACTIONS 'a', $more", {"more": ["b"]}).rows == []
    assert bolt.run("TERMINATE TRANSACTIONS 'a' + 'b'").rows == [
        ["ab", None, "Transaction not found."]
    ]


def test_a_running_query_is_terminated(server, bolt, dial):
    other = dial(server).log_on()
    other.send(query(ENDLESS))
    wait_until(lambda: bolt.run(OTHERS).rows)
    [[running, text]] = bolt.run(OTHERS).rows
    assert text == ENDLESS
    assert bolt.run("SHOW TRANSACTION $id YIELD database", {"id": running}).rows == [["neo4j"]]
    bolt.run("EXPLAIN TERMINATE TRANSACTION $id", {"id": running})
    ended = bolt.run(f"{OTHERS} TERMINATE TRANSACTIONS id YIELD message RETURN id, message")
    assert ended.rows == [[running, "Transaction terminated."]]
    with pytest.raises(Failure, match="cancelled"):
        other.success()


def test_terminating_an_idle_transaction_frees_the_writer(server, bolt, dial):
    other = dial(server).log_on()
    other.ask("BEGIN", {})
    other.run("CREATE (:Lost)")
    [[idle, text]] = bolt.run(OTHERS).rows
    assert text == ""
    bolt.run("TERMINATE TRANSACTION $id", {"id": idle})
    bolt.run("CREATE (:Kept)")
    with pytest.raises(Failure):
        other.ask("COMMIT")
    assert bolt.run("MATCH (n) RETURN labels(n)").rows == [[["Kept"]]]


@pytest.mark.parametrize(
    ("rules", "messages"),
    [
        (["~*"], []),
        (["~other", "+graph.INFO", "+graph.KILL"], []),
        (["~*", "+graph.INFO"], ["Not terminated"]),
    ],
)
def test_others_transactions_need_the_commands_and_the_key(start_bolt, dial, rules, messages):
    server = start_bolt()
    server.redis("ACL", "SETUSER", "ann", "on", ">secret", "+graph.QUERY", *rules)
    owner, ann = dial(server).log_on(), dial(server).log_on("ann", "secret")
    owner.ask("BEGIN", {})
    owner.run("CREATE ()")
    [[idle, _]] = dial(server).log_on().run(OTHERS).rows
    attempt = f"{OTHERS} TERMINATE TRANSACTIONS id YIELD message RETURN split(message, ':')[0]"
    assert [message for [message] in ann.run(attempt, db="system").rows] == messages
    [[_, _, message]] = ann.run("TERMINATE TRANSACTION $id", {"id": idle}, db="system").rows
    assert message != "Transaction terminated."
    owner.ask("COMMIT")


def test_settings_and_databases(bolt):
    settings = "SHOW SETTINGS ['server.bolt.' + 'enabled'] YIELD value ORDER BY value LIMIT 1"
    assert bolt.run(settings).rows == [["true"]]
    assert len(bolt.run("/* brief */ SHOW SETTINGS WHERE true").columns) == 5
    assert bolt.run("SHOW FUNCTIONS YIELD name WHERE name = 'reduce'").rows == [["reduce"]]
    assert bolt.run("SHOW HOME DATABASE YIELD name, store").rows == [["neo4j", None]]
    assert bolt.run("CREATE (n) RETURN db.nameFromElementId(elementId(n))").rows == [["neo4j"]]


def test_a_plan_names_its_indexes_keys_and_aggregates(bolt):
    bolt.run("CREATE INDEX FOR (n:A) ON (n.k)")
    bolt.run("UNWIND range(1, 100) AS k CREATE (:A {k: k})")
    text = "EXPLAIN MATCH (n:A {k: 1}) WITH n ORDER BY n.j DESC RETURN collect(n) AS found"
    details, pending = {}, [bolt.run(text).summary["plan"]]
    for operator in pending:
        details[operator["operatorType"]] = operator["args"]["Details"]
        pending += operator["children"]
    assert details["NodeIndexSeek"] == "(n:A); A(k)"
    assert (details["Sort"], details["Aggregate"]) == ("n.j DESC", "collect(n) AS found")
