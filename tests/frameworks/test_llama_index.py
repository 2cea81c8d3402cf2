"""LlamaIndex's two stores, each over its FalkorDB and its Neo4j driver."""

from collections import namedtuple
from contextlib import closing
from functools import partial

import pytest
from embedder import embed
from llama_index.core.graph_stores.types import ChunkNode, EntityNode, Relation
from llama_index.core.vector_stores.types import MetadataFilter, MetadataFilters, VectorStoreQuery
from llama_index.graph_stores.falkordb import FalkorDBGraphStore, FalkorDBPropertyGraphStore
from llama_index.graph_stores.neo4j import Neo4jGraphStore, Neo4jPropertyGraphStore

ENTITIES = {"Ada": "PERSON", "Acme": "COMPANY", "Oslo": "CITY"}
WORKS, BASED = ("Ada", "WORKS_AT", "Acme"), ("Acme", "BASED_IN", "Oslo")
Stores = namedtuple("Stores", ["of_properties", "of_triplets"])


@pytest.fixture(params=["falkordb", "neo4j"])
def stores(request):
    """What opens a property graph store, and what opens one of plain triplets."""
    if request.param == "neo4j":
        _, url = request.getfixturevalue("bolt_server")
        classes, arguments = (Neo4jPropertyGraphStore, Neo4jGraphStore), ("neo4j", "password", url)
    else:
        url = f"redis://127.0.0.1:{request.getfixturevalue('server').port}"
        classes, arguments = (FalkorDBPropertyGraphStore, FalkorDBGraphStore), (url,)
    return Stores(*(partial(store, *arguments) for store in classes))


@pytest.fixture
def store(stores):
    with closing(stores.of_properties()) as store:
        chunk = ChunkNode(text="Ada works at Acme", id_="chunk", embedding=embed("Ada works"))
        entities = [
            EntityNode(
                name=name,
                label=label,
                embedding=embed(name),
                properties={"letters": len(name), "triplet_source_id": "chunk"},
            )
            for name, label in ENTITIES.items()
        ]
        store.upsert_nodes([chunk, *entities])
        store.upsert_relations(
            [
                Relation(source_id=source, label=label, target_id=target, properties={"year": 2020})
                for source, label, target in (WORKS, BASED)
            ]
        )
        yield store


def named(triplets):
    return {(source.id, relation.label, target.id) for source, relation, target in triplets}


def test_nodes_and_triplets(store):
    [ada] = store.get(ids=["Ada"])
    # Here the Neo4j store takes a node's first label, which is one that it gives to all.
    label = "__Node__" if isinstance(store, Neo4jPropertyGraphStore) else "PERSON"
    assert (ada.label, ada.properties["letters"]) == (label, 3)
    assert store.get_triplets(entity_names=["Ada"])[0][0].label == "PERSON"
    assert {node.id for node in store.get(properties={"letters": 4})} == {"Acme", "Oslo"}
    assert store.get(ids=["chunk"])[0].text == "Ada works at Acme"
    assert named(store.get_triplets(entity_names=["Acme"])) == {WORKS, BASED}
    assert named(store.get_triplets(relation_names=["BASED_IN"])) == {BASED}
    assert named(store.get_rel_map([ada], depth=1)) == {WORKS}
    assert named(store.get_rel_map([ada], depth=2)) == {WORKS, BASED}


def test_upserts_keep_what_they_do_not_name(store):
    store.upsert_nodes([EntityNode(name="Ada", label="PERSON", properties={"born": 1986})])
    text = "MATCH (p:PERSON) RETURN p.born AS born, p.embedding IS NOT NULL AS embedded"
    assert store.structured_query(text) == [{"born": 1986, "embedded": True}]


def test_vector_queries(store):
    query = VectorStoreQuery(query_embedding=embed("Oslo"), similarity_top_k=2)
    nodes, scores = store.vector_query(query)
    assert (len(nodes), nodes[0].id, scores[0]) == (2, "Oslo", pytest.approx(1, abs=1e-5))
    query.filters = MetadataFilters(filters=[MetadataFilter(key="letters", value=3)])
    assert [node.id for node in store.vector_query(query)[0]] == ["Ada"]


def test_schema_after_reopening(store, stores):
    with closing(stores.of_properties()) as reopened:
        schema = reopened.get_schema()
        assert {"start": "PERSON", "type": "WORKS_AT", "end": "COMPANY"} in schema["relationships"]
        assert "letters" in str(schema["node_props"]["CITY"])
        assert "year" in reopened.get_schema_str()


@pytest.mark.parametrize("stores", ["neo4j"], indirect=True)
def test_the_enhanced_schema_lists_values(store, stores):
    with closing(stores.of_properties(enhanced_schema=True)) as reopened:
        properties = {one["property"]: one for one in reopened.get_schema()["node_props"]["CITY"]}
        assert properties["name"]["values"] == ["Oslo"]
        assert properties["letters"]["type"] == "INTEGER"
        assert reopened.get_schema()["metadata"]["index"]


def test_deletes(store):
    store.delete(relation_names=["BASED_IN"])
    assert named(store.get_triplets(entity_names=["Acme"])) == {WORKS}
    store.delete(entity_names=["Ada"])
    assert {node.id for node in store.get(ids=list(ENTITIES))} == {"Acme", "Oslo"}


def test_the_store_of_plain_triplets(stores):
    with closing(stores.of_triplets()) as store:
        for triplet in (WORKS, BASED, WORKS):
            store.upsert_triplet(*triplet)
        assert store.get("Ada") == [["WORKS_AT", "Acme"]]
        assert ["WORKS_AT", "Acme", "BASED_IN", "Oslo"] in store.get_rel_map(["Ada"])["Ada"]
        assert "BASED_IN" in store.get_schema(refresh=True)
        store.delete(*WORKS)
        assert store.get("Ada") == []
