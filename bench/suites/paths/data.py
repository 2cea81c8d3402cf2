"""Four graphs in one dataset: a road grid, a bill of materials, a social graph and a long chain."""

import math

import numpy as np

from ...data.dataset import Array, Columns, Dataset, Edges, simple_edges

TIERS = 20
PARTS_NEEDED = 4
FRIENDS = 5


def networks(junctions: int, parts_per_tier: int, members: int, revisions: int) -> Dataset:
    random = np.random.default_rng(junctions)
    side = math.isqrt(junctions)
    grid = np.arange(side * side).reshape(side, side)
    lanes = (
        np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()]),
        np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()]),
    )
    assemblies = np.repeat(np.arange((TIERS - 1) * parts_per_tier), PARTS_NEEDED)
    next_tier = (assemblies // parts_per_tier + 1) * parts_per_tier
    components = next_tier + random.integers(0, parts_per_tier, len(assemblies))
    needs = simple_edges(random, assemblies, components)
    knowers = np.repeat(np.arange(members), FRIENDS)
    knows = simple_edges(random, knowers, random.integers(0, members, len(knowers)))
    chain = np.arange(revisions)

    def one_in(odds: int, count: int) -> Array:
        return np.where(random.integers(0, odds, count) == 0, 1, 0)

    nodes: dict[str, Columns] = {
        "Junction": {"id": grid.ravel(), "shut": one_in(10, grid.size)},
        "Part": {"id": np.arange(TIERS * parts_per_tier)},
        "Member": {"id": np.arange(members)},
        "Revision": {"id": chain},
    }
    edges = [
        Edges("LANE", "Junction", "Junction", *lanes),
        Edges("NEEDS", "Part", "Part", *needs, {"spare": one_in(10, len(needs[0]))}),
        Edges("KNOWS", "Member", "Member", *knows),
        Edges("PRECEDES", "Revision", "Revision", chain[:-1], chain[1:]),
    ]
    return Dataset(f"networks-{junctions}", nodes, edges, indexed=tuple(nodes))
