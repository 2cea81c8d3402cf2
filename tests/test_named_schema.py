"""Indexes and constraints by Neo4j's rules, and how they live beside FalkorDB's."""

import random

import pytest
from support import Graph, wait_until

SCHEMA = [
    "CREATE INDEX one FOR (p:Pot) ON (p.name)",
    "CREATE TEXT INDEX two FOR (p:Pot) ON (p.name)",
    "CREATE INDEX FOR (p:Pot) ON (p.name, p.size)",
    "CREATE POINT INDEX `a``b` FOR ()-[r:ON]-() ON (r.at)",
    "CREATE LOOKUP INDEX kinds FOR (n) ON EACH labels(n)",
    "CREATE FULLTEXT INDEX plain FOR (n:Pot|Tile) ON EACH [n.name, n.tags]",
    "CREATE FULLTEXT INDEX stems FOR (n:Pot) ON EACH [n.name]"
    " OPTIONS {stopwords: ['it\\'s'], indexConfig: {`fulltext.analyzer`: 'english'}}",
    "CREATE VECTOR INDEX hues FOR (p:Pot) ON p.hue",
    "CREATE CONSTRAINT numbers FOR (p:Pot) REQUIRE p.no IS KEY",
    "CREATE CONSTRAINT FOR (p:Pot) REQUIRE p.no IS NOT NULL",
    "CREATE CONSTRAINT tags FOR (p:Pot) REQUIRE p.tags IS :: STRING | LIST<STRING NOT NULL>",
    "CREATE CONSTRAINT FOR ()-[r:ON]-() REQUIRE (r.a, r.b) IS UNIQUE",
]
POTS = (
    "CREATE (:Pot {no: 1, name: 'red kilns', hue: [1, 0.0], tags: ['old clay', 'big']}),"
    " (:Pot:Tile {no: 2, name: 'red clay', hue: [0.0, 1.0]}), (:Tile {no: 3, name: 'blue glaze'})"
)
TEXT = "CALL db.index.fulltext.queryNodes($index, $q, $options) YIELD node RETURN node.no"
NEAREST = "CALL db.index.vector.queryNodes('hues', 5, $v) YIELD node RETURN node.no"


class Neo4j(Graph):
    """The same key, in Neo4j's dialect."""

    def query(self, text, *arguments, **options):
        return super().query(f"CYPHER 5 {text}", *arguments, **options)

    def names(self, procedure):
        return Graph(self.redis, self.key).names(procedure)

    def column(self, text, parameters=None):
        return [value for [value] in self.read(text, parameters).rows]

    def found(self, index, query, **options):
        return self.column(TEXT, {"index": index, "q": query, "options": options})

    def state(self):
        shown = [self.read(f"SHOW {what} YIELD *").rows for what in ("INDEXES", "CONSTRAINTS")]
        found = [self.found("plain", "clay"), self.found("stems", "kiln")]
        return shown, found, self.column(NEAREST, {"v": [0.1, 0.9]})


@pytest.fixture
def neo(redis):
    return Neo4j(redis)


@pytest.fixture
def pots(neo):
    for statement in [*SCHEMA, POTS]:
        neo.query(statement)
    return neo


def uses_index(graph, key):
    plan = graph.explain(f"MATCH (p:Pot) WHERE p.{key} = 1 RETURN p")
    return any("Index Scan" in line for line in plan)


def test_a_property_stays_indexed_until_its_last_index_goes(graph, neo):
    graph.query("CREATE INDEX FOR (p:Pot) ON (p.name)")
    neo.query(SCHEMA[1])
    neo.query("CREATE INDEX three FOR (p:Pot) ON (p.name, p.size)")
    graph.query("DROP INDEX FOR (p:Pot) ON (p.name)")
    assert "a part of `three`" in graph.error("DROP INDEX FOR (p:Pot) ON (p.size)")
    graph.query("DROP INDEX three")
    assert uses_index(graph, "name")
    assert not uses_index(graph, "size")
    neo.query("DROP INDEX $name", {"name": "two"})
    assert not uses_index(graph, "name")
    assert graph.rows("CALL db.indexes()") == []


