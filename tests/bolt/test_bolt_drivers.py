"""Neo4j's Python and JavaScript drivers, and py2neo."""

import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import neo4j
import py2neo
import pytest
import pytz
from neo4j.spatial import CartesianPoint, WGS84Point
from neo4j.time import Date, DateTime, Duration, Time
from support.bolt import bolt_port
from support.inputs import required

NODE = Path(__file__).parents[1] / "clients/node"
COUNT = "MATCH (n) RETURN count(n)"


def open_driver(server, scheme="bolt"):
    address = f"{scheme}://127.0.0.1:{bolt_port(server)}"
    return neo4j.GraphDatabase.driver(address, auth=("neo4j", "password"))


@pytest.fixture
def driver(server):
    with open_driver(server) as driver:
        yield driver


@pytest.fixture
def session(driver):
    with driver.session() as session:
        yield session


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_both_protocols_see_one_graph(server, scheme):
    with open_driver(server, scheme) as driver:
        driver.verify_connectivity()
        assert driver.get_server_info().agent.startswith("Neo4j/5.26.0 (Semigraph ")
        driver.execute_query("CREATE (:City {name: $name})", name="Oslo")
        server.graph("neo4j").query("CREATE (:City {name: 'Rome'})")
        records, summary, keys = driver.execute_query("MATCH (c:City) RETURN c.name AS name")
        assert ([record["name"] for record in records], keys) == (["Oslo", "Rome"], ["name"])
        assert (summary.database, summary.query_type) == ("neo4j", "r")


def test_a_database_is_a_key(server, driver):
    def count(database, text=COUNT):
        return driver.execute_query(text, database_=database).records[0][0]

    assert count(None) == 0
    assert server.redis("DBSIZE") == 0
    driver.execute_query("CREATE (), ()", database_="films")
    server.graph("Mixed").query("CREATE ()")
    assert (count("films"), count("FILMS"), count("Mixed")) == (2, 2, 1)
    assert count(None, f"USE films {COUNT}") == 2
    server.redis("SET", "text", "no graph")
    for database in ("missing", "text"):
        with pytest.raises(neo4j.exceptions.ClientError) as caught:
            count(database)
        assert caught.value.code == "Neo.ClientError.Database.DatabaseNotFound"


STORABLE = [
    *(True, 0, -16, -17, 127, 128, -129, 32768, -(2**31) - 1, 2**63 - 1, -(2**63)),
    *(0.1, -0.0, math.inf, "", "é🙂" * 100, b"", bytes(range(256)) * 2),
    *([1, 2, 3], ["a"] * 300, [0.1, 0.2], []),
    Date(1, 1, 1),
    Date(2024, 2, 29),
    Time(23, 59, 59, 999_999_999),
    Time(0, 0, 0, 1, tzinfo=pytz.FixedOffset(-570)),
    DateTime(1969, 12, 31, 23, 59, 59, 123_456_789),
    DateTime(1815, 6, 18, 11, 0, 0, 1, tzinfo=pytz.FixedOffset(90)),
    # The clock shows this time twice.
    pytz.timezone("Europe/Oslo").localize(DateTime(2023, 10, 29, 2, 30, 0, 7), is_dst=True),
    pytz.timezone("Europe/Oslo").localize(DateTime(2023, 10, 29, 2, 30, 0, 7), is_dst=False),
    Duration(months=14, days=-3, seconds=5, nanoseconds=6),
    Duration(seconds=-1, nanoseconds=-1),
    CartesianPoint((0.1, 1e300)),
    CartesianPoint((1, 2, 3)),
    WGS84Point((10.123456789012, 59.987654321098)),
    WGS84Point((10.5, 59.5, 8848.86)),
]


def test_every_value_comes_back_as_it_went(server, session):
    def shown(values):
        return [(value, str(value)) for value in values]

    properties = {f"p{position}": value for position, value in enumerate(STORABLE)}
    assert session.run("RETURN $p", p=[None, properties]).single()[0] == [None, properties]
    session.run("CREATE (n {nan: $nan}) SET n += $p", p=properties, nan=math.nan).consume()
    server.redis("DEBUG", "RELOAD")
    node = session.run("MATCH (n) RETURN n").single()[0]
    assert math.isnan(node["nan"])
    assert shown(node[key] for key in properties) == shown(STORABLE)
    assert session.run("RETURN vecf32([1, 0.5])").single()[0] == [1.0, 0.5]


def test_a_path_keeps_its_directions_and_may_repeat_a_node(session):
    text = "CREATE p = (a:A)-[:R {n: 1}]->(b:B)<-[:S]-(a)-[:T]->(a) RETURN p, a"
    path, start = session.run(text).single()
    assert [set(node.labels) for node in path.nodes] == [{"A"}, {"B"}, {"A"}, {"A"}]
    assert [(step.type, step.start_node == start) for step in path] == [(it, True) for it in "RST"]
    assert dict(path.relationships[0]) == {"n": 1}


