"""A graph as tables of numpy columns, from which every system is loaded."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array = NDArray[Any]
Columns = dict[str, Array]
"""Integers, floats, ASCII strings (dtype S), dates, or vectors (two dimensions)."""


@dataclass(frozen=True)
class Edges:
    type: str
    source_label: str
    target_label: str
    sources: Array
    targets: Array
    columns: Columns = field(default_factory=dict)


@dataclass(frozen=True)
class Dataset:
    """Each label's first column is `id`, the node's row number, by which edges name their ends."""

    name: str
    nodes: dict[str, Columns]
    edges: list[Edges] = field(default_factory=list)
    indexed: tuple[str, ...] = ()
    """The labels with a range index on `id`."""
    setup: tuple[str, ...] = ()
    """Statements that a server runs once it is loaded."""

    def count(self, label: str) -> int:
        return len(self.nodes[label]["id"])

    def describe(self) -> str:
        nodes = sum(map(self.count, self.nodes))
        return f"{nodes:,} nodes, {sum(len(e.sources) for e in self.edges):,} relationships"

    def matrix(self, edges: Edges, values: Array | None = None) -> csr_array:
        """The adjacency matrix, holding `values` or else ones."""
        shape = (self.count(edges.source_label), self.count(edges.target_label))
        values = np.ones(len(edges.sources), np.int64) if values is None else values
        return csr_array((values, (edges.sources, edges.targets)), shape=shape)


def skewed(random: np.random.Generator, bound: int, count: int, exponent: float = 0.7) -> Array:
    """Draws from range(bound), the k-th most popular value in proportion to k ** -exponent."""
    weights = random.permutation(np.arange(1, bound + 1) ** -exponent)
    return random.choice(bound, count, p=weights / weights.sum())


def distinct_pairs(sources: Array, targets: Array) -> tuple[Array, Array]:
    """Drops repeated pairs, and sorts the rest."""
    pairs = np.sort(sources.astype(np.int64) << 32 | targets)
    pairs = pairs[np.concatenate(([True], pairs[1:] != pairs[:-1]))]
    return (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)


def simple_edges(
    random: np.random.Generator, sources: Array, targets: Array
) -> tuple[Array, Array]:
    """Drops self-loops and repeated pairs, and leaves the rest in random order."""
    differ = sources != targets
    sources, targets = distinct_pairs(sources[differ], targets[differ])
    order = random.permutation(len(sources))
    return sources[order], targets[order]