def test_an_older_constraint_keeps_the_index_that_it_relies_on(graph, neo):
    neo.query(SCHEMA[0])
    graph.query("CREATE CONSTRAINT FOR (p:Pot) REQUIRE p.name IS UNIQUE")
    neo.query("DROP INDEX one")
    graph.redis("RESTORE", "g", 0, graph.redis("DUMP", "g"), "REPLACE")
    assert uses_index(graph, "name")
    assert "unique constraint" in graph.error("CREATE (:Pot {name: 1}), (:Pot {name: 1})")


@pytest.mark.parametrize(
    ("statement", "error", "can_skip"),
    [
        ("INDEX one ? FOR (p:Pot) ON (p.name)", "An equivalent index already exists", True),
        ("INDEX ? FOR (p:Pot) ON (p.name, p.size)", "An equivalent index already exists", True),
        ("INDEX new ? FOR (p:Pot) ON (p.name)", "There already exists an index (:Pot", True),
        ("INDEX one ? FOR (p:New) ON (p.new)", "an index called 'one'", True),
        ("INDEX tags ? FOR (p:Pot) ON (p.size)", "a constraint called 'tags'", True),
        ("INDEX ? FOR (p:Pot) ON (p.no)", "so an index is already created", True),
        ("FULLTEXT INDEX ? FOR (n:Tile|Pot) ON EACH [n.name, n.tags]", "already exists", True),
        ("CONSTRAINT numbers ? FOR (p:Pot) REQUIRE p.no IS KEY", "An equivalent constraint", True),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.no IS KEY", "Constraint already exists", True),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.no IS UNIQUE", "Constraint already exists", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.tags :: FLOAT", "Constraint already exists", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.name IS UNIQUE", "until the index has been", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.tags IS NOT NULL", "Unable to create", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.name :: FLOAT", "of wrong type `String`", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.x :: MAP", "A type constraint takes", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.x :: LIST<FLOAT>", "A type constraint takes", False),
        ("CONSTRAINT ? FOR (p:Pot) REQUIRE p.x :: INT NOT NULL", "A type constraint takes", False),
        ("TEXT INDEX ? FOR (p:Pot) ON (p.a, p.b)", "and one property", False),
        ("INDEX ? FOR (p:Pot) ON (p.a, p.a)", "only once", False),
        ("INDEX ? FOR (p:Pot) ON (p.a) OPTIONS {indexConfig: {x: 1}}", "'x' is no option", False),
    ],
)
def test_conflicts(pots, statement, error, can_skip):
    before = pots.state()
    assert error in pots.error("CREATE " + statement.replace("?", ""))
    guarded = "CREATE " + statement.replace("?", "IF NOT EXISTS")
    if can_skip:
        pots.query(guarded)
    else:
        assert error in pots.error(guarded)
    assert pots.state() == before


def test_a_constraint_owns_its_index(graph, pots):
    owned = "SHOW RANGE INDEXES YIELD name, owningConstraint WHERE name = 'numbers'"
    assert pots.rows(owned) == graph.rows(owned) == [["numbers", "numbers"]]
    assert "belongs to constraint" in pots.error("DROP INDEX numbers IF EXISTS")
    assert uses_index(graph, "no")
    pots.query("DROP CONSTRAINT numbers")
    assert pots.rows(owned) == []
    assert not uses_index(graph, "no")
    assert "No such constraint" in pots.error("DROP CONSTRAINT numbers")
    assert "mandatory constraint" in pots.error("CREATE (:Pot)")


def test_constraints_are_enforced_in_both_dialects(graph, pots):
    assert "unique constraint" in graph.error("CREATE (:Pot {no: [1]}), (:Pot {no: [1.0]})")
    graph.query("UNWIND range(10, 99) AS i CREATE (:Pot {no: [i], tags: []})")
    assert "unique constraint" in graph.error("CREATE (:Pot {no: [10]})")
    for tags in (1, ["a", 1], [1]):
        assert "type constraint" in graph.error("CREATE (:Pot {no: 4, tags: $t})", {"t": tags})
    assert "type constraint" in graph.error("MATCH (n:Pot {no: 1}) SET n.tags = true")
    graph.query("MATCH (n {no: 3}) SET n.tags = 1")
    assert "type constraint" in graph.error("MATCH (n {no: 3}) SET n:Pot")


