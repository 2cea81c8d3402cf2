"""Listing, creating and dropping databases, which are keys."""

import pytest
from support.bolt import Failure, bolt_port, query, request


def names(bolt, database="system"):
    return [name for [name] in bolt.run("SHOW DATABASES YIELD name", db=database).rows]


def refusal(bolt, text, **options):
    with pytest.raises(Failure) as caught:
        bolt.run(text, **options)
    return caught.value.code.rsplit(".", 1)[1]


def test_databases_are_created_listed_and_dropped_on_replicas_too(start_bolt, dial):
    server, replica = start_bolt(), start_bolt()
    replica.follow(server)
    bolt = dial(server).log_on()
    server.redis("DEBUG", "POPULATE", 20_000)
    server.graph("old").query("CREATE ()")
    summary = bolt.run("CREATE DATABASE Films", db="system").summary
    assert (summary["type"], summary["stats"]) == ("s", {"system-updates": 1})
    assert names(bolt) == names(bolt, "old") == ["films", "neo4j", "old", "system"]

    assert refusal(bolt, "CREATE DATABASE old") == "ExistingDatabaseFound"
    assert refusal(bolt, "DROP DATABASE absent") == "DatabaseNotFound"
    assert refusal(bolt, "DROP DATABASE `key:1`") == "DatabaseNotFound"
    assert refusal(bolt, "CREATE OR REPLACE DATABASE `key:1`") == "DatabaseNotFound"
    assert refusal(bolt, "DROP DATABASE system") == "Forbidden"
    assert refusal(bolt, "DROP DATABASE old", mode="r") == "AccessMode"
    assert refusal(bolt, "CREATE ()", db="system") == "SemanticError"
    for harmless in ("CREATE DATABASE old IF NOT EXISTS", "DROP DATABASE absent IF EXISTS"):
        assert bolt.run(harmless).summary["stats"] == {}
    bolt.run("EXPLAIN DROP DATABASE old")
    assert bolt.run("MATCH (n) RETURN count(n)", db="old").rows == [[1]]

    bolt.run("CREATE OR REPLACE DATABASE $name", {"name": "old"})
    bolt.run("DROP DATABASE films")
    replica.catch_up(server)
    for each in (bolt, dial(replica).log_on()):
        assert names(each) == ["neo4j", "old", "system"]
        assert each.run("MATCH (n) RETURN count(n)", db="old").rows == [[0]]
    assert refusal(each, "DROP DATABASE old") == "ForbiddenOnReadOnlyDatabase"


def test_in_a_transaction_it_happens_at_the_commit_and_alone(server, bolt):
    server.graph("films").query("CREATE ()")
    for ending, is_left in [("ROLLBACK", 1), ("COMMIT", 0)]:
        bolt.ask("BEGIN", {"db": "system"})
        bolt.run("DROP DATABASE films")
        assert "films" in names(bolt)
        bolt.ask(ending)
        assert server.redis("EXISTS", "films") == is_left
    for first, second in [("CREATE ()", "CREATE DATABASE a"), ("CREATE DATABASE a", "CREATE ()")]:
        bolt.ask("BEGIN", {})
        bolt.run(first)
        assert refusal(bolt, second) == "ForbiddenDueToTransactionType"
    assert server.redis("EXISTS", "a") == 0


def test_a_user_sees_and_changes_only_what_redis_allows(start_bolt, dial):
    server = start_bolt()
    for key in ("own", "private"):
        server.graph(key).query("CREATE ()")
    server.redis("ACL", "SETUSER", "ada", "on", ">pw", "~own*", "+graph.query")
    bolt = dial(server).log_on("ada", "pw")
    assert bolt.run("SHOW CURRENT USER YIELD user", db="system").rows == [["ada"]]
    assert names(bolt) == ["neo4j", "system"]
    for text in ("DROP DATABASE own", "CREATE OR REPLACE DATABASE own", "CREATE DATABASE other"):
        assert refusal(bolt, text, db="system") == "Forbidden"

    server.redis("ACL", "SETUSER", "ada", "+graph.list", "+graph.delete")
    bolt.run("CREATE DATABASE own2", db="system")
    bolt.run("DROP DATABASE own", db="system")
    assert refusal(bolt, "DROP DATABASE private", db="system") == "Forbidden"
    assert names(bolt) == ["neo4j", "own2", "system"]


def test_metadata_lasts_for_its_transaction(bolt):
    read = "CALL tx.getMetaData()"
    bolt.ask("BEGIN", {"tx_metadata": {"app": "a"}})
    assert bolt.run(read).rows == [[{"app": "a"}]]
    bolt.run("CALL tx.setMetaData({app: 'b'})")
    assert bolt.run(read).rows == [[{"app": "b"}]]
    bolt.ask("COMMIT")
    assert bolt.run(read).rows == [[{}]]


def test_procedures_know_the_database_and_the_address(server, bolt):
    server.graph("films").query("CREATE ()")
    assert bolt.run("CALL db.info() YIELD name", db="films").rows == [["films"]]
    settings = dict(bolt.run("CALL dbms.clientConfig() YIELD name, value").rows)
    assert settings["server.bolt.advertised_address"] == f"127.0.0.1:{bolt_port(server)}"


@pytest.mark.parametrize("explicit", [False, True])
def test_large_first_writes_to_a_new_database_take_turns(server, dial, explicit):
    write = ("UNWIND $rows AS row CREATE ()", {"rows": list(range(4000))})
    if explicit:
        requests = request("BEGIN", {"db": "new"}) + query(*write) + request("COMMIT")
    else:
        requests = query(*write, db="new")
    clients = [dial(server).log_on() for _ in range(3)]
    with server.frozen():
        for client in clients:
            client.send(requests)
    for client in clients:
        for _ in range(4 if explicit else 2):
            client.success()
    assert server.graph("new").value("MATCH (n) RETURN count(n)") == 12_000


def test_explain_does_not_call_the_dropping_of_a_database_a_read(bolt):
    assert bolt.run("EXPLAIN DROP DATABASE neo4j").summary["type"] == "s"
