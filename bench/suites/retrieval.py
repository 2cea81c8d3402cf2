"""Retrieval over a language model's embeddings, with and without a filter, against faiss too."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import mean, median

import numpy as np

from ..answers import check
from ..data import documents
from ..data.dataset import Array
from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Figure, Row, Table, Target, Targets, Unit
from ..run import Run, progress
from ..systems import wire
from ..systems.faiss_index import FAISS, FaissIndex, Search
from ..systems.server import Server
from .vectors import RECALL_GOAL, RECALL_SLACK, WIDTHS, nearest

DIMENSIONS = 1536
QUERIES = 50
PASSES = 5
BATCH, BATCHES = 100, 10
GOAL, FILTER_GOAL = 1.5, 0.5

BUILD, INGEST = "build the index", f"add vectors in batches of {BATCH}"
PERCENTS = {"top 10": 100, "top 10 of the 10% that pass": 10, "top 10 of the 1% that pass": 1}
RECALL = "recall under a filter"

CREATE = f"""CREATE VECTOR INDEX FOR (d:Doc) ON (d.embedding)
    OPTIONS {{dimension: {DIMENSIONS}, similarityFunction: 'cosine'}}"""
FETCH = """CALL db.idx.vector.queryNodes('Doc', 'embedding', $k, vecf32($query)) YIELD node AS d
    WHERE d.share < $share RETURN d.id LIMIT 10"""
SORT = """WITH vecf32($query) AS query MATCH (d:Doc) WHERE d.share < $share
    RETURN d.id ORDER BY vec.cosineDistance(d.embedding, query) LIMIT 10"""
ADD = "UNWIND $rows AS row CREATE (:Doc {id: row.id, embedding: vecf32(row.embedding)})"

Ways = Iterable[Iterable[tuple[str, Search]]]


@dataclass
class Trial:
    way: str
    search: Search
    recall: float
    seconds: float


def tables(run: Run) -> Iterator[Table]:
    if not run.wants(BUILD, INGEST, RECALL, *PERCENTS):
        return
    dataset = run.generate(documents.passages, max(2000, run.options.sized(30_000)), DIMENSIONS)
    columns = dataset.nodes["Doc"]
    queries = documents.embeddings(QUERIES, 1, DIMENSIONS)
    method = (
        f"On {dataset.count('Doc'):,} generated vectors of {DIMENSIONS:,} dimensions, sent with all"
        f" their digits. Each peer searches in its fastest way that has a recall of {RECALL_GOAL}"
        " under a filter, and Semigraph's recall without one."
        " The servers have a range index on the filter's property. faiss has no round trip, and"
        " is given the filter as a finished bitmap."
    )
    with ExitStack() as stack:
        servers = [stack.enter_context(run.server(name, dataset)) for name in run.server_names]
        library = FaissIndex(DIMENSIONS, run.options.threads)
        progress(BUILD)
        rows = [Row(BUILD, {s.name: Figure(s.create_index(CREATE)) for s in servers})]
        rows[0].figures[FAISS] = Figure(library.add(columns["embedding"]))

        for case, percent in PERCENTS.items():
            if run.wants(case):
                progress(case)
                passes = columns["share"] < percent / 100
                ways = {server.name: _ways(server, queries, percent / 100) for server in servers}
                ways[FAISS] = library.ways(queries, passes if percent < 100 else None)
                truth = _nearest_of(passes, columns["embedding"], queries)
                rows.append(_at_best(case, ways, truth))

        targets = []
        if run.has_semigraph() and run.wants(RECALL):
            progress(RECALL)
            targets = list(_recalls(servers[0], columns, queries))
        if run.wants(INGEST):
            progress(INGEST)
            rows.append(_ingest(servers, library, dataset.count("Doc")))

    table = Comparison("Retrieval", Unit.SECONDS, {FALKORDB: GOAL, FAISS: GOAL}, rows, method)
    yield table
    for row in rows:
        if PERCENTS.get(row.name, 100) < 100 and (ratio := table.ratio(row, FAISS)):
            targets.append(Target(f"{row.name}, vs faiss", ratio.value, Unit.RATIO, FILTER_GOAL))
    if targets:
        yield Targets("Filtered search", targets)


def _nearest_of(passes: Array, stored: Array, queries: Array) -> Array:
    ids: Array = np.flatnonzero(passes)[nearest(stored[passes], queries)]
    return ids


def _asking(server: Server, queries: Array, text: str, **parameters: object) -> Search:
    commands = [
        wire.query("GRAPH.RO_QUERY", text, {**parameters, "query": query})
        for query in queries.tolist()
    ]

    def search() -> list[tuple[float, list[int]]]:
        replies = [server.redis.timed_query(command) for command in commands]
        return [(seconds, [node for (node,) in wire.rows_of(it)]) for seconds, it in replies]

    return search


def _masked(server: Server, queries: Array, key: str, share: float) -> Search:
    ((name,),) = server.rows("CYPHER 5 SHOW VECTOR INDEXES YIELD name RETURN name")
    condition = f"WHERE d.{key} < $share" if share < 1 else ""
    search = f"SEARCH d IN (VECTOR INDEX {name} FOR $query {condition} LIMIT 10)"
    return _asking(server, queries, f"MATCH (d:Doc) {search} RETURN d.id", share=share)


def _ways(server: Server, queries: Array, share: float) -> Ways:
    if server.name == SEMIGRAPH:
        return [[("SEARCH", _masked(server, queries, "share", share))]]
    counts = (int(width / share) for width in WIDTHS)
    fetch = (
        (f"the nearest {k}", _asking(server, queries, FETCH, k=k, share=share)) for k in counts
    )
    if share == 1:
        return [fetch]
    return [[("sorting those that pass", _asking(server, queries, SORT, share=share))], fetch]


def _try(way: str, search: Search, truth: Array) -> Trial:
    results = search()
    pairs = zip(results, truth, strict=True)
    recall = mean(len(set(found) & set(best)) / 10 for (_, found), best in pairs)
    return Trial(way, search, recall, median(seconds for seconds, _ in results))


def _fastest(ways: Ways, truth: Array, recall: float) -> Trial | None:
    """Of the ways that reach the recall. A series is left once it is far behind."""
    best = None
    for series in ways:
        for way, search in series:
            trial = _try(way, search, truth)
            if trial.recall >= recall:
                warm = _try(way, search, truth)
                if best is None or warm.seconds < best.seconds:
                    best = warm
                break
            if best and trial.seconds > 2 * best.seconds:
                break
    return best


def _at_best(case: str, ways: dict[str, Ways], truth: Array) -> Row:
    """Semigraph comes first, if it takes part."""
    row, chosen, recall = Row(case), {}, RECALL_GOAL
    for system, own in ways.items():
        if trial := _fastest(own, truth, recall):
            chosen[system] = trial
            if system == SEMIGRAPH and PERCENTS[case] == 100:
                recall = max(recall, trial.recall - RECALL_SLACK)
            row.notes.append(f"{system}'s recall is {trial.recall:.3f}, by {trial.way}.")
        else:
            row.fail(system, f"its recall is under {recall:.3f}")
    # The systems take turns, so that a slow moment of the machine hits them alike.
    passes = [[_try(it.way, it.search, truth) for it in chosen.values()] for _ in range(PASSES)]
    for system, trials in zip(chosen, zip(*passes, strict=True), strict=True):
        row.figures[system] = Figure(median(trial.seconds for trial in trials))
    return row


def _recalls(server: Server, columns: dict[str, Array], queries: Array) -> Iterator[Target]:
    """The lowest over selectivities. `leaning` is a vector's rank along one direction."""
    stored, leaning = columns["embedding"], columns["leaning"]
    others = documents.embeddings(20 * QUERIES, 2, DIMENSIONS)
    by_leaning = others[np.argsort(documents.leaning(others))]
    kinds = {
        "unrelated to the vectors": ("share", columns["share"], queries),
        "that follows the vectors": ("leaning", leaning, queries),
        "that holds the query's neighbours": ("leaning", leaning, by_leaning[:QUERIES]),
        "far from the query": ("leaning", leaning, by_leaning[-QUERIES:]),
    }
    shares = [share for share in (0.001, 0.01, 0.1, 0.3, 0.6, 0.9) if share * len(stored) >= 20]
    for kind, (key, values, asked) in kinds.items():
        recalls = []
        for share in shares:
            search = _masked(server, asked, key, share)
            truth = _nearest_of(values < share, stored, asked)
            recalls.append(_try(kind, search, truth).recall)
        detail = f"lowest, from {shares[0]:.1%} to {shares[-1]:.0%}"
        yield Target(f"{RECALL} {kind}", min(recalls), Unit.FRACTION, RECALL_GOAL, detail=detail)


def _ingest(servers: list[Server], library: FaissIndex, count: int) -> Row:
    """The median time of a batch."""
    batches = np.split(documents.embeddings(BATCH * BATCHES, 3, DIMENSIONS), BATCHES)
    row = Row(INGEST)
    for server in servers:
        times = []
        for number, batch in enumerate(batches):
            pairs = enumerate(batch.tolist(), count + number * BATCH)
            times.append(server.write(ADD, rows=[{"id": i, "embedding": v} for i, v in pairs]))
        last = "CALL db.idx.vector.queryNodes('Doc', 'embedding', 200, vecf32($v)) YIELD node"
        found = server.rows(f"{last} RETURN node.id LIMIT 1", v=batches[-1][-1].tolist())
        check(found, [(count + BATCH * BATCHES - 1,)])
        row.figures[server.name] = Figure(median(times))
    row.figures[FAISS] = Figure(median(library.add(batch) for batch in batches))
    return row