def test_a_picture_of_the_schema_is_made_of_nodes_and_relationships(session):
    session.run("CREATE (:A)-[:R]->(:B)").consume()
    nodes, [edge] = session.run("CALL apoc.meta.graph()").single()
    assert [set(node.labels) for node in edge.nodes] == [{"A"}, {"B"}]
    assert (set(nodes), edge.type) == (set(edge.nodes), "R")


def test_counters_and_the_type_of_a_query(session):
    def summary(text):
        summary = session.run(text).consume()
        counters = {name: n for name, n in vars(summary.counters).items() if name[0] != "_"}
        return summary.query_type, counters

    made = {"nodes_created": 2, "relationships_created": 1, "properties_set": 1}
    assert summary("CREATE ({x: 1})-[:R]->()") == ("w", made)
    assert summary("MATCH (n:None) SET n.x = 1 RETURN n") == ("rw", {})
    assert summary("CREATE INDEX FOR (a:A) ON (a.x)") == ("s", {"indexes_added": 1})
    assert summary("EXPLAIN MATCH (n) DETACH DELETE n") == ("w", {})
    assert summary("EXPLAIN DROP INDEX absent") == ("s", {})
    assert summary("MATCH (n) DETACH DELETE n")[1] == {
        "nodes_deleted": 2,
        "relationships_deleted": 1,
    }


def test_explain_gives_a_plan_and_profile_gives_rows_too(server, session):
    def operators(plan):
        return [
            plan["operatorType"],
            *(it for child in plan["children"] for it in operators(child)),
        ]

    session.run("UNWIND range(1, 5) AS x CREATE (:A {x: x})").consume()
    text = "MATCH (a:A) WHERE a.x > 2 CALL { MATCH (b:A) RETURN max(b.x) AS top } RETURN a.x, top"
    lines = server.redis("GRAPH.EXPLAIN", "neo4j", text)
    explained = session.run(f"EXPLAIN {text}")
    assert (explained.keys(), list(explained)) == (["a.x", "top"], [])
    renamed = [it.replace("Node By Label Scan", "NodeByLabelScan") for it in lines]
    assert operators(explained.consume().plan) == [it.split(" | ")[0].strip() for it in renamed]
    profiled = session.run(f"PROFILE {text}")
    assert profiled.values() == [[3, 5], [4, 5], [5, 5]]
    assert profiled.consume().profile["rows"] == 3


@pytest.mark.parametrize(
    "text, code",
    [
        ("RETURN", "Statement.SyntaxError"),
        ("RETURN unknown", "Statement.SyntaxError"),
        ("RETURN $absent", "Statement.ParameterMissing"),
        ("UNWIND [1, 'a'] AS x RETURN x * 2", "Statement.TypeError"),
        ("RETURN range(1, 2, 0)", "Statement.ArgumentError"),
        ("RETURN 1 / 0", "Statement.ArithmeticError"),
        ("MERGE ({x: null})", "Statement.SemanticError"),
        ("CALL no.such()", "Procedure.ProcedureNotFound"),
        ("LOAD CSV FROM 'file:///absent' AS row RETURN row", "Statement.ExternalResourceFailed"),
        ("CREATE (:U {x: 1}), (:U {x: 1})", "Schema.ConstraintValidationFailed"),
    ],
)
def test_errors_have_the_codes_of_neo4j(session, text, code):
    session.run("CREATE CONSTRAINT FOR (u:U) REQUIRE u.x IS UNIQUE").consume()
    with pytest.raises(neo4j.exceptions.ClientError) as caught:
        session.run(text).consume()
    assert caught.value.code == f"Neo.ClientError.{code}"
    assert session.run(COUNT).single()[0] == 0


def test_read_mode_timeouts_and_foreign_bookmarks_are_refused(driver, session):
    def code(action):
        with pytest.raises(neo4j.exceptions.ClientError) as caught:
            action()
        return caught.value.code.rsplit(".", 1)[1]

    assert code(lambda: driver.execute_query("CREATE ()", routing_="r")) == "AccessMode"
    text = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a * b % 7)"
    slow = neo4j.Query(text, timeout=0.05)
    assert code(lambda: session.run(slow).consume()) == "TransactionTimedOutClientConfiguration"
    assert code(lambda: driver.execute_query(slow)) == "TransactionTimedOutClientConfiguration"
    with driver.session(bookmarks=neo4j.Bookmarks.from_raw_values(["FB:abc"])) as foreign:
        assert code(lambda: foreign.run(COUNT).consume()) == "InvalidBookmark"


