"""Queries as people write them, on a network with many labels that share relationship types.

They are of the kinds in LDBC's LSQB, SNB Business Intelligence and SNB Interactive. They are not
those benchmarks, nor audited as such. No Cypher text is tuned to Semigraph's planner.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...options import ARCADEDB, DUCKDB, LADYBUG, NEUG
from ...reads import METHOD
from ...results import Comparison, Table, Unit
from ...run import Run
from .query import Query, load, read_toml
from .race import BEST_PEER, race
from .seeds import seeds
from .wordings import tables as wordings

__all__ = ["intelligence", "interactive", "subgraphs", "wordings"]


def subgraphs(run: Run) -> Iterator[Table]:
    peers = (DUCKDB, ARCADEDB, NEUG, LADYBUG)
    yield _compare(run, "Subgraph counting", load("subgraphs.toml"), peers, 1.5, 0.5)


def intelligence(run: Run) -> Iterator[Table]:
    yield _compare(run, "Business intelligence", load("intelligence.toml"), (DUCKDB,), 1.5, 0.4)


def interactive(run: Run) -> Iterator[Table]:
    chosen = seeds(run.dataset("community"))
    tuned = read_toml("interactive_neug.toml")
    queries = [
        replace(
            query,
            parameters=_with_seeds(query, chosen),
            phrasings={NEUG: tuned.get(query.name.split()[0], [query.cypher])},
        )
        for query in load("interactive.toml")
    ]
    yield _compare(run, "Interactive reads", queries, (DUCKDB, NEUG), 1, 0.3)


def _with_seeds(query: Query, chosen: list[dict[str, int]]) -> list[dict[str, object]]:
    (constants,) = query.parameters
    return [
        {**{name: id for name, id in seed.items() if f"${name}" in query.cypher}, **constants}
        for seed in chosen
    ]


def _compare(
    run: Run, title: str, queries: list[Query], peers: Sequence[str], goal: float, worst: float
) -> Comparison:
    rows = race(run, queries, peers)
    method = (
        f"{run.dataset('community').describe()}. {METHOD} Every answer is checked against DuckDB's."
        f" A peer that is far behind another is stopped early. No case should be below {worst}x."
    )
    return Comparison(title, Unit.SECONDS, {BEST_PEER: goal}, rows, method)
