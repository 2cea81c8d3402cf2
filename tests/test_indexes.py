"""Defining indexes and constraints, and the procedures that list them."""

import re
import struct
from pathlib import Path

import pytest
from support import ReplyError

VECTOR = "OPTIONS {dimension: 2, similarityFunction: 'cosine'}"


def constraint(graph, action, kind, entity, label, *keys):
    words = (action, graph.key, kind, entity, label, "PROPERTIES", len(keys), *keys)
    return graph.redis("GRAPH.CONSTRAINT", *words)


def test_db_indexes_has_a_row_for_each_label_and_type(graph):
    graph.query("CREATE (:A {a: 'x'})")
    assert graph.query("CREATE INDEX ON :A(b, a)").statistics == {"Indices created": 2}
    graph.query("CREATE FULLTEXT INDEX FOR (n:A) ON (n.a) OPTIONS {stopwords: ['The']}")
    graph.query(f"CREATE VECTOR INDEX FOR ()-[e:A]->() ON (e.v) {VECTOR}")
    nodes, edges = graph.rows("CALL db.indexes()")
    assert nodes == [
        *("A", ["b", "a"], {"b": ["RANGE"], "a": ["RANGE", "FULLTEXT"]}, {"b": {}, "a": {}}),
        *("english", ["the"], "NODE", "OPERATIONAL", {"numDocuments": 1}),
    ]
    assert (edges[2], edges[6]) == ({"v": ["VECTOR"]}, "RELATIONSHIP")
    assert edges[3]["v"] == {
        "dimension": 2,
        "similarityFunction": "cosine",
        "M": 16,
        "efConstruction": 200,
        "efRuntime": 128,
    }


def test_creating_twice_fails_whole_and_before_options_are_read(graph):
    graph.query("CREATE FULLTEXT INDEX FOR (n:A) ON (n.a) OPTIONS {stopwords: ['a']}")
    again = "CREATE FULLTEXT INDEX FOR (n:A) ON (n.b, n.a) OPTIONS {stopwords: 1}"
    assert graph.error(again) == "Attribute 'a' is already indexed"
    assert graph.names("propertyKeys") == ["a"]
    other = "CREATE FULLTEXT INDEX FOR (n:A) ON (n.b)"
    assert "Stopwords are already set" in graph.error(other + " OPTIONS {stopwords: ['b']}")
    graph.query(other)


def test_dropping(graph):
    graph.query("CREATE INDEX FOR ()-[e:T]-() ON (e.a, e.b)")
    missing = graph.error("DROP INDEX FOR (n:T) ON (n.a)")
    assert missing == "ERR Unable to drop index on :T(a): no such index."
    assert graph.query("DROP INDEX ON :T(a)").statistics == {"Indices deleted": 1}
    assert graph.query("DROP INDEX IF EXISTS FOR ()-[e:T]-() ON (e.a)").statistics == {}
    graph.query("CALL db.idx.fulltext.createNodeIndex('A', 'a', {field: 'b', weight: 2})")
    assert graph.query("CALL db.idx.fulltext.drop('A')").statistics == {"Indices deleted": 2}
    assert "no such index" in graph.error("CALL db.idx.fulltext.drop('A')")
    assert graph.rows("CALL db.indexes() YIELD label, properties") == [["T", ["b"]]]


def test_a_cached_plan_outlives_its_index(graph):
    graph.query("UNWIND range(1, 50) AS i CREATE (:A {a: i})")
    for change in ("CREATE INDEX ON :A(a)", "DROP INDEX ON :A(a)", "CREATE INDEX ON :A(a)"):
        graph.query(change)
        assert graph.value("MATCH (n:A {a: 7}) RETURN count(n)") == 1


def test_names_and_if_not_exists(graph):
    create = "CREATE INDEX pair IF NOT EXISTS FOR (n:A) ON (n.a, n.b)"
    assert graph.query(create).statistics == {"Indices created": 2}
    assert graph.query(create).statistics == {}
    assert "already exists" in graph.error("CREATE INDEX pair FOR (n:B) ON (n.a)")
    config = "{indexConfig: {`vector.dimensions`: 3, `vector.similarity_function`: 'cosine'}}"
    graph.query(f"CREATE VECTOR INDEX near FOR (n:A) ON n.v OPTIONS {config}")
    assert graph.rows("SHOW INDEXES")[0] == [
        "pair",
        "RANGE",
        "NODE",
        ["A"],
        ["a", "b"],
        "ONLINE",
        {},
    ]
    shown = "SHOW INDEXES YIELD name, type, options WHERE type = 'VECTOR'"
    assert graph.rows(shown + " RETURN name, options.dimension") == [["near", 3]]
    assert graph.query("DROP INDEX pair").statistics == {"Indices deleted": 2}
    graph.query("DROP INDEX pair IF EXISTS")
    assert "no such index" in graph.error("DROP INDEX pair")