def test_a_transaction_is_seen_whole_or_not_at_all(driver, session):
    def seen():
        return driver.execute_query(COUNT).records[0][0]

    bookmarks = set()
    for commits in (False, True, True):
        before = seen()
        with session.begin_transaction() as transaction:
            transaction.run("CREATE ()")
            transaction.run("UNWIND $rows AS row CREATE ()", rows=list(range(10_000)))
            assert (transaction.run(COUNT).single()[0], seen()) == (before + 10_001, before)
            transaction.commit() if commits else transaction.rollback()
        assert seen() == before + 10_001 * commits
        bookmarks |= session.last_bookmarks().raw_values
    assert len(bookmarks) == 2


def test_batches_commit_only_outside_a_transaction(driver, session):
    text = "UNWIND range(1, 25) AS i CALL (i) { CREATE () } IN TRANSACTIONS OF 10 ROWS"
    assert session.run(text).consume().counters.nodes_created == 25
    with pytest.raises(neo4j.exceptions.DatabaseError, match="in an implicit transaction"):
        driver.execute_query(text)
    assert session.run(COUNT).single()[0] == 25


def test_the_driver_retries_a_transaction_that_read_stale_data(server, driver, session):
    session.run("CREATE ({n: 0})").consume()
    reads = []

    def increment(transaction):
        reads.append(transaction.run("MATCH (c) RETURN c.n").single()[0])
        if len(reads) == 1:
            server.graph("neo4j").query("MATCH (c) SET c.n = 10")
        transaction.run("MATCH (c) SET c.n = $n", n=reads[-1] + 1).consume()

    session.execute_write(increment)
    assert (reads, session.run("MATCH (c) RETURN c.n").single()[0]) == ([0, 10], 11)


def test_writers_take_turns_without_failing(driver):
    def count_up(_):
        with driver.session() as session, session.begin_transaction() as transaction:
            transaction.run("MERGE (c:Counter) SET c.n = coalesce(c.n, 0) + 1").consume()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(count_up, range(200)))
    assert driver.execute_query("MATCH (c) RETURN collect(c.n)").records[0][0] == [200]


def test_py2neo(server):
    graph = py2neo.Graph(f"bolt://127.0.0.1:{bolt_port(server)}", auth=("neo4j", "password"))
    ada, bob = py2neo.Node("Person", name="Ada"), py2neo.Node("Person", name="Bob")
    graph.create(py2neo.Relationship(ada, "KNOWS", bob, since=1843))
    transaction = graph.begin()
    transaction.create(py2neo.Node("Person", name="Nobody"))
    graph.rollback(transaction)
    ada["born"] = 1815
    graph.push(ada)
    assert graph.nodes.match("Person").count() == 2
    assert graph.nodes.match("Person", born=1815).first()["name"] == "Ada"
    assert graph.match_one((ada, None), "KNOWS")["since"] == 1843
    with pytest.raises(py2neo.ClientError, match="SyntaxError"):
        graph.run("RETURN")
    graph.service.connector.close()


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_javascript(server, scheme):
    required(NODE / "node_modules/neo4j-driver", "`make test` installs it")
    command = ["node", NODE / "neo4j.js", f"{scheme}://127.0.0.1:{bolt_port(server)}"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (result.stdout, result.stderr) == ("done\n", "")


def test_the_warnings_of_a_load_arrive_as_notifications(start_bolt, dial, tmp_path):
    (tmp_path / "prices.csv").write_text('price\n"12,5"\n')
    server = start_bolt(settings=["IMPORT_FOLDER", tmp_path])
    load = "LOAD CSV WITH HEADERS FROM 'file:///prices.csv' AS row RETURN toFloat(row.price)"

    def statuses(**options):
        with open_driver(server) as driver, driver.session(**options) as session:
            return session.execute_read(lambda it: it.run(load).consume().gql_status_objects)

    warning, success = statuses()
    assert warning.is_notification and warning.raw_severity == "WARNING"
    assert "'12,5'" in warning.status_description and success.gql_status == "00000"
    assert len(statuses(notifications_min_severity="OFF")) == 1
    assert len(statuses(notifications_disabled_classifications=["GENERIC"])) == 1

    older = dial(server, (5, 4)).log_on(notifications_minimum_severity="OFF")
    assert "notifications" not in older.run(load).summary
    [warning] = older.run(load, notifications_minimum_severity="WARNING").summary["notifications"]
    assert "first at line 2" in warning["description"]


def test_each_kind_of_broken_constraint_has_its_status(session):
    for rule in ["n.a IS UNIQUE", "n.a IS NOT NULL", "n.a IS :: INTEGER"]:
        session.run(f"CREATE CONSTRAINT FOR (n:A) REQUIRE {rule}").consume()
    cases = {"(:A {a: 1}), (:A {a: 1})": "22N79", "(:A)": "22N77", "(:A {a: ''})": "22N78"}
    for nodes, status in cases.items():
        with pytest.raises(neo4j.exceptions.ConstraintError) as caught:
            session.run(f"CREATE {nodes}").consume()
        assert caught.value.gql_status == status