def test_show(graph, pots):
    brief = pots.query("SHOW VECTOR INDEXES WHERE name = 'hues'")
    assert brief.columns[-3:] == ["owningConstraint", "lastRead", "readCount"]
    assert brief.rows[0][1:9] == [
        *["hues", "ONLINE", 100.0, "VECTOR", "NODE"],
        *[["Pot"], ["hue"], "vector-2.0"],
    ]
    full = pots.query("SHOW VECTOR INDEXES YIELD * WHERE name = 'hues'")
    assert full.columns[12:] == ["trackedSince", "options", "failureMessage", "createStatement"]
    config = full.rows[0][13]["indexConfig"]
    assert config["vector.similarity_function"] == "COSINE"
    assert "vector.dimensions" not in config
    names = pots.column("SHOW INDEXES YIELD name")
    assert names == sorted(names)
    assert pots.column("SHOW LOOKUP INDEXES YIELD name") == ["index_f7700477", "kinds"]
    assert pots.rows("SHOW NODE PROPERTY TYPE CONSTRAINTS YIELD name, propertyType") == [
        ["tags", "STRING | LIST<STRING NOT NULL>"]
    ]
    unique = "SHOW UNIQUE CONSTRAINTS YIELD type"
    assert pots.rows(unique) == [["RELATIONSHIP_UNIQUENESS"]]
    assert graph.rows(f"CYPHER 25 {unique}") == [["RELATIONSHIP_PROPERTY_UNIQUENESS"]]
    assert graph.rows("SHOW TEXT INDEXES")[1][:2] == ["two", "TEXT"]
    assert len(graph.query("SHOW INDEXES YIELD *").columns) == 7


def test_all_that_is_shown_can_be_dropped_and_made_again(graph, pots):
    def statements():
        return [
            *pots.column("SHOW CONSTRAINTS YIELD createStatement"),
            *pots.column(
                "SHOW INDEXES YIELD * WHERE owningConstraint IS NULL RETURN createStatement"
            ),
        ]

    graph.query("CREATE FULLTEXT INDEX FOR (s:Sign) ON (s.a) OPTIONS {language: 'german'}")
    graph.query("CREATE CONSTRAINT FOR (s:Sign) REQUIRE s.a IS NOT NULL")
    before = statements()
    for what, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
        for name in pots.column(f"SHOW {plural} YIELD name"):
            pots.query(f"DROP {what} $name", {"name": name})
    graph.redis("RESTORE", "g", 0, graph.redis("DUMP", "g"), "REPLACE")
    assert statements() == graph.rows("CALL db.indexes()") == []
    for statement in before:
        pots.query(statement)
    assert statements() == before


def test_full_text(graph, pots):
    assert sorted(pots.found("plain", "kilns glaze")) == [1, 3]
    assert pots.found("plain", "kiln") == pots.found("plain", '"clay big"') == []
    assert pots.found("stems", "kiln") == pots.found("plain", 'tags:"old clay"') == [1]
    assert pots.found("plain", "+red -tags:big") == [2]
    ranked = pots.found("plain", "red clay glaze")
    assert pots.found("plain", "red clay glaze", skip=1, limit=1.0) == ranked[1:2]
    assert pots.found("plain", "RED", analyzer="whitespace") == []
    scores = "CALL db.index.fulltext.queryNodes('plain', 'red') YIELD score RETURN DISTINCT score"
    assert len(pots.rows(scores)) == 1, "a node with both labels counts once"
    malformed = {"index": "plain", "q": "~red", "options": {}}
    assert "queryparser.classic.ParseException" in pots.error(TEXT, malformed)

    assert graph.rows(TEXT, {"index": "plain", "q": "kilns glaze", "options": {}}) == []
    by_label = "CALL db.idx.fulltext.queryNodes('Pot', 'red big') YIELD node RETURN node.no"
    assert graph.rows(by_label) == [[1]]
    pots.query("MATCH (n:Pot {no: 2}) REMOVE n:Pot")
    assert pots.found("plain", "name:clay") == [2]
    assert pots.found("stems", "clay") == []