@pytest.mark.parametrize("first", ["", "titles"])
@pytest.mark.parametrize("fields", ["d.title, d.body", "d.body, d.title", "d.title"])
def test_a_named_full_text_index_has_all_its_fields_or_is_refused(graph, first, fields):
    graph.query("CREATE (:P {title: 'alpha', body: 'beta'})")
    graph.query(f"CREATE FULLTEXT INDEX {first} FOR (d:P) ON EACH [d.title]")
    create = f"CREATE FULLTEXT INDEX everything IF NOT EXISTS FOR (d:P) ON EACH [{fields}]"
    assert "'title' is already indexed, and cannot also belong to" in graph.error(create)
    assert graph.rows("SHOW INDEXES YIELD properties") == [[["title"]]]
    graph.query("DROP FULLTEXT INDEX FOR (d:P) ON (d.title)")
    graph.query(create)
    assert graph.query(create).statistics == {}
    assert len(graph.rows("CALL db.index.fulltext.queryNodes('everything', 'alpha')")) == 1


def test_a_named_vector_index_has_one_property_of_its_own(graph):
    create = "CREATE VECTOR INDEX {} IF NOT EXISTS FOR (n:A) ON ({}) ".format
    assert "exactly one property" in graph.error(create("near", "n.a, n.b") + VECTOR)
    graph.query(create("near", "n.a") + VECTOR)
    assert "already indexed" in graph.error(create("other", "n.a") + VECTOR)
    assert graph.query(create("", "n.a, n.b") + VECTOR).statistics == {"Indices created": 1}


def test_a_named_range_index_skips_what_is_indexed(graph):
    graph.query("CREATE CONSTRAINT FOR (n:A) REQUIRE n.a IS UNIQUE")
    create = "CREATE INDEX pair IF NOT EXISTS FOR (n:A) ON (n.a, n.b)"
    assert graph.query(create).statistics == {"Indices created": 1}


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("VECTOR", "{}", "dimension"),
        ("VECTOR", "{dimension: -1, similarityFunction: 'cosine'}", "dimension"),
        ("VECTOR", "{dimension: 4294967298, similarityFunction: 'cosine'}", "dimension"),
        ("VECTOR", "{dimension: 2, similarityFunction: 'dot'}", "similarityFunction"),
        ("VECTOR", "{dimension: 2, similarityFunction: 'cosine', M: 1}", "M must"),
        ("FULLTEXT", "{language: 'klingon'}", "language"),
        ("FULLTEXT", "{weight: -1}", "weight"),
        ("FULLTEXT", "{stopwords: [1]}", "stopwords"),
        ("FULLTEXT", "{phonetic: 'dm:xx'}", "phonetic"),
    ],
)
def test_a_bad_option_is_named(graph, kind, options, cause):
    error = graph.error(f"CREATE {kind} INDEX FOR (n:A) ON (n.a) OPTIONS {options}")
    assert "index configuration" in error and cause in error


def test_graph_constraint_lists_a_broken_rule_as_failed(graph):
    graph.query("CREATE (:A {a: 1}), (:A {a: 1.0})")
    with pytest.raises(ReplyError, match="missing supporting exact-match index"):
        constraint(graph, "CREATE", "UNIQUE", "NODE", "A", "a")
    graph.query("CREATE INDEX ON :A(a)")
    assert constraint(graph, "CREATE", "UNIQUE", "NODE", "A", "a") == "PENDING"
    assert graph.rows("CALL db.constraints()") == [["UNIQUE", "A", ["a"], "NODE", "FAILED"]]
    graph.query("MATCH (n:A) SET n.a = id(n)")
    constraint(graph, "CREATE", "UNIQUE", "NODE", "A", "a")
    assert graph.rows("CALL db.constraints() YIELD status") == [["OPERATIONAL"]]
    assert graph.error("DROP INDEX ON :A(a)") == "Index supports constraint"
    with pytest.raises(ReplyError, match="Constraint already exists"):
        constraint(graph, "CREATE", "UNIQUE", "NODE", "A", "a")
    assert constraint(graph, "DROP", "UNIQUE", "NODE", "A", "a") == "OK"
    with pytest.raises(ReplyError, match="no such constraint"):
        constraint(graph, "DROP", "UNIQUE", "NODE", "A", "a")


