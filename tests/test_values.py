"""Points in all four systems, byte arrays and other exact values."""

import pytest
from support import Graph

FLAT = "point({x: 3, y: 4})"
ORIGIN = "point({x: 0, y: 0})"
HIGH = "point({longitude: 12.123456789012345, latitude: 56.1, height: 100})"


def place(longitude, latitude):
    return f"point({{x: {longitude}, y: {latitude}, srid: 4326}})"


@pytest.mark.parametrize(
    "point, fields",
    [
        (FLAT, ["cartesian", 7203, 3.0, 4.0, None, None, None, None]),
        ("point({x: 0.1, y: 2, z: 3})", ["cartesian-3d", 9157, 0.1, 2.0, 3.0, None, None, None]),
        (place(0.1, 0.2), ["wgs-84", 4326, 0.1, 0.2, None, 0.1, 0.2, None]),
        (
            "point({x: 190, y: 2, z: 3, crs: 'WGS-84-3D'})",
            ["wgs-84-3d", 4979, *[-170.0, 2.0, 3.0] * 2],
        ),
        ("point({longitude: 1, latitude: 2, z: 3})", ["wgs-84-3d", 4979, *[1.0, 2.0, 3.0] * 2]),
    ],
)
def test_the_fields_of_points(graph, point, fields):
    keys = "p.crs, p.srid, p.x, p.y, p.z, p.longitude, p.latitude, p.height"
    assert graph.rows(f"WITH {point} AS p RETURN {keys}") == [fields]


@pytest.mark.parametrize(
    "expression, expected",
    [
        ("point({latitude: 0.1, longitude: 0}).latitude", 0.10000000149011612),
        ("point({latitude: 0.1, longitude: 0, srid: 4326}).latitude", 0.1),
        ("point({x: null, y: 1})", None),
        (FLAT, {"x": 3.0, "y": 4.0, "crs": "cartesian"}),
        (f"toString({FLAT})", "point({x: 3.0, y: 4.0, crs: 'cartesian'})"),
        (f"typeOf({FLAT})", "Point"),
        (f"{FLAT} = {place(3, 4)}", False),
        (f"{place(3, 4)} = point({{longitude: 3, latitude: 4}})", True),
        (f"{FLAT} < {place(3, 4)}", None),
        (f"point.distance({FLAT}, {ORIGIN})", 5.0),
        ("point.distance(point({x: 1, y: 2, z: 2}), point({x: 0, y: 0, z: 0}))", 3.0),
        (f"point.distance({FLAT}, {place(3, 4)})", None),
        (
            "round(point.distance(point({longitude: 12.78, latitude: 56.7, height: 100}),"
            " point({longitude: 12.79, latitude: 56.71, height: 100})), 1)",
            1269.9,
        ),
        (f"point.withinBBox({FLAT}, {ORIGIN}, {FLAT})", True),
        (f"point.withinBBox({ORIGIN}, {FLAT}, {ORIGIN})", False),
        (f"point.withinBBox({FLAT}, {ORIGIN}, {HIGH})", None),
        (f"point.withinBBox({place(180, 0)}, {place(179, -1)}, {place(-179, 1)})", True),
        (f"point.withinBBox({place(0, 0)}, {place(179, -1)}, {place(-179, 1)})", False),
        ("bytes([0, 255, -1])", [0, 255, 255]),
        ("typeOf(bytes([]))", "Bytes"),
        (
            "[bytes([1]) = bytes([1]), bytes([1]) = [1], bytes([1]) < bytes([1, 0])]",
            [True, False, True],
        ),
    ],
)
def test_expressions(graph, expression, expected):
    assert graph.value(f"RETURN {expression}") == expected


@pytest.mark.parametrize(
    "expression, message",
    [
        ("point({x: 1})", "needs the keys"),
        ("point({x: 1, y: 2, srid: 1})", "Unknown coordinate reference system '1'"),
        ("point({x: 1, y: 2, crs: 'cartesian-3d'})", "has 3 coordinates"),
        ("point({x: 1, y: 2, crs: 'cartesian', srid: 4326})", "different systems"),
        ("point({longitude: 1, latitude: 2, crs: 'cartesian'})", "cannot be in the system"),
        ("point({x: 1, y: 91, crs: 'wgs-84'})", "latitude should be within"),
        ("point({x: 0.0 / 0, y: 1})", "finite"),
        ("point({x: 'a', y: 1})", "Type mismatch"),
        ("bytes([256])", "from -128 to 255"),
    ],
)
def test_errors(graph, expression, message):
    assert message in graph.error(f"RETURN {expression}")