def test_an_index_keeps_the_rules_that_it_was_created_under(graph, neo):
    graph.query("CREATE FULLTEXT INDEX older FOR (p:Pot) ON (p.name)")
    options = "{dimension: 2, similarityFunction: 'cosine'}"
    graph.query(f"CREATE VECTOR INDEX hues FOR (p:Pot) ON (p.hue) OPTIONS {options}")
    neo.query(POTS)
    assert neo.found("older", "kiln nothing") == [1]
    assert neo.column(NEAREST, {"v": [1, 0]}) == []


def test_vector_properties(graph, pots):
    setter = "MATCH (p:Pot {no: 2}) CALL db.create.setNodeVectorProperty(p, 'hue', $v)"
    assert pots.value(setter + " RETURN p.hue", {"v": [2, -0.5]}) == [2.0, -0.5]
    assert graph.rows(NEAREST, {"v": [1, -1]}) == [[2], [1]]
    pots.query(setter, {"v": [1, 2, 3]})
    assert pots.column(NEAREST, {"v": [1, -1]}) == [1]
    assert pots.column(NEAREST, {"v": [1, 1, 1]}) == [2]
    for bad in (None, [], ["a"], [1e300]):
        assert "finite numbers" in pots.error(setter, {"v": bad})
    pots.query(
        "CREATE ()-[r:ON]->() WITH r CALL db.create.setRelationshipVectorProperty(r, 'v', [1])"
    )
    assert pots.value("MATCH ()-[r]->() RETURN r.v") == [1.0]
    pots.query("CALL db.index.vector.createNodeIndex('old', 'Tile', 'hue', 3, 'EUCLIDEAN')")
    pots.query("CALL db.awaitIndex('old')")
    assert pots.value("CALL db.index.vector.queryNodes('old', 1, [1, 2, 4]) YIELD score") == 0.5
    assert "No such index" in pots.error("CALL db.awaitIndex('tags')")


def test_only_names_in_use_are_listed(graph, neo):
    neo.query("CREATE (:Kept)-[:STAYS]->(:Kept), (:Gone)-[:GOES]->()")
    neo.query("MATCH (n:Gone) DETACH DELETE n")
    assert neo.column("CALL db.labels") == ["Kept"]
    assert neo.column("CALL db.relationshipTypes()") == ["STAYS"]
    assert graph.names("labels") == ["Kept", "Gone"]


def test_what_can_be_called(neo):
    assert neo.rows("CALL dbms.components()") == [["Neo4j Kernel", ["5.26.0"], "community"]]
    shown = dict(neo.rows("SHOW PROCEDURES YIELD name, signature"))
    assert shown["db.labels"] == "db.labels() :: (label :: STRING)"
    assert "options = {} :: MAP" in shown["db.index.fulltext.queryNodes"]
    assert sorted(shown) == sorted(neo.column("CALL dbms.procedures() YIELD name"))
    assert neo.rows("SHOW BUILT IN FUNCTIONS WHERE name = 'sum'") == [["sum", "Aggregating", ""]]
    assert neo.rows("SHOW USER DEFINED FUNCTIONS WHERE name = 'sum'") == []
    assert "ACL SETUSER" in neo.error("CREATE USER ann SET PASSWORD 'x'")


def test_declarations_reach_a_replica_and_survive_a_restart(start_server):
    primary = start_server("--repl-diskless-sync-delay", "0", "--appendonly", "yes")
    replica = start_server("--replicaof", "127.0.0.1", str(primary.port))
    wait_until(lambda: "master_link_status:up" in replica.redis("INFO", "replication"))
    neo = Neo4j(primary.redis)
    neo.query(POTS)
    # Enough for the replica to build its indexes in the background.
    neo.query("UNWIND range(10, 300) AS i CREATE (:Pot {no: i, hue: [-i, -9]})")
    for statement in [*SCHEMA, "DROP INDEX one", "DROP INDEX index_f7700477"]:
        neo.query(statement)
    before = neo.state()
    assert neo.redis("WAIT", 1, 60_000) == 1
    assert Neo4j(replica.redis).state() == before
    primary.restart(save=False)
    neo = Neo4j(primary.redis)
    assert neo.state() == before
    neo.redis("RESTORE", "g", 0, neo.redis("DUMP", "g"), "REPLACE")
    assert neo.state() == before
    assert "type constraint" in neo.error("CREATE (:Pot {no: 4, tags: 1})")