@pytest.mark.parametrize(
    "write",
    [
        "CREATE (:A {a: $long})",
        "CREATE (:A {a: 'new'}), (:A {a: 'new'})",
        "MATCH (n:A {a: 1}) SET n.a = 2.0",
        "MATCH (n:A {a: 1}) SET n = {a: $long}",
        "MATCH (n:B) SET n:A",
        "MERGE (:A {a: 1, b: 1})",
    ],
)
def test_unique_holds_on_every_write(graph, write):
    parameters = {"long": "x" * 10_000}
    graph.query("CREATE CONSTRAINT FOR (n:A) REQUIRE n.a IS UNIQUE")
    graph.query("UNWIND range(1, 50) + [$long, $long + 'y'] AS a CREATE (:A {a: a})", parameters)
    graph.query("CREATE (:B {a: 1})")
    before = graph.contents()
    assert graph.error(write, parameters) == "unique constraint violation on node of type A"
    assert graph.contents() == before


def test_bulk_loads_keep_indexes_and_constraints(graph):
    def load(*numbers):
        blob = b"A\0" + struct.pack("<I", 1) + b"a\0"
        blob += b"".join(struct.pack("<Bq", 4, number) for number in numbers)
        graph.redis("GRAPH.BULK", graph.key, len(numbers), 0, 1, 0, blob)

    graph.query("CREATE CONSTRAINT FOR (n:A) REQUIRE n.a IS UNIQUE")
    load(1, 2)
    with pytest.raises(ReplyError, match="unique constraint violation"):
        load(3, 2)
    assert graph.rows("MATCH (n:A) WHERE n.a IN [2, 3] RETURN n.a") == [[2]]


def test_a_key_is_unique_and_mandatory(graph):
    graph.query("CREATE ()-[:T {a: 1}]->()")
    create = (
        "CREATE CONSTRAINT k IF NOT EXISTS FOR ()-[e:T]-() REQUIRE (e.a, e.b) IS RELATIONSHIP KEY"
    )
    assert "mandatory constraint violation" in graph.error(create)
    assert graph.rows("SHOW CONSTRAINTS") == graph.rows("SHOW INDEXES") == []
    graph.query("MATCH ()-[e]->() SET e.b = 1")
    graph.query(create)
    graph.query(create)
    assert graph.rows("SHOW CONSTRAINTS") == [
        ["k", "RELATIONSHIP_KEY", "RELATIONSHIP", ["T"], ["a", "b"], "OPERATIONAL"]
    ]
    graph.query("CREATE ()-[:T {a: 1, b: 2}]->()")
    assert "unique constraint violation" in graph.error("MATCH ()-[e]->() SET e.b = 3")
    assert "missing property a" in graph.error("MATCH ()-[e]->() REMOVE e.a")
    graph.query("DROP CONSTRAINT k")
    assert graph.rows("CALL db.constraints()") == []


def rule(action, name, kind):
    return f"{action} CONSTRAINT {name} FOR (n:Z) REQUIRE n.a IS {kind}"


@pytest.mark.parametrize("name", ["", "second"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("NOT NULL", "NODE KEY"),
        ("UNIQUE", "NODE KEY"),
        ("NODE KEY", "NOT NULL"),
        ("NODE KEY", "UNIQUE"),
    ],
)
def test_a_key_shares_no_rule_with_another_constraint(graph, name, first, second):
    graph.query(rule("CREATE", "first", first))
    before = graph.rows("SHOW CONSTRAINTS")
    assert "already exists" in graph.error(rule("CREATE", name, second))
    assert "already exists in part" in graph.error(rule("CREATE", f"{name} IF NOT EXISTS", second))
    graph.query(rule("CREATE", f"{name} IF NOT EXISTS", first))
    assert graph.rows("SHOW CONSTRAINTS") == before


