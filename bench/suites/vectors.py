"""Vector search: the index's recall and speed, and the exact scan."""

from collections.abc import Iterator
from contextlib import ExitStack
from statistics import mean, median

import numpy as np

from ..data import documents
from ..data.dataset import Array, Dataset
from ..options import FALKORDB, SEMIGRAPH
from ..reads import Read, measure
from ..results import Comparison, Figure, Row, Table, Target, Targets, Unit
from ..run import Run, progress
from ..systems.server import Server
from .indexes import BUILD_GOAL, WRITE_GOAL, single_writes

QUERIES = 200
PASSES = 9
RECALL_GOAL = 0.95
RECALL_SLACK = 0.005
"""How far below Semigraph's recall FalkorDB's still counts as equal."""
# FalkorDB fixes its search width when the index is made, but widens it to k.
WIDTHS = (10, 15, 20, 30, 45, 65, 100, 150, 220, 330, 500, 750, 1000)

CREATE = f"""CREATE VECTOR INDEX FOR (d:Doc) ON (d.embedding)
    OPTIONS {{dimension: {documents.DIMENSIONS}, similarityFunction: 'cosine'}}"""
SEARCH = """CALL db.idx.vector.queryNodes('Doc', 'embedding', $k, vecf32($query))
    YIELD node RETURN node.id LIMIT 10"""
SCAN, BUILD = "exact cosine top 10", "vector index build"
QUERY, WRITE = "vector query at equal recall", "create a node with a vector index"
RECALL, CHURNED = "recall@10", "recall@10, a third deleted or replaced"


def tables(run: Run) -> Iterator[Table]:
    if not run.wants(SCAN, BUILD, QUERY, WRITE, RECALL, CHURNED):
        return
    dataset = run.dataset("vectors")
    method = f"On {dataset.count('Doc'):,} generated vectors of {documents.DIMENSIONS} dimensions."
    queries = documents.embeddings(QUERIES, seed=1).astype(float).round(5)
    with ExitStack() as stack:
        servers = [stack.enter_context(run.server(name, dataset)) for name in run.server_names]
        if run.wants(SCAN):
            rows = [measure(run, dataset, _scan(dataset, queries[:3]), servers)]
            yield Comparison("Exact vector scan", Unit.SECONDS, {FALKORDB: 5}, rows, method)
        if not run.wants(BUILD, QUERY, WRITE, RECALL, CHURNED):
            return

        progress(BUILD)
        rows = [Row(BUILD, {s.name: Figure(s.create_index(CREATE)) for s in servers})]
        yield Comparison("Vector index build", Unit.SECONDS, BUILD_GOAL, rows, method)

        stored = dataset.nodes["Doc"]["embedding"]
        truth = nearest(stored, queries)
        row, recalls = _at_equal_recall(servers, queries, truth)
        yield Comparison("Vector queries", Unit.SECONDS, {FALKORDB: 2}, [row], method)

        if run.has_semigraph():
            targets = [Target(RECALL, recalls[SEMIGRAPH], Unit.FRACTION, RECALL_GOAL)]
            if run.wants(CHURNED):
                truth = nearest(_churn(servers[0], stored), queries)
                recall = _search(servers[0], queries, truth, 10)[0]
                targets.append(Target(CHURNED, recall, Unit.FRACTION, RECALL_GOAL))
            yield Targets("Recall with default options", targets)

        if run.wants(WRITE):
            text = "CREATE (:Doc {embedding: vecf32($value)})"
            values = documents.embeddings(1000, seed=3).astype(float).round(5).tolist()
            times = {s.name: Figure(single_writes(s, text, values, "Doc")) for s in servers}
            rows = [Row(WRITE, dict(times))]
            yield Comparison("Single write, vector index", Unit.SECONDS, WRITE_GOAL, rows)


def nearest(stored: Array, queries: Array) -> Array:
    """Stored vectors have length 1, or 0 where deleted, so the dot product orders them."""
    return np.argsort(-(queries @ stored.T), axis=1)[:, :10]


def _scan(dataset: Dataset, queries: Array) -> Read:
    stored = dataset.nodes["Doc"]["embedding"]
    ranked = "RETURN d.id ORDER BY vec.cosineDistance(d.embedding, {}) LIMIT 10"
    return Read(
        SCAN,
        f"MATCH (d:Doc) {ranked.format('vecf32($query)')}",
        lambda query: [(node,) for node in nearest(stored, np.array([query]))[0]],
        [{"query": query} for query in queries.tolist()],
        {FALKORDB: [f"WITH vecf32($query) AS query MATCH (d:Doc) {ranked.format('query')}"]},
    )


def _search(server: Server, queries: Array, truth: Array, k: int) -> tuple[float, float]:
    """The mean recall@10, and the median time."""
    results = [server.read(SEARCH, {"k": k, "query": query}) for query in queries.tolist()]
    found = [{node for (node,) in result.rows} for result in results]
    recall = mean(len(ids & set(best)) / 10 for ids, best in zip(found, truth, strict=True))
    return recall, median(result.seconds for result in results)


def _at_equal_recall(
    servers: list[Server], queries: Array, truth: Array
) -> tuple[Row, dict[str, float]]:
    """Also gives each system's recall with default options."""
    row = Row(QUERY)
    defaults = {server.name: _search(server, queries, truth, 10)[0] for server in servers}
    wanted = defaults.get(SEMIGRAPH, RECALL_GOAL) - RECALL_SLACK
    widths, recalls = {}, {}
    for server in servers:
        for k in WIDTHS:
            widths[server.name], recalls[server.name] = k, _search(server, queries, truth, k)[0]
            if recalls[server.name] >= wanted:
                break
    # A pass is short, so the systems take turns, and a slow moment of the machine hits them alike.
    passes = [
        [_search(s, queries, truth, widths[s.name])[1] for s in servers] for _ in range(PASSES)
    ]
    for server, times in zip(servers, zip(*passes, strict=True), strict=True):
        k, recall = widths[server.name], recalls[server.name]
        row.figures[server.name] = Figure(median(times), is_lower_bound=recall < wanted)
        wider = f", and {recall:.3f} as timed, asking for {k} and keeping 10" if k > 10 else ""
        row.notes.append(
            f"{server.name}'s recall is {defaults[server.name]:.3f} by default{wider}."
        )
    return row, defaults


def _churn(server: Server, stored: Array) -> Array:
    """Deletes a sixth of the vectors and replaces another sixth. Gives what is then stored."""
    progress(CHURNED)
    stored = stored.copy()
    server.write("MATCH (d:Doc) WHERE d.id % 6 = 0 DELETE d")
    stored[0::6] = 0
    replaced = np.arange(1, len(stored), 6)
    stored[replaced] = documents.embeddings(len(replaced), seed=2)
    text = "UNWIND $rows AS row MATCH (d:Doc {id: row.id}) SET d.embedding = vecf32(row.embedding)"
    for ids in np.array_split(replaced, 20):
        rows = [{"id": int(i), "embedding": stored[i].astype(float).round(6).tolist()} for i in ids]
        server.write(text, rows=rows)
    return stored
