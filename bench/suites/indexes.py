"""Range and full-text indexes: building them, searching them, and keeping them current."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from ..answers import check
from ..data.dataset import Array, Dataset
from ..options import FALKORDB
from ..reads import METHOD, Read, measure
from ..results import Comparison, Figure, Row, Table, Unit
from ..run import Run
from ..systems import traffic, wire
from ..systems.server import Server

BUILD_GOAL = {FALKORDB: 3.0}
WRITE_GOAL = {FALKORDB: 1.0}
BATCH = 1000
SEARCH = (
    "CALL db.idx.fulltext.queryNodes('Doc', $query) YIELD node RETURN count(node), sum(node.id)"
)
SEARCHES = {
    "full-text, one word": "{0}",
    "full-text, two words": "{0} {5}",
    "full-text, any of five words": "{0}|{1}|{2}|{3}|{4}",
    "full-text, a phrase": '"{0} {1}"',
    "full-text, a prefix": "{0:.4}*",
}


def tables(run: Run) -> Iterator[Table]:
    yield from range_index(run)
    yield from full_text_index(run)


def single_writes(server: Server, text: str, values: list[object], label: str) -> float:
    """The median time of a CREATE of each value, or of as many as fit in two seconds."""
    count = f"MATCH (n:{label}) RETURN count(n)"
    ((before,),) = server.rows(count)
    commands = (wire.query("GRAPH.QUERY", text, {"value": value}) for value in values)
    times = traffic.latencies(server.port, commands, 1, traffic.for_seconds(2))
    check(server.rows(count), [(before + len(times),)])
    return traffic.percentile(times, 50)


def range_index(run: Run) -> Iterator[Table]:
    builds = {"range index on integers": "age", "range index on strings": "name"}
    merge, write = f"MERGE in batches of {BATCH:,}", "create a node with a range index"

    def steps(server: Server) -> Iterator[tuple[str, float]]:
        people = run.dataset("star").nodes["Person"]
        for name, key in builds.items():
            seconds = server.create_index(f"CREATE INDEX FOR (p:Person) ON (p.{key})")
            value = people[key][0].decode() if key == "name" else int(people[key][0])
            found = server.rows(f"MATCH (p:Person {{{key}: $value}}) RETURN count(p)", value=value)
            check(found, [(np.sum(people[key] == people[key][0]),)])
            yield name, seconds

        count = len(people["id"])
        ids = np.random.default_rng(0).choice(2 * count, count // 20, replace=False).tolist()
        text = "UNWIND $rows AS row MERGE (p:Person {id: row.id}) SET p.score = row.score"
        batches = [ids[start : start + BATCH] for start in range(0, len(ids), BATCH)]
        times = [server.write(text, rows=[{"id": i, "score": 2.5} for i in b]) for b in batches]
        check(server.rows("MATCH (p:Person {score: 2.5}) RETURN count(p)"), [(len(ids),)])
        total = count + sum(i >= count for i in ids)
        check(server.rows("MATCH (p:Person) RETURN count(p)"), [(total,)])
        yield merge, sum(times) / len(times)

        values: list[object] = list(range(2 * count, 2 * count + 5000))
        yield write, single_writes(server, "CREATE (:Person {id: $value})", values, "Person")

    rows = run.on_each_server([*builds, merge, write], steps, "star")
    method = f"On {run.options.sized(1_000_000):,} nodes."
    for title, goal, names in (
        ("Range index build", BUILD_GOAL, list(builds)),
        ("Batched MERGE", {FALKORDB: 3.0}, [merge]),
        ("Single write, range index", WRITE_GOAL, [write]),
    ):
        yield Comparison(title, Unit.SECONDS, goal, [r for r in rows if r.name in names], method)


def full_text_index(run: Run) -> Iterator[Table]:
    build, write = Row("full-text index build"), Row("create a node with a full-text index")
    if not run.wants(build.name, write.name, *SEARCHES):
        return
    dataset = run.dataset("texts")
    method = f"On {dataset.count('Doc'):,} texts of 30 words."
    with ExitStack() as stack:
        servers = [stack.enter_context(run.server(name, dataset)) for name in run.server_names]
        for server in servers:
            seconds = server.create_index("CREATE FULLTEXT INDEX FOR (d:Doc) ON (d.text)")
            build.figures[server.name] = Figure(seconds)
        yield Comparison("Full-text index build", Unit.SECONDS, BUILD_GOAL, [build], method)

        reads = [read for read in searches(dataset) if run.wants(read.name)]
        rows = [measure(run, dataset, read, servers) for read in reads]
        method = f"{method} {METHOD}"
        yield Comparison("Full-text queries", Unit.SECONDS, {FALKORDB: 2}, rows, method)

        if run.wants(write.name):
            texts = dataset.nodes["Doc"]["text"][:5000].astype(str).tolist()
            for server in servers:
                seconds = single_writes(server, "CREATE (:Doc {text: $value})", texts, "Doc")
                write.figures[server.name] = Figure(seconds)
            yield Comparison("Single write, full-text index", Unit.SECONDS, WRITE_GOAL, [write])


def searches(dataset: Dataset) -> Iterator[Read]:
    """Query words come from the texts, so common words are asked for as often as they occur."""
    texts = dataset.nodes["Doc"]["text"]
    samples = [text.decode().split() for text in texts[:10]]

    def containing(words: str) -> Array:
        # Words have one length and a space between, so a match can only be of whole words.
        return np.strings.find(texts, words.encode()) >= 0

    def starting(prefix: str) -> Array:
        return np.strings.find(b" " + texts, f" {prefix}".encode()) >= 0

    def answer(query: str) -> list[tuple[int, int]]:
        if query.endswith("*"):
            found = starting(query[:-1])
        elif query.startswith('"'):
            found = containing(query.strip('"'))
        elif "|" in query:
            found = np.asarray(np.any([containing(word) for word in query.split("|")], axis=0))
        else:
            found = np.asarray(np.all([containing(word) for word in query.split()], axis=0))
        return [(found.sum(), np.flatnonzero(found).sum())]

    for name, form in SEARCHES.items():
        yield Read(name, SEARCH, answer, [{"query": form.format(*words)} for words in samples])
