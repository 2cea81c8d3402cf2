"""The algo.* procedures beside NetworKit and igraph. Each system's answer checks the others'."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import median

from ..data.dataset import Dataset
from ..data.people import People
from ..options import IGRAPH, NETWORKIT, SEMIGRAPH
from ..reads import SECONDS_NOT_REPEATED, SECONDS_OF_PASSES, time_query
from ..results import Comparison, Figure, Row, Table, Targets, Unit, quotient
from ..run import Run, progress
from ..systems import graph_libraries as cases
from ..systems.graph_libraries import LIBRARIES, Way
from ..systems.server import Server
from .traversal import START

FASTER = "the faster library"
FIRST_CALLS = 3
RANK_ERROR = 1e-6 * 0.85 / 0.15
"""How far from exact a rank can be after a round that changes all by 1e-6."""

EIGHT = {
    cases.PAGE_RANK: "CALL algo.pageRank(null, null) YIELD score RETURN max(score)",
    cases.BFS: f"{START} CALL algo.BFS(a, -1, null) YIELD nodes RETURN size(nodes)",
    cases.WEAK: "CALL algo.WCC() YIELD componentId RETURN count(DISTINCT componentId)",
    cases.STRONG: "CALL algo.SCC() YIELD componentId RETURN count(DISTINCT componentId)",
    cases.CLUSTERING: "CALL algo.clusteringCoefficient() YIELD coefficient RETURN sum(coefficient)",
    cases.CORES: "CALL algo.kCore() YIELD core RETURN sum(core)",
    cases.LABELS: f"CALL algo.labelPropagation({{maxIterations: {cases.LABEL_ROUNDS}}})"
    " YIELD communityId RETURN count(communityId)",
    cases.BETWEENNESS: f"CALL algo.betweenness({{samplingSize: {cases.SAMPLE}, samplingSeed: 1}})"
    " YIELD score RETURN count(score)",
}
DISTANCES = {
    cases.DISTANCES: f"{START} CALL algo.SSSP({{sourceNode: a, weightProp: 'weight'}})"
    " YIELD distance RETURN sum(distance)"
}
COMMUNITIES = {
    case: f"CALL algo.{case.lower()}({{weightProp: 'weight'}})"
    " YIELD modularity RETURN max(modularity)"
    for case in (cases.LOUVAIN, cases.LEIDEN)
}
QUERIES = EIGHT | DISTANCES | COMMUNITIES

METHOD = (
    "The libraries run in the benchmark's process on graphs that are already built, each by its"
    " fastest method; igraph uses one thread for most. Semigraph's time is a query's as the client"
    " sees it, with the projection kept from an earlier call. Label propagation and betweenness"
    " break ties or sample differently in each, so only their numbers of results are checked."
)


@dataclass
class Outcome:
    times: Row
    answers: dict[str, float] = field(default_factory=dict)
    first_call: float = 0.0
    """Semigraph's time when it has to build its projection."""


def tables(run: Run, dataset: Dataset) -> Iterator[Table]:
    outcomes = {case: Outcome(Row(case)) for case in QUERIES if run.wants(case)}
    if not (outcomes and run.has_semigraph() and run.options.graph_libraries):
        return
    _measure(run, dataset, outcomes)

    def rows(group: dict[str, str]) -> list[Row]:
        return [outcomes[case].times for case in group if case in outcomes]

    yield Comparison("Eight algorithms", Unit.SECONDS, {FASTER: 2.5}, rows(EIGHT), METHOD)
    yield Comparison("Distances from one node", Unit.SECONDS, {NETWORKIT: 1.5}, rows(DISTANCES))
    method = f"Weighted and undirected. Leiden makes {cases.LEIDEN_ITERATIONS} iterations in each."
    yield Comparison("Communities", Unit.SECONDS, {FASTER: 2}, rows(COMMUNITIES), method)

    qualities = [
        quotient(
            f"{case}, over {library}'s",
            outcomes[case].answers[SEMIGRAPH],
            outcomes[case].answers[library],
            Unit.FRACTION,
            at_least=0.99 if library == IGRAPH else None,
        )
        for case in COMMUNITIES
        if case in outcomes
        for library in run.options.graph_libraries
    ]
    yield Targets("Modularity", qualities)

    first_calls = [
        Row(case, {SEMIGRAPH: Figure(found.first_call), FASTER: found.times.figures[FASTER]})
        for case, found in outcomes.items()
    ]
    method = "Semigraph builds its projection anew. The libraries' graphs are still built already."
    yield Comparison("The first call after a write", Unit.SECONDS, {}, first_calls, method)


def _measure(run: Run, dataset: Dataset, outcomes: dict[str, Outcome]) -> None:
    people = People(dataset)
    (source,) = people.sample(1)
    with run.server(SEMIGRAPH, dataset) as server:
        for case, outcome in outcomes.items():
            progress(f"{case}: {SEMIGRAPH}")
            _time_semigraph(server, QUERIES[case], source, outcome, run.options.timeout)

    weights = dataset.matrix(people.edges, people.edges.columns["weight"].astype(float))
    for library in run.options.graph_libraries:
        progress(f"loading {dataset.name} into {library}")
        ways = LIBRARIES[library](weights, source, run.options.threads)
        for case, outcome in outcomes.items():
            progress(f"{case}: {library}")
            _time_library(library, ways[case], outcome)

    for case, outcome in outcomes.items():
        figures = outcome.times.figures
        theirs = [figure for name in run.options.graph_libraries if (figure := figures[name])]
        figures[FASTER] = min(theirs, key=lambda figure: figure.value)
        if case not in COMMUNITIES:
            _check(outcome)


def _time_semigraph(
    server: Server, text: str, source: int, outcome: Outcome, timeout: float
) -> None:
    parameters, first_calls = {"source": source}, []
    for _ in range(FIRST_CALLS):
        server.write(f"{START} SET a.age = a.age + 1", source=source)
        seconds, rows = server.read(text, parameters, timeout)
        first_calls.append(seconds)
    outcome.first_call = median(first_calls)
    outcome.answers[SEMIGRAPH] = float(rows[0][0])
    seconds = time_query(server, text, [parameters], [rows], timeout)
    outcome.times.figures[SEMIGRAPH] = Figure(seconds)


def _time_library(library: str, ways: Sequence[Way], outcome: Outcome) -> None:
    """As for a query, the first pass counts only if it is too slow to repeat."""
    medians = []
    for way in ways:
        start = time.perf_counter()
        result = way.run()
        first = time.perf_counter() - start
        passes: list[float] = []
        while first < SECONDS_NOT_REPEATED and sum(passes) < SECONDS_OF_PASSES:
            start = time.perf_counter()
            way.run()
            passes.append(time.perf_counter() - start)
        medians.append(median(passes or [first]))
        outcome.answers[library] = float(way.figure(result))
    outcome.times.figures[library] = Figure(min(medians))


def _check(outcome: Outcome) -> None:
    ours = outcome.answers[SEMIGRAPH]
    for library, theirs in outcome.answers.items():
        if not math.isclose(ours, theirs, abs_tol=RANK_ERROR):
            outcome.times.fail(SEMIGRAPH, f"{ours} instead of {theirs}, which {library} found")
