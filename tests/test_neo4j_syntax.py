"""Neo4j's clauses and expressions, which work in both dialects, and where the dialects differ."""

import json
import math
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from support import ReplyError

from tck.values import canonical
from test_cases import assert_rows, set_up

LINES = (Path(__file__).parent / "cases/neo4j.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]

TOWNS = """
    CREATE (a:Town {name: 'a'}), (b:Town {name: 'b'}), (c:Town:Port {name: 'c'}),
           (a)-[:ROAD {km: 1}]->(b), (b)-[:ROAD {km: 2}]->(c), (a)-[:RAIL {km: 5}]->(c)
"""


@pytest.fixture(params=["", "CYPHER 25 "], ids=["openCypher", "Neo4j"])
def dialect(request):
    return request.param


@pytest.fixture
def towns(graph):
    graph.query(TOWNS)
    return graph


def most_rows(profile):
    return max(map(int, re.findall(r"Records produced: (\d+)", "".join(profile))))


def bag(rows):
    return Counter(map(canonical, rows))


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_cases(graph, case):
    set_up(graph, case)
    if case.get("error"):
        with pytest.raises(ReplyError) as error:
            graph.query(case["query"])
        assert "errMsg" not in str(error.value) and "not supported" not in str(error.value)
    else:
        assert_rows(graph.rows(case["query"]), case)
    if "check" in case:
        assert_rows(graph.rows(case["check"]["query"]), case["check"])


ANSWERS = [
    ("CREATE (n {x: 1, y: 2}) RETURN point(n).y", [[2.0]]),
    # Small clauses.
    ("MATCH (t:Town) ORDER BY t.name DESC OFFSET 1 LIMIT 1 RETURN collect(t.name)", [[["b"]]]),
    ("LET a = 1, b = 2 LET c = a + b, d = a FILTER WHERE c > 2 RETURN *", [[1, 2, 3, 1]]),
    ("MATCH (t:Town) OPTIONAL MATCH (t)-[r:RAIL]->() FILTER r.km > 1 RETURN t.name", [["a"]]),
    ("MATCH (t:Port) WITH t {.name} RETURN t", [[{"name": "c"}]]),
    ("MATCH (t:Town) FINISH", []),
    ("MATCH (t:Port) CALL (t) { MATCH (t)--() FINISH } RETURN t.name", [["c"]]),
    ("MATCH (t)-[r]->() RETURN sum(r.km) GROUP BY t", [[6], [2]]),
    ("MATCH (t)-[r]->() RETURN t.name + '!' AS n, count(*) GROUP BY n", [["a!", 2], ["b!", 1]]),
    ("MATCH (t)-[r]->() RETURN toUpper(t.name) GROUP BY t.name", [["A"], ["B"]]),
    ("MATCH (t)-[r]->() RETURN max(r.km) GROUP BY t ORDER BY t.name LIMIT 1", [[5]]),
    ("MATCH (t:Town) RETURN 1 GROUP BY ()", [[1]]),
    # OPTIONAL CALL.
    (
        "MATCH (t:Town) OPTIONAL CALL (t) { MATCH (t)-->(u) RETURN u } RETURN t.name, count(u)",
        [["a", 2], ["b", 1], ["c", 0]],
    ),
    (
        "MATCH (t:Town) OPTIONAL CALL (t) { MATCH (t)-->(u) RETURN 1 AS one } RETURN count(*)",
        [[4]],
    ),
    ("FOR i IN [1, 2] OPTIONAL CALL () { MATCH (n:No) RETURN n } RETURN n", [[None], [None]]),
    (
        "MATCH (t:Town) OPTIONAL CALL (t) { MATCH (t)-[:RAIL]->(u) SET u.k = 7 RETURN u } "
        "RETURN t.name, u.k",
        [["a", 7], ["b", None], ["c", None]],
    ),
    (
        "FOR l IN ['Port', 'Spa'] OPTIONAL CALL db.labels() YIELD label WHERE label = l "
        "RETURN l, label",
        [["Port", "Port"], ["Spa", None]],
    ),
    # NEXT, WHEN and braces.
    (
        "MATCH (t:Town) RETURN t NEXT RETURN count(t) AS v UNION ALL RETURN max(t.name) AS v",
        [[3], ["c"]],
    ),
    ("MATCH (t:No) RETURN t NEXT { RETURN count(t) AS v UNION RETURN 5 AS v }", [[0]]),
    ("MATCH (t:Town) SET t.k = 1 NEXT MATCH (t:Town) RETURN sum(t.k)", [[3]]),
    (
        "MATCH (t:Town) RETURN t NEXT WHEN t:Port THEN RETURN 0 AS n "
        "ELSE { MATCH (t)-->(u) RETURN count(u) AS n } NEXT RETURN n + 10",
        [[10], [11], [12]],
    ),
    ("WHEN false THEN RETURN count(*) AS n WHEN null THEN RETURN 2 AS n", []),
    (
        "MATCH (t:Town) CALL (t) { WHEN t.k IS NULL THEN SET t.k = 1 ELSE SET t.k = 2 } RETURN t.k",
        [[1], [1], [1]],
    ),
    (
        "MATCH (t:Town) RETURN t.name, COUNT { WHEN t:Port THEN MATCH (t)<--() "
        "ELSE MATCH (t)-[:RAIL]->() }",
        [["a", 1], ["b", 0], ["c", 2]],
    ),
    (
        "MATCH (t:Town) CALL (t) { MATCH (t)-[r]->() RETURN r NEXT RETURN t.name + count(r) AS s } "
        "RETURN s",
        [["a2"], ["b1"], ["c0"]],
    ),
    # Dynamic labels and types.
    ("FOR l IN ['Port', ['Town', 'Port'], []] MATCH (n:$(l)) RETURN count(n)", [[5]]),
    ("FOR l IN [['Port', 'No'], []] MATCH (n:$any(l)) RETURN n.name", [["c"]]),
    ("MATCH (n:Town&!$('Port')) WHERE n:$('No')|Town RETURN count(n)", [[2]]),
    ("MATCH ()-[r:$any(['RAIL', 'NO'])]->() RETURN r.km", [[5]]),
    ("MATCH ()-[r:$(['RAIL', 'ROAD'])]->() RETURN r.km", []),
    ("MATCH ({name: 'a'})-[:$('ROAD')]->+(e) RETURN e.name", [["b"], ["c"]]),
    ("MATCH p = (:Port) RETURN nodes(p)[0]:$('Port'), null IS NOT Port", [[True, None]]),
    (
        "FOR l IN ['A', 'B', 'A'] CREATE (n:$(l):$([l + '2']) {k: l})-[r:$(l) {k: l}]->() "
        "RETURN n:$([n.k, n.k + '2']), size(labels(n)), type(r) = r.k, startNode(r) = n",
        [[True, 2, True, True]] * 3,
    ),
    (
        "FOR l IN ['A', 'B', 'A', 'Port'] MERGE (n:$(l) {name: 'c'}) MERGE (n)-[r:$(l)]->(n) "
        "RETURN count(DISTINCT n), count(DISTINCT r)",
        [[3, 3]],
    ),
    (
        "MATCH (n:Town) SET n:$(n.name) REMOVE n:$(['Town', 'Port']) RETURN labels(n)",
        [[["a"]], [["b"]], [["c"]]],
    ),
    ("MATCH (n:Port) REMOVE n:$(labels(n)) SET n IS Spa RETURN labels(n)", [[["Spa"]]]),
]


@pytest.mark.parametrize("query, rows", ANSWERS)
def test_answers(towns, dialect, query, rows):
    assert bag(towns.rows(dialect + query)) == bag(rows)


VALUES = [
    ("format(time('06:15'))", "06:15:00Z"),
    ("[z IN ['GMT+2', 'UTC-01:30'] | time({hour: 1, timezone: z}).offset]", ["+02:00", "-01:30"]),
    ("toFloatList(vector([1, 2.5], 2, FLOAT32))", [1.0, 2.5]),
    ("[toBoolean((:Port)-->()), toBoolean((:Port)<--())]", [False, True]),
    ("[[] :: LIST<NOTHING>, [1, null] :: LIST<INT>, [1, null] :: LIST<INT!>]", [True, True, False]),
    ("[null :: NULL, null :: NOTHING, 1 :: ANY!, null :: ANY!]", [True, False, True, False]),
    ("[x IN [1, [1], [1, 'a'], {}, [null]] | x :: PROPERTY VALUE]", [True, True] + [False] * 3),
    ("[time() :: ZONED TIME, time() :: LOCAL TIME, 1.0 :: INT]", [True, False, False]),
    ("valueType([[], [1], null])", "LIST<LIST<INTEGER NOT NULL>> NOT NULL"),
    ("valueType([null])", "LIST<NULL> NOT NULL"),
    ("CASE 'ab' WHEN :: INT, STARTS WITH 'b' THEN 1 WHEN =~ 'a.' THEN 2 END", 2),
    ("CASE 1 WHEN 0, CASE 2 WHEN > 1 THEN 1 END THEN 'a' WHEN = 1 THEN 'b' END", "a"),
    (
        "[x IN [null, 2, 3] | CASE x WHEN null, 2 THEN 'a' WHEN IN [3] THEN 'b' END]",
        [None, "a", "b"],
    ),
    ("[-Infinity < -1e308, NaN = nan, [inf IN [1] | inf]]", [True, False, [1]]),
    (
        "[trim(BOTH 'x' FROM 'xax'), trim(null FROM 'a'), trim(TRAILING FROM ' a ')]",
        ["a", None, " a"],
    ),
    (
        "[normalize('\\ufb01', NFKC), 1 IS NORMALIZED, '\\u00e9' IS NOT NFD NORMALIZED]",
        ["fi", None, True],
    ),
    ("split('a,,b--c,', [',', '--']) + split('xy', [''])", ["a", "", "b", "c", "", "x", "y"]),
    ("[replace('aaa', 'a', 'b', 2), replace('aaa', 'a', 'b', 0)]", ["bba", "aaa"]),
    ("date.truncate('year') = date.truncate('year', date())", True),
    ("datetime({year: 2020, timezone: 'America/Los Angeles'}).timezone", "America/Los_Angeles"),
    ("[coll.insert([1], 1, null), coll.remove([1, 2], 0), coll.min([])]", [[1, None], [2], None]),
    (
        "[coll.flatten([[[1]]], 0), coll.flatten([[[1]]], 5), coll.indexOf([1], 2)]",
        [[[[1]]], [1], -1],
    ),
    ("[ceiling(1.5), ln(1), collect_list(1), stdev_pop(1)]", [2.0, 0.0, [1], 0.0]),
    (
        "COLLECT { MATCH (n:Port) RETURN [property_exists(n, name), property_exists(n, k)] }",
        [[True, False]],
    ),
    ("vector_norm(vector([3, -4], 2, FLOAT32), MANHATTAN)", 7.0),
    ("vector_distance(vector([3, 0], 2, INT8), vector([0, 4], 2, FLOAT64), EUCLIDEAN)", 5.0),
    ("vector([9007199254740993, 2.0], 2, INTEGER64)", [9007199254740993, 2]),
    ("toFloatList(vector([0.1], 1, FLOAT64))", [0.1]),
    ("vector([1], 1, INTEGER8) = vector([1.0], 1, INT8)", True),
    ("vector([1], 1, INTEGER8) = vector([1], 1, INTEGER16)", False),
    ("vector([1], 1, INTEGER8) = [1]", False),
    ("vector.similarity.cosine(vector([1, 0], 2, INTEGER8), [0, 1])", 0.5),
    ("vector_distance(vecf32([0, 0]), vecf32([3, 4]), EUCLIDEAN)", 5.0),
]


@pytest.mark.parametrize("expression, value", VALUES)
def test_values(towns, dialect, expression, value):
    assert canonical(towns.value(f"{dialect}RETURN {expression}")) == canonical(value)


@pytest.mark.parametrize(
    "query, message",
    [
        ("LET a = 1 LET a = 2 RETURN a", "already declared"),
        ("LET a = count(*) RETURN a", "aggregating"),
        ("FINISH RETURN 1", "following FINISH"),
        ("MATCH (n) LIMIT 1", "cannot conclude"),
        ("MATCH (n) RETURN n.name, count(*) GROUP BY n.k", "grouping key"),
        ("RETURN 1 NEXT RETURN 2", "must be aliased"),
        ("LET a = 1, b = 2 RETURN a NEXT RETURN b", "'b' not defined"),
        ("WHEN true THEN RETURN 1 AS a ELSE RETURN 1 AS b", "same column names"),
        ("MATCH (n:Port) NODETACH DELETE n", "still has relationships"),
        ("MATCH (n:$(null)) RETURN n", "dynamic label"),
        ("MATCH (n) SET n:$(['A', ''])", "empty string"),
        ("CREATE (:$([1]))", "got Integer"),
        ("CREATE (:$any('A'))", "cannot be used in CREATE"),
        ("CREATE ()-[:$(['A', 'B'])]->()", "Exactly one relationship type"),
        ("RETURN normalize('a', NFX)", "expected NFC"),
        ("RETURN coll.remove([1], 1)", "out of the list's range"),
        ("RETURN vector([1], 1, FLOAT16)", "FLOAT32"),
        ("RETURN vector([1, 128], 2, INTEGER8)", "no number that INTEGER8 holds"),
        ("RETURN vector([1.5], 1, INTEGER)", "no number that INTEGER64 holds"),
        ("RETURN vector([9223372036854775808.0], 1, INTEGER)", "Element 0"),
        ("RETURN vector([null], 1, FLOAT64)", "Element 0"),
        ("RETURN 1__0", "Invalid numeric value"),
    ],
)
def test_errors(towns, dialect, query, message):
    assert message in towns.error(dialect + query)


@pytest.mark.parametrize(
    "expression, own, neo4j",
    [
        ("[round(-1.5), round(-1.5, 0), round(-0.15, 1)]", [-2.0, -2.0, -0.2], [-1.0, -1.0, -0.2]),
        ("round(0.49999999999999994)", 0.0, 0.0),
        (
            "toString(datetime('2020-01-02T03:04+01:00'))",
            "2020-01-02T03:04+01:00",
            "2020-01-02T03:04:00+01:00",
        ),
        (
            "toStringList([localtime('01:02:10.5'), date('2020')])",
            ["01:02:10.500", "2020-01-01"],
            ["01:02:10.5", "2020-01-01"],
        ),
        ("[m IN [{t: time('06:15'), s: '!'}] | m.t + m.s]", ["06:15Z!"], ["06:15:00Z!"]),
        ("reduce(s = '', t IN [localtime('06:15')] | s + t)", "06:15", "06:15:00"),
        (
            "[toString(1e7), toString(0.001), '' + -0.00025, toString(9999999.5)]",
            ["10000000.0", "0.001", "-0.00025", "9999999.5"],
            ["1.0E7", "0.001", "-2.5E-4", "9999999.5"],
        ),
    ],
)
def test_the_dialects_differ_and_share_no_plan(graph, expression, own, neo4j):
    for _ in range(2):
        assert graph.value(f"RETURN {expression}") == own
        assert graph.value(f"CYPHER 5 RETURN {expression}", {"x": 1}) == neo4j


def test_element_ids_tell_nodes_from_relationships_and_are_sought(towns):
    query = "MATCH (n)-[r]->() WHERE id(n) = 0 AND id(r) = 0 RETURN elementId(n), elementId(r)"
    assert towns.rows(query) == [["0", "0"]]
    [[node, edge]] = towns.rows("CYPHER 5 " + query)
    assert node != edge and not node.isdigit()
    by_id = "CYPHER 5 MATCH (n) WHERE elementId(n) = $id RETURN n.name"
    assert [towns.rows(by_id, {"id": id}) for id in (node, edge, "0")] == [[["a"]], [], []]
    assert any("ByIdSeek" in line for line in towns.explain(by_id, {"id": node}))
    among = "CYPHER 5 MATCH ()-[r]->() WHERE elementId(r) IN $ids RETURN r.km"
    assert towns.rows(among, {"ids": [node, edge]}) == [[1]]


def test_delete_in_neo4js_dialect_needs_the_relationships_gone(towns):
    assert "still has relationships" in towns.error("CYPHER 5 MATCH (n:Port) DELETE n")
    assert towns.value("MATCH (n) RETURN count(n)") == 3
    towns.query("CYPHER 5 MATCH (n:Port)-[r]-() DELETE n DELETE r")
    towns.query("CYPHER 5 MATCH (a)-->(b) DELETE a DETACH DELETE b")
    assert towns.value("MATCH (n) RETURN count(n)") == 0


def test_a_subquery_cannot_shadow_in_neo4js_dialect(graph):
    query = "WITH 1 AS a RETURN COLLECT { WITH 2 AS a RETURN a }"
    assert graph.value(query) == [2]
    assert "shadowing" in graph.error("CYPHER 5 " + query)


def test_a_map_projection_is_named_for_its_variable_in_neo4js_dialect(towns):
    query = "MATCH (t:Port) RETURN t {.name}"
    assert towns.query(query).columns == ["t {.name}"]
    assert towns.query("CYPHER 5 " + query).columns == ["t"]


@pytest.mark.parametrize(
    "query, rows",
    [
        ("MATCH (t:Town) WHERE 'b' IN t.name RETURN t.name", [["b"]]),
        ("MATCH (t:Town) WHERE [(t)-[:RAIL]->(u) | u] RETURN t.name", [["a"]]),
        ("MATCH ()-[r]-()-[r]-() RETURN r", []),
        ("MATCH ()-[r]->(), ()-[r]->() RETURN r", []),
        ("RETURN linenumber(), round(1.25, 1.0)", [[None, 1.3]]),
    ],
)
def test_what_only_neo4js_dialect_takes(towns, query, rows):
    assert towns.error(query)
    assert towns.rows("CYPHER 5 " + query) == rows


@pytest.mark.parametrize(
    "clause",
    [
        "MERGE (x:$(['A', 'B', 'C'][j]) {k: k}) ON MATCH SET x.seen = j",
        "MERGE (x:A:$(['A', 'B', 'C'][j]) {k: k})",
        "MERGE (x:$([['A', 'B'], ['A'], []][j]) {k: k})",
        "MERGE (x:$(['A', 'B']) {k: k})",
        "MERGE (hub)-[x:$(['A', 'B', 'C'][j]) {k: k}]->(hub)",
        "MERGE (hub)-[:$(['A', 'B', 'C'][j])]-(x:$(['A', 'B'][j % 2]) {k: k})",
    ],
)
def test_a_dynamic_merge_of_many_rows_does_what_one_at_a_time_does(server, clause):
    rng = random.Random(0)
    rows = [[rng.randrange(20), rng.randrange(3)] for _ in range(120)]
    query = f"MATCH (hub:Hub) UNWIND $rows AS row WITH hub, row[0] AS k, row[1] AS j {clause}"
    contents = """MATCH (n) RETURN [labels(n), properties(n)] AS it
        UNION ALL MATCH ()-[r]->(n) RETURN [type(r), properties(r), labels(n), n.k] AS it"""
    results = []
    for size in (60, 1):
        graph = server.graph(f"by {size}")
        graph.query("CREATE (:Hub:A:B:C)")
        for first in range(0, len(rows), size):
            graph.query(query, {"rows": rows[first : first + size]})
        results.append(bag(graph.rows(contents)))
    assert results[0] == results[1]


def test_a_stored_value_is_a_list_of_itself_in_neo4js_dialect(towns):
    query = "MATCH (t:Town) WHERE any(name IN t.name WHERE name = 'b') RETURN t.name"
    assert "Type mismatch" in towns.error(query)
    assert towns.value("CYPHER 5 " + query) == "b"


def test_infinity_as_a_column(graph, dialect):
    assert graph.rows(dialect + "WITH Inf AS x RETURN x, Infinity") == [[math.inf, math.inf]]
    assert graph.value(dialect + "WITH 1 AS nan RETURN nan") == 1


def test_counters_in_neo4js_dialect(graph):
    def counts(query):
        statistics = graph.query("CYPHER 5 " + query).statistics
        return [statistics.get(name, 0) for name in ("Labels added", "Properties set")]

    for _ in range(2):
        assert counts("CREATE (:A {k: 1}), (:A:$('B') {k: 1})") == [3, 2]
    assert counts("MATCH (n:A) SET n:B, n.k = 1") == [2, 4]
    assert counts("MATCH (n:A) REMOVE n.k, n.other") == [0, 4]


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n:$($label) {no: $no})",
        "MATCH (n:$any([$label, 'B'])) WHERE n.no IN [$no, 1e9]",
        "FOR row IN [{label: $label, no: $no}] MATCH (n:$(row.label)) WHERE n.no = row.no",
        "FOR row IN [{label: $label, no: $no}] MERGE (n:$(['Any', row.label]) {no: row.no})",
        "MATCH ()-[n:$($label) {no: $no}]->()",
    ],
)
def test_dynamic_labels_use_indexes(graph, query):
    """Label C has no index, and must give the same answer by a scan."""
    graph.query(
        "FOR i IN range(0, 2999) LET l = ['A', 'B', 'C'][i % 3] "
        "CREATE (n:Any:$(l) {no: i})-[:$(l) {no: i}]->(n)"
    )
    for name in "AB":
        graph.query(f"CREATE INDEX FOR (n:{name}) ON (n.no)")
        graph.query(f"CREATE INDEX FOR ()-[r:{name}]-() ON (r.no)")
    set_up(graph, {"setup": []})
    query += " RETURN n.no"
    for label, no in [("A", 300), ("C", 302), ("B", 301)]:
        assert graph.rows(query, {"label": label, "no": no}) == [[no]]
    if "MERGE" not in query:
        assert graph.rows(query, {"label": "A", "no": 302}) == []
    profile = graph.profile(query, {"label": "A", "no": 300})
    assert any("Index Scan" in line for line in profile) and most_rows(profile) == 1, profile