def test_search(pots):
    near = "SEARCH p IN (VECTOR INDEX hues FOR $v LIMIT 1) SCORE AS s"
    v = {"v": [0, 1]}
    assert pots.rows(f"MATCH (p:Pot) {near} WHERE s > 0.9 RETURN p.no, s", v) == [[2, 1.0]]
    assert pots.rows(f"MATCH (p {{no: 1}}) {near} RETURN p.no", v) == []
    assert pots.rows(f"OPTIONAL MATCH (p {{no: 1}}) {near} RETURN p, s", v) == [[None, None]]
    pots.query("MATCH (p {no: 2}), (t {no: 3}) CREATE (p)-[:ON]->(t)")
    each = f"UNWIND [[0, 1], [1, 0]] AS v OPTIONAL MATCH (p)-[:ON]->(t) {near.replace('$v', 'v')}"
    assert pots.rows(f"{each} RETURN p.no, t.no, s") == [[2, 3, 1.0], [None, None, None]]
    assert pots.rows(f"MATCH (p:Pot) MATCH (p) {near} RETURN p.no", v) == [[2]]
    assert pots.rows(f"MATCH (p) {near} RETURN p", {"v": None}) == []
    assert "one node or relationship" in pots.error(f"MATCH (q) {near} RETURN q", v)
    words = "MATCH (n) SEARCH n IN (FULLTEXT INDEX plain FOR 'red glaze' {} LIMIT 1) RETURN n.no"
    assert pots.rows(words.format("")) == [[3]]
    assert pots.rows(words.format("SKIP 1")) == [[1]]
    assert pots.rows(words.format("WHERE n.no % 2 = 0")) == [[2]]


@pytest.mark.parametrize(
    ("pattern", "test"),
    [
        ("(d:Doc)", "d.no % 50 = k"),
        ("(d:Doc)", "d.no > 20 * k"),
        ("(d:Doc)", "d.v[0] > 0.5"),
        ("(d:Doc)", "(:User {no: k})-[:READS]->(d)"),
        ("()-[d:READS]->()", "d.no % 7 = k"),
    ],
)
def test_a_masked_search_agrees_with_sorting(neo, pattern, test):
    rng = random.Random(1)
    vectors = [[round(rng.gauss(0, 1), 3) for _ in range(4)] for _ in range(400)]
    neo.query(
        "UNWIND range(0, 399) AS i MERGE (u:User {no: i % 9})"
        " CREATE (u)-[:READS {no: i, v: $all[i]}]->(:Doc {no: i, v: $all[i]})",
        {"all": vectors},
    )
    options = "{efConstruction: 32, indexConfig: {`vector.similarity_function`: 'euclidean'}}"
    neo.query(f"CREATE VECTOR INDEX near FOR {pattern} ON d.v OPTIONS {options}")
    start = f"UNWIND [1, 2] AS k CALL (k) {{ MATCH {pattern}"
    end = "RETURN collect(d.no) AS best } RETURN best"
    scan = f"WHERE {test} WITH d ORDER BY vector.similarity.euclidean(d.v, $v) DESC LIMIT 5"
    arguments = {"v": [-1, 0, 0.5, 0], "index": "near"}
    expected = neo.rows(f"{start} {scan} {end}", arguments)
    assert [len(best) for [best] in expected] == [5, 5]
    for index in ("near", "$index"):
        search = f"SEARCH d IN (VECTOR INDEX {index} FOR $v WHERE {test} LIMIT 5)"
        assert neo.rows(f"{start} {search} {end}", arguments) == expected


def test_search_gives_the_best_first_through_a_hop(neo):
    neo.query("CREATE VECTOR INDEX near FOR (d:Doc) ON d.v OPTIONS {efConstruction: 16}")
    neo.query(
        "CREATE (u:User) FOREACH (i IN range(1, 200) | CREATE (u)-[:READS]->(:Doc {v: [i, 99]}))"
    )
    search = "SEARCH d IN (VECTOR INDEX near FOR [1, 0] LIMIT 50)"
    found = neo.column(f"MATCH (:User)-[:READS]->(d) {search} RETURN d.v[0]")
    assert found == list(range(200, 150, -1))