def test_half_a_key_cannot_be_dropped(graph):
    graph.query(rule("CREATE", "k", "NODE KEY"))
    assert "part of the key constraint 'k'" in graph.error(rule("DROP", "", "NOT NULL"))
    with pytest.raises(ReplyError, match="part of the key constraint 'k'"):
        constraint(graph, "DROP", "UNIQUE", "NODE", "Z", "a")
    assert "mandatory constraint violation" in graph.error("CREATE (:Z)")
    graph.query(rule("DROP", "", "NODE KEY"))
    assert graph.rows("SHOW CONSTRAINTS") == []


def test_dropping_a_key_leaves_other_constraints(graph):
    for name, kind in [("present", "NOT NULL"), ("distinct", "UNIQUE")]:
        graph.query(rule("CREATE", name, kind))
        assert "no such constraint" in graph.error(rule("DROP", "", "NODE KEY"))
        graph.query(rule("DROP", "IF EXISTS", "NODE KEY"))
    assert graph.rows("SHOW CONSTRAINTS YIELD name") == [["present"], ["distinct"]]


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("ALL", "nu ne nk ru re rk"),
        ("UNIQUE", "nu ru"),
        ("NODE UNIQUENESS", "nu"),
        ("REL UNIQUE", "ru"),
        ("EXIST", "ne re"),
        ("PROPERTY EXISTENCE", "ne re"),
        ("NODE PROPERTY EXIST", "ne"),
        ("RELATIONSHIP EXISTENCE", "re"),
        ("KEY", "nk rk"),
        ("NODE KEY", "nk"),
        ("RELATIONSHIP KEY", "rk"),
    ],
)
def test_showing_constraints_of_one_kind(graph, words, names):
    for entity, pattern in [("n", "(x:A)"), ("r", "()-[x:T]-()")]:
        for key, kind in [("u", "UNIQUE"), ("e", "NOT NULL"), ("k", "KEY")]:
            graph.query(f"CREATE CONSTRAINT {entity}{key} FOR {pattern} REQUIRE x.{key} IS {kind}")
    assert [row[0] for row in graph.rows(f"SHOW {words} CONSTRAINTS")] == names.split()


@pytest.mark.parametrize(
    ("rest", "names"),
    [
        ("YIELD name ORDER BY name", "abc"),
        ("YIELD name AS n, type ORDER BY type, n DESC SKIP 1", "ba"),
        ("YIELD * ORDER BY name LIMIT 2", "ab"),
        ("YIELD name LIMIT 1", "b"),
        ("YIELD name ORDER BY name LIMIT 2 WHERE name > 'a'", "b"),
        ("YIELD name, state ORDER BY name SKIP 1 LIMIT 1 RETURN toUpper(name)", "B"),
    ],
)
def test_showing_a_sorted_page(graph, rest, names):
    graph.query("CREATE FULLTEXT INDEX aa FOR (n:A) ON (n.a)")
    for name in "bca":
        graph.query(f"CREATE INDEX {name} FOR (n:A) ON (n.{name})")
    assert [row[0] for row in graph.rows(f"SHOW RANGE INDEXES {rest}")] == list(names)


def test_a_sorted_show_keeps_the_order_of_its_columns(graph):
    assert graph.query("SHOW INDEXES YIELD type, name ORDER BY name").columns == ["type", "name"]


def test_listing_procedures(graph):
    graph.query("CREATE (:A:B {x: 1})-[:T]->(:A)")
    assert graph.rows("CALL db.meta.stats()") == [[{"A": 2, "B": 1}, {"T": 1}, 1, 2, 2, 1, 1]]
    assert graph.rows("CALL DB.LABELS()") == [["A"], ["B"]]
    modes = dict(graph.rows("CALL dbms.procedures()"))
    assert (modes["db.labels"], modes["db.idx.fulltext.drop"]) == ("READ", "WRITE")
    functions = graph.rows("CALL dbms.functions() YIELD name, aggregation")
    assert len(dict(functions)) == len(functions)
    assert (dict(functions)["sum"], dict(functions)["coalesce"]) == (True, False)
    assert {"exists", "grb.iterate", "linenumber", "prev"} <= dict(functions).keys()


def test_the_examples_in_the_manual_run(graph):
    docs = Path(__file__).parents[1] / "docs"
    page = (docs / "indexes.md").read_text() + (docs / "search.md").read_text()
    graph.query("CREATE (:Doc {title: 'A graph store', embedding: vecf32([0, 1, 0])})")
    results = [graph.rows(query) for query in re.findall(r"```cypher\n(.*?)```", page, re.DOTALL)]
    assert [row[0] for rows in results for row in rows] == ["A graph store"] * 2