def test_merge_with_dynamic_labels_and_no_index_is_not_quadratic(graph):
    """Each key comes twice under each of three labels. Scans would list a million nodes."""
    profile = graph.profile(
        "FOR i IN range(0, 2999) MERGE (n:$(['A', 'B', 'C'][i % 3]) {no: i % 500}) "
        "ON MATCH SET n.again = i"
    )
    assert most_rows(profile) < 30_000, profile
    assert graph.value("MATCH (n) RETURN count(n)") == 1500
    rows = graph.rows("MATCH (n {no: 0}) RETURN labels(n), n.again ORDER BY n.again")
    assert rows == [[["A"], 1500], [["C"], 2000], [["B"], 2500]]


def test_a_type_test_guards_what_follows_it(graph):
    graph.query("FOR v IN ['a', 1, [2]] CREATE (:V {v: v})")
    query = "MATCH (n:V) WHERE n.v IS :: STRING AND toUpper(n.v) = 'A' RETURN n.v"
    assert graph.rows(query) == [["a"]]


def test_a_typed_vector_is_saved_whole_and_indexed(graph, redis):
    graph.query("CREATE (:Doc {v: vector([127, 0], 2, INTEGER8)})")
    graph.query("CREATE (:Doc {v: vector([0, 0.1], 2, FLOAT64)})")
    graph.query("CYPHER 25 CREATE VECTOR INDEX near FOR (d:Doc) ON d.v")
    redis("DEBUG", "RELOAD")
    kept = "MATCH (d:Doc) WHERE d.v IN [vector([127, 0], 2, INT8), vector([0, 0.1], 2, FLOAT)]"
    assert graph.value(f"{kept} RETURN count(d)") == 2
    nearest = """CYPHER 25 MATCH (d:Doc)
        SEARCH d IN (VECTOR INDEX near FOR vector([5, 1], 2, INTEGER16) LIMIT 1) RETURN d.v"""
    assert graph.value(nearest) == [127, 0]
