"""Graphiti's FalkorDB and Neo4j drivers: set-up, bulk writes, each kind of search, and teardown."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from embedder import embed
from graphiti_core import Graphiti
from graphiti_core.cross_encoder import CrossEncoderClient
from graphiti_core.driver.falkordb_driver import FalkorDriver
from graphiti_core.driver.neo4j_driver import Neo4jDriver
from graphiti_core.edges import CommunityEdge, EntityEdge, EpisodicEdge
from graphiti_core.embedder import EmbedderClient
from graphiti_core.llm_client import LLMClient
from graphiti_core.nodes import CommunityNode, EntityNode, EpisodeType, EpisodicNode
from graphiti_core.search import search_config_recipes as recipes
from graphiti_core.search import search_utils as search
from graphiti_core.search.search_filters import ComparisonOperator, DateFilter, SearchFilters
from graphiti_core.utils.bulk_utils import add_nodes_and_edges_bulk
from graphiti_core.utils.maintenance.community_operations import get_community_clusters
from graphiti_core.utils.maintenance.graph_data_operations import clear_data

GROUP = "team-1"
NOW = datetime(2024, 5, 1, tzinfo=UTC)
COMMON = {"group_id": GROUP, "created_at": NOW}
ANY = SearchFilters()
ENTITIES = {"ada": "Person", "bo": "Person", "acme": "Company", "oslo": "City"}
FACTS = {
    "works": ("ada", "acme", "Ada builds rockets at Acme"),
    "knows": ("bo", "ada", "Bo plays chess with Ada"),
    "based": ("acme", "oslo", "Acme has offices in Oslo"),
}


class Embedder(EmbedderClient):
    async def create(self, input_data):
        return embed(input_data if isinstance(input_data, str) else input_data[0])


class Reranker(CrossEncoderClient):
    async def rank(self, query, passages):
        scores = {
            p: sum(a * b for a, b in zip(embed(query), embed(p), strict=True)) for p in passages
        }
        return sorted(scores.items(), key=lambda item: -item[1])


class NoModel(LLMClient):
    async def _generate_response(self, *arguments, **options):
        raise AssertionError("these tests use no language model")


async def start(connect):
    driver = connect()
    graphiti = Graphiti(
        graph_driver=driver, llm_client=NoModel(None), embedder=Embedder(), cross_encoder=Reranker()
    )
    await graphiti.build_indices_and_constraints()
    await write(driver)
    return graphiti


async def write(driver):
    episode = EpisodicNode(
        uuid="chat",
        name="chat",
        source=EpisodeType.text,
        source_description="a chat",
        content="Ada talked about rockets",
        valid_at=NOW,
        entity_edges=["works"],
        **COMMON,
    )
    mentions = [
        EpisodicEdge(uuid=f"in-{name}", source_node_uuid="chat", target_node_uuid=name, **COMMON)
        for name in ("ada", "acme")
    ]
    entities = [
        EntityNode(uuid=name, name=name.title(), labels=[label], attributes={"rank": 1}, **COMMON)
        for name, label in ENTITIES.items()
    ]
    facts = [
        EntityEdge(
            uuid=name,
            name=name.upper(),
            source_node_uuid=source,
            target_node_uuid=target,
            fact=fact,
            episodes=["chat"],
            valid_at=NOW + timedelta(days=day),
            **COMMON,
        )
        for day, (name, (source, target, fact)) in enumerate(FACTS.items())
    ]
    await add_nodes_and_edges_bulk(driver, [episode], mentions, entities, facts, Embedder())
    name = "rocket makers"
    await CommunityNode(uuid="makers", name=name, name_embedding=embed(name), **COMMON).save(driver)
    member = CommunityEdge(
        uuid="member", source_node_uuid="makers", target_node_uuid="ada", **COMMON
    )
    await member.save(driver)


@pytest.fixture
def wait():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture(params=["falkordb", "neo4j"])
def database(request):
    """The graph, and a way to connect Graphiti to it."""
    if request.param == "neo4j":
        server, url = request.getfixturevalue("bolt_server")
        return server.graph("neo4j"), lambda: Neo4jDriver(url, "neo4j", "password")
    server, address = map(request.getfixturevalue, ("server", "address"))
    return server.graph(GROUP), lambda: FalkorDriver(**address, database=GROUP)


@pytest.fixture
def graph(database):
    return database[0]


@pytest.fixture
def graphiti(database, wait):
    graphiti = wait(start(database[1]))
    yield graphiti
    wait(graphiti.close())


@pytest.fixture
def driver(graphiti):
    return graphiti.driver


@pytest.fixture
def found(wait):
    """The uuids that a search gives, in order."""
    return lambda searching: [item.uuid for item in wait(searching)]


def test_setting_up_and_writing_again_changes_nothing(graphiti, driver, wait, graph):
    counts = "MATCH (n) OPTIONAL MATCH (n)-[e]->() RETURN count(DISTINCT n), count(e)"
    assert graph.rows(counts) == [[6, 6]]
    wait(graphiti.build_indices_and_constraints())
    wait(write(driver))
    assert graph.rows(counts) == [[6, 6]]


def test_what_was_written_is_read_back(graphiti, driver, wait, found):
    ada = wait(EntityNode.get_by_uuid(driver, "ada"))
    assert (ada.name, set(ada.labels), ada.created_at) == ("Ada", {"Entity", "Person"}, NOW)
    assert ada.attributes["rank"] == 1
    wait(ada.load_name_embedding(driver))
    assert ada.name_embedding == pytest.approx(embed("Ada"), abs=1e-5)
    ada.summary = "An engineer"
    wait(ada.save(driver))
    assert wait(EntityNode.get_by_uuid(driver, "ada")).summary == "An engineer"

    assert wait(EntityEdge.get_by_uuid(driver, "works")).fact == FACTS["works"][2]
    assert sorted(found(EntityEdge.get_by_node_uuid(driver, "ada"))) == ["knows", "works"]
    assert found(graphiti.retrieve_episodes(NOW, group_ids=[GROUP])) == ["chat"]
    episode = wait(EpisodicNode.get_by_uuid(driver, "chat"))
    assert sorted(found(search.get_mentioned_nodes(driver, [episode]))) == ["acme", "ada"]
    assert found(search.get_communities_by_nodes(driver, [ada])) == ["makers"]


def test_full_text_search(driver, found):
    assert found(search.node_fulltext_search(driver, "Who is Ada?", ANY, [GROUP])) == ["ada"]
    assert found(search.edge_fulltext_search(driver, "playing chess", ANY, [GROUP])) == ["knows"]
    assert found(search.episode_fulltext_search(driver, "rockets", ANY, [GROUP])) == ["chat"]
    assert found(search.community_fulltext_search(driver, "makers", [GROUP])) == ["makers"]
    assert found(search.node_fulltext_search(driver, "Ada", ANY, ["team-2"])) == []


def test_similarity_search(driver, found):
    assert found(search.node_similarity_search(driver, embed("oslo"), ANY, [GROUP])) == ["oslo"]
    offices = embed("offices in Oslo")
    assert found(search.edge_similarity_search(driver, offices, None, None, ANY)) == ["based"]
    assert found(search.community_similarity_search(driver, embed("makers"))) == ["makers"]


def test_breadth_first_search(driver, found):
    assert set(found(search.node_bfs_search(driver, ["bo"], ANY, 2, [GROUP]))) == {"ada", "acme"}
    assert set(found(search.edge_bfs_search(driver, ["bo"], 2, ANY, [GROUP]))) == {"knows", "works"}


def test_filters(driver, found):
    companies = SearchFilters(node_labels=["Company", "City"])
    assert found(search.node_fulltext_search(driver, "Ada Acme", companies, [GROUP])) == ["acme"]
    later = DateFilter(date=NOW, comparison_operator=ComparisonOperator.greater_than)
    for filters in (SearchFilters(valid_at=[[later]]), SearchFilters(edge_types=["KNOWS"])):
        assert found(search.edge_fulltext_search(driver, "Ada", filters, [GROUP])) == ["knows"]


@pytest.mark.parametrize("recipe", [name for name in vars(recipes) if "_HYBRID_SEARCH_" in name])
def test_every_recipe(graphiti, wait, recipe):
    config = getattr(recipes, recipe).model_copy(update={"reranker_min_score": -1})
    # Both forms, since the Neo4j driver's indexes do not stem.
    results = wait(graphiti.search_("Ada rocket rockets", config, [GROUP], center_node_uuid="bo"))
    for is_searched, items, expected in (
        (config.node_config, results.nodes, "ada"),
        (config.edge_config, results.edges, "works"),
        (config.episode_config, results.episodes, "chat"),
        (config.community_config, results.communities, "makers"),
    ):
        assert (expected in [item.uuid for item in items]) == bool(is_searched)


def test_clusters(driver, wait):
    clusters = wait(get_community_clusters(driver, [GROUP]))
    assert sorted(node.uuid for cluster in clusters for node in cluster) == sorted(ENTITIES)


def test_teardown(graphiti, driver, wait, found, graph):
    wait(graphiti.remove_episode("chat"))
    assert found(EntityEdge.get_by_uuids(driver, ["works", "knows"])) == []
    assert sorted(found(EntityNode.get_by_group_ids(driver, [GROUP]))) == ["bo", "oslo"]

    wait(clear_data(driver))
    assert graph.value("MATCH (n) RETURN count(n)") == 0


@pytest.mark.parametrize("database", ["falkordb"], indirect=True)
def test_dropping_indexes(driver, wait, graph):
    """What its Neo4j driver sends for this is not Cypher."""
    # Each call drops one kind of index from a property, and some have two.
    wait(driver.delete_all_indexes())
    wait(driver.delete_all_indexes())
    assert graph.rows("CALL db.indexes()") == []
