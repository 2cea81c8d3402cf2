"""Synthetic graphs of one label and one type: (:Person)-[:FOLLOWS]->(:Person)."""

import numpy as np

from .dataset import Array, Dataset, Edges, simple_edges, skewed
from .words import vocabulary

EDGE_FACTOR = 16
# Graph500's chances for the four quadrants.
A, B, C, D = 0.57, 0.19, 0.19, 0.05


def rmat(scale: int) -> Dataset:
    """Graph500's R-MAT graph, with shuffled ids and without self-loops or parallel edges."""
    random = np.random.default_rng(scale)
    draws = EDGE_FACTOR << scale
    sources, targets = np.zeros(draws, np.int32), np.zeros(draws, np.int32)
    for _ in range(scale):
        draw = random.random(draws, np.float32)
        is_lower = draw >= A + B
        sources <<= 1
        sources |= is_lower
        targets <<= 1
        targets |= (draw >= A) ^ is_lower ^ (draw >= 1 - D)
    ids = random.permutation(1 << scale).astype(np.int32)
    return _with_properties(f"rmat-{scale}", random, 1 << scale, ids[sources], ids[targets])


def uniform(nodes: int, degree: int) -> Dataset:
    """Each node follows `degree` others, chosen evenly."""
    random = np.random.default_rng(nodes)
    sources = np.repeat(np.arange(nodes), degree)
    steps = np.concatenate([random.choice(nodes - 1, degree, replace=False) for _ in range(nodes)])
    targets = (sources + 1 + steps) % nodes
    return _with_properties(f"uniform-{nodes}", random, nodes, sources, targets)


def star(followers: int) -> Dataset:
    """Everybody follows node 0."""
    random = np.random.default_rng(followers)
    sources = np.arange(1, followers + 1)
    return _with_properties(f"star-{followers}", random, followers + 1, sources, sources * 0)


def _with_properties(
    name: str, random: np.random.Generator, count: int, sources: Array, targets: Array
) -> Dataset:
    sources, targets = simple_edges(random, sources, targets)
    words = vocabulary(random, 10_000)
    people = {
        "id": np.arange(count),
        "age": random.integers(18, 80, count),
        "score": random.integers(0, 10**6, count) / 10**6,
        "city": words[skewed(random, 1000, count)],
        "name": random.choice(words, count) + b" " + random.choice(words, count),
    }
    weights = {"weight": random.integers(1, 101, len(sources), np.int32)}
    follows = Edges("FOLLOWS", "Person", "Person", sources, targets, weights)
    return Dataset(name, {"Person": people}, [follows], indexed=("Person",))
