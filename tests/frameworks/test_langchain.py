"""langchain-falkordb: the graph, the vector store, chat history and checkpoints."""

import operator
from typing import Annotated, TypedDict

import pytest
from embedder import embed
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_falkordb import (
    FalkorDBChatMessageHistory,
    FalkorDBGraph,
    FalkorDBSaver,
    FalkorDBVector,
    SearchType,
)
from langchain_falkordb.graphs.graph_document import GraphDocument, Node, Relationship
from langgraph.graph import START, StateGraph

TEXTS = {"cats": "cats chase mice", "dogs": "dogs chase balls", "rain": "rain falls in Bergen"}


class Embedder(Embeddings):
    def embed_documents(self, texts):
        return list(map(embed, texts))

    def embed_query(self, text):
        return embed(text)


def vector_store(address, **options):
    metadata = [{"rank": rank} for rank in range(len(TEXTS))]
    return FalkorDBVector.from_texts(
        list(TEXTS.values()),
        Embedder(),
        metadata,
        ids=list(TEXTS),
        database="g",
        **address,
        **options,
    )


def texts(documents):
    return [document.page_content for document in documents]


def test_graph_documents_and_schema(address):
    graph = FalkorDBGraph("g", **address)
    ada = Node(id="Ada", type="Person", properties={"born": 1986})
    acme = Node(id="Acme", type="Company")
    job = Relationship(source=ada, target=acme, type="WORKS_AT", properties={"since": 2020})
    document = GraphDocument(nodes=[ada, acme], relationships=[job], source=Document("Ada works"))
    for _ in range(2):
        graph.add_graph_documents([document], include_source=True)
    assert graph.query("MATCH (p)-[w:WORKS_AT]->(c) RETURN p.born, w.since, c.id") == [
        [1986, 2020, "Acme"]
    ]
    graph.refresh_schema()
    for name in ("Person", "Company", "WORKS_AT", "MENTIONS", "born", "since"):
        assert name in graph.get_schema


@pytest.mark.parametrize("search_type", [SearchType.VECTOR, SearchType.HYBRID])
def test_search(address, search_type):
    store = vector_store(address, search_type=search_type)
    [best] = store.similarity_search("mice", k=1)
    assert (best.page_content, best.metadata["rank"]) == (TEXTS["cats"], 0)

    reopened = FalkorDBVector.from_existing_index(
        Embedder(), "Chunk", search_type, database="g", **address
    )
    assert texts(reopened.similarity_search("Bergen", k=1)) == [TEXTS["rain"]]


def test_scores_filters_and_diversity(address):
    store = vector_store(address)
    scored = store.similarity_search_with_score(TEXTS["dogs"], k=3)
    assert texts(document for document, _ in scored) == [TEXTS[k] for k in ("dogs", "cats", "rain")]
    assert texts(store.similarity_search("mice", filter={"rank": 1})) == [TEXTS["dogs"]]
    diverse = store.max_marginal_relevance_search(TEXTS["dogs"], k=2, lambda_mult=0.1)
    assert texts(diverse) == [TEXTS["dogs"], TEXTS["rain"]]


def test_updates_and_deletes(address):
    store = vector_store(address)
    store.add_texts(["cats sleep all day"], ids=["cats"])
    assert texts(store.get_by_ids(["cats"])) == ["cats sleep all day"]
    assert texts(store.similarity_search("sleep", k=1)) == ["cats sleep all day"]
    store.delete(["cats", "dogs"])
    assert texts(store.similarity_search("sleep")) == [TEXTS["rain"]]


def test_embedding_an_existing_graph(address, graph):
    graph.query("UNWIND $texts AS text CREATE (:Note {body: text})", {"texts": [*TEXTS.values()]})
    store = FalkorDBVector.from_existing_graph(
        Embedder(), "g", "Note", "embedding", ["body"], **address
    )
    [best] = store.similarity_search("Bergen", k=1)
    assert TEXTS["rain"] in best.page_content


def test_chat_history(address):
    history = FalkorDBChatMessageHistory("session", window=1, **address)
    for turn in range(2):
        history.add_user_message(f"question {turn}")
        history.add_ai_message(f"answer {turn}")
    assert [m.content for m in history.messages] == ["answer 0", "question 1", "answer 1"]
    history.clear()
    assert history.messages == []


def test_checkpoints(address):
    class State(TypedDict):
        steps: Annotated[list, operator.add]

    builder = StateGraph(State)
    builder.add_node("count", lambda state: {"steps": [len(state["steps"])]})
    builder.add_edge(START, "count")
    thread = {"configurable": {"thread_id": "one"}}
    for expected in ([0], [0, 1]):
        saver = FalkorDBSaver(**address)
        assert builder.compile(saver).invoke({"steps": []}, thread) == {"steps": expected}
    assert len(list(saver.list(thread, limit=4))) == 4
    saver.delete_thread("one")
    assert saver.get_tuple(thread) is None
