"""The `falkordb` client for Python."""

import asyncio
from datetime import date, datetime, time

import pytest
from dateutil.relativedelta import relativedelta
from falkordb import FalkorDB
from falkordb.asyncio import FalkorDB as AsyncFalkorDB
from redis import ResponseError

FILM = "CREATE (:Actor:Person {name: 'Ada', born: 1986})-[:ACTED_IN {role: 'Eve'}]->(:Film {n: 1})"


@pytest.fixture(params=[2, 3], ids=["RESP2", "RESP3"])
def db(server, request):
    with FalkorDB(host="127.0.0.1", port=server.port, protocol=request.param) as db:
        yield db


@pytest.fixture
def films(db):
    graph = db.select_graph("films")
    graph.query(FILM)
    return graph


def test_statistics(db):
    graph = db.select_graph("films")
    made = graph.query(FILM)
    assert (made.nodes_created, made.relationships_created, made.properties_set) == (2, 1, 4)
    assert made.labels_added == 3
    assert made.run_time_ms > 0
    removed = graph.query("MATCH (f:Film) DETACH DELETE f")
    assert (removed.nodes_deleted, removed.relationships_deleted) == (1, 1)
    assert [graph.query("RETURN 1").cached_execution for _ in range(2)] == [False, True]


def test_entities_and_paths(films):
    [[actor, role, path]] = films.ro_query("MATCH p = (a)-[r]->() RETURN a, r, p").result_set
    assert (actor.labels, actor.properties) == (["Actor", "Person"], {"name": "Ada", "born": 1986})
    assert (role.relation, role.properties) == ("ACTED_IN", {"role": "Eve"})
    assert (role.src_node, role.dest_node) == (actor.id, path.last_node().id)
    assert (path.first_node(), path.edges()) == (actor, [role])


def test_names_made_by_another_client_are_fetched(db, films):
    films.query("MATCH (n) RETURN n")
    db.select_graph("films").query("CREATE (:Studio {city: 'Oslo'})")
    [[studio]] = films.query("MATCH (s:Studio) RETURN s").result_set
    assert (studio.labels, studio.properties) == (["Studio"], {"city": "Oslo"})


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        -(2**63),
        0.1 + 0.2,
        1e-300,
        "",
        'a "b" \\ \n é 😀',
        [1, [None]],
        {"a": {"b c": []}},
    ],
)
def test_parameters_come_back(films, value):
    assert films.query("RETURN $value", {"value": value}).result_set == [[value]]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("vecf32([1, 0.5])", [1.0, 0.5]),
        ("point({latitude: 1.5, longitude: -2})", {"latitude": 1.5, "longitude": -2.0}),
        ("date('2020-02-29')", date(2020, 2, 29)),
        ("localtime('12:34:56')", time(12, 34, 56)),
        ("duration({days: 3, hours: 2})", relativedelta(days=3, hours=2)),
    ],
)
def test_special_values(films, expression, expected):
    assert films.query(f"RETURN {expression}").result_set == [[expected]]


def test_local_datetime(films):
    [[value]] = films.query("RETURN localdatetime('2020-02-29T12:34:56')").result_set
    assert value.replace(tzinfo=None) == datetime(2020, 2, 29, 12, 34, 56)


def test_errors_leave_the_connection_usable(films):
    with pytest.raises(ResponseError, match="Invalid input"):
        films.query("RETRN 1")
    with pytest.raises(ResponseError, match="read-only"):
        films.ro_query("CREATE ()")
    with pytest.raises(ResponseError, match="timed out"):
        endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a % b)"
        films.ro_query(endless, timeout=20)
    assert films.query("MATCH (n) RETURN count(n)").result_set == [[2]]


def test_plans_are_parsed(films):
    text = "MATCH (a:Actor) RETURN a.name UNION MATCH (a:Film) RETURN a.name"
    plan = films.explain(text)
    assert plan.structured_plan.name == "Results"
    assert len(plan.collect_operations("Node By Label Scan")) == 2
    scans = films.profile(text).collect_operations("Node By Label Scan")
    assert [scan.records_produced for scan in scans] == [1, 1]


@pytest.mark.parametrize(("entity", "label"), [("node", "Actor"), ("edge", "ACTED_IN")])
@pytest.mark.parametrize(
    ("kind", "options"),
    [("range", {}), ("fulltext", {}), ("vector", {"dim": 2, "similarity_function": "cosine"})],
)
def test_indexes(films, entity, label, kind, options):
    assert (
        getattr(films, f"create_{entity}_{kind}_index")(label, "p", **options).indices_created == 1
    )
    [index] = films.list_indices().result_set
    assert index[:3] == [label, ["p"], {"p": [kind.upper()]}]
    assert getattr(films, f"drop_{entity}_{kind}_index")(label, "p").indices_deleted == 1
    assert films.list_indices().result_set == []


def test_constraints(films):
    films.create_node_unique_constraint("Actor", "name")
    films.create_edge_mandatory_constraint("ACTED_IN", "role")
    assert {(c["type"], c["label"], c["status"]) for c in films.list_constraints()} == {
        ("UNIQUE", "Actor", "OPERATIONAL"),
        ("MANDATORY", "ACTED_IN", "OPERATIONAL"),
    }
    with pytest.raises(ResponseError, match="unique constraint violation"):
        films.query("CREATE (:Actor {name: 'Ada'})")
    films.drop_node_unique_constraint("Actor", "name")
    films.drop_edge_mandatory_constraint("ACTED_IN", "role")
    assert films.list_constraints() == []


def test_administration(db, films):
    copy = films.copy("copy")
    assert sorted(db.list_graphs()) == ["copy", "films"]
    films.slowlog_reset()
    assert films.slowlog() == []
    films.delete()
    assert db.list_graphs() == ["copy"]
    db.config_set("RESULTSET_SIZE", 1)
    assert db.config_get("RESULTSET_SIZE") == 1
    assert len(copy.query("MATCH (n) RETURN id(n)").result_set) == 1


def test_async_client(server):
    async def use():
        db = AsyncFalkorDB(host="127.0.0.1", port=server.port)
        graph = db.select_graph("films")
        await graph.query(FILM)
        await graph.create_node_range_index("Fan", "n")
        await asyncio.gather(
            *(graph.query("MERGE (:Fan {n: $n})", {"n": n % 5}) for n in range(20))
        )
        assert (await graph.ro_query("MATCH (f:Fan) RETURN count(f)")).result_set == [[5]]
        [[path]] = (await graph.ro_query("MATCH p = ()-->() RETURN p")).result_set
        assert path.first_node().properties == {"name": "Ada", "born": 1986}
        plan = await graph.explain("MATCH (f:Fan {n: 1}) RETURN f")
        assert plan.collect_operations("Node By Index Scan")
        await graph.delete()
        assert await db.list_graphs() == []
        await db.aclose()

    asyncio.run(use())