@pytest.mark.parametrize("system", ["srid: 4326", "z: i % 7, srid: 4979", "srid: 7203", "z: 0"])
def test_a_point_index_finds_what_a_scan_finds(graph, system):
    def at(x, y):
        return f"point({{x: {x}, y: {y}, {system.replace('i % 7', '3')}}})"

    graph.query(
        f"""UNWIND range(0, 3599) AS i
        WITH i, point({{x: i / 10.0 - 180, y: i % 100 - 50, {system}}}) AS p
        CREATE (:Indexed {{i: i, p: p}}), (:Plain {{i: i, p: p}})"""
    )
    graph.query("CREATE POINT INDEX FOR (n:Indexed) ON (n.p)")
    on_globe = "srid: 4" in system
    tests = [
        f"point.distance(n.p, {at(179, 40)}) <= {900_000 if on_globe else 9}",
        f"point.withinBBox(n.p, {at(-10, -5)}, {at(10, 5)})",
        f"n.p = {at(-179.7, -47)}",
    ] + [f"point.withinBBox(n.p, {at(170, -5)}, {at(-170, 5)})"] * on_globe
    for test in tests:
        indexed, plain = (
            f"MATCH (n:{it}) WHERE {test} RETURN n.i ORDER BY n.i" for it in ["Indexed", "Plain"]
        )
        assert any("Index" in line.replace("Indexed", "") for line in graph.explain(indexed))
        assert graph.rows(indexed) == graph.rows(plain) != [], test


EXACT = [
    place(12.123456789012345, -56.12345678901234),
    HIGH,
    "point({x: 1e300, y: -5e-324})",
    "point({x: 0.1, y: 0.2, z: 0.3})",
    "bytes([])",
    "bytes([i IN range(0, 999) | i % 256])",
    f"[bytes([1]), {FLAT}]",
    "datetime('2024-10-27T02:30:00.123456789+01:00[Europe/Oslo]')",
    "time('23:59:59.999999999-03:30')",
    "localdatetime('+999999-12-31T23:59:59.000000001')",
    "duration('P1Y2M3DT4.000000005S')",
]


def test_values_are_stored_saved_and_replicated_whole(start_server):
    primary, replica = start_server("--appendonly", "yes"), start_server()
    replica.follow(primary)
    values = "[" + ", ".join(EXACT) + ", 0.0 / 0]"
    primary.graph().query(
        f"WITH {values} AS all UNWIND range(0, size(all) - 1) AS i CREATE ({{i: i, v: all[i]}})"
    )

    def check(graph):
        same = f"CASE n.i WHEN {len(EXACT)} THEN isNaN(n.v) ELSE n.v = all[n.i] END"
        printed = "toStringOrNull(n.v), toStringOrNull(all[n.i])"
        rows = graph.read(f"WITH {values} AS all MATCH (n) RETURN {same}, {printed}").rows
        assert len(rows) == len(EXACT) + 1
        assert all(is_same and stored == given for is_same, stored, given in rows), rows

    replica.catch_up(primary)
    check(replica.graph())
    primary.redis("RESTORE", "copy", 0, primary.redis("DUMP", "g"))
    check(Graph(primary.redis, "copy"))
    primary.restart(save=False)
    check(primary.graph())


@pytest.mark.parametrize(
    "before, after",
    [
        ("point({x: 0.0, y: 1})", "point({x: -0.0, y: 1})"),
        ("datetime('2024-01-01T01:00+01:00')", "datetime('2024-01-01T01:00[Europe/Oslo]')"),
        ("datetime('2024-01-01T01:00+01:00')", "datetime('2024-01-01T00:00Z')"),
        ("duration('P1D')", "duration('PT24H')"),
    ],
)
def test_a_value_replaces_one_that_is_nearly_the_same(graph, before, after):
    graph.query(f"CREATE ({{v: {before}}})")
    graph.query(f"MATCH (n) SET n.v = {after}")
    assert graph.value("MATCH (n) RETURN toString(n.v)") == graph.value(f"RETURN toString({after})")


def test_a_point_has_64_bits_in_the_dialect_of_neo4j(graph):
    assert graph.value("CYPHER 5 RETURN point({latitude: 0.1, longitude: 0}).latitude") == 0.1
    assert graph.value("CYPHER 5 RETURN point({latitude: null, longitude: 0})") is None
