"""A graph of followers as a scipy matrix, from which expected answers are computed."""

import numpy as np

from .dataset import Array, Dataset


class People:
    def __init__(self, dataset: Dataset) -> None:
        self.columns = dataset.nodes["Person"]
        (self.edges,) = dataset.edges
        self.count = dataset.count("Person")
        self.follows = dataset.matrix(self.edges)
        self.out_degrees = np.bincount(self.edges.sources, minlength=self.count)
        self.in_degrees = np.bincount(self.edges.targets, minlength=self.count)

    def sample(self, count: int, seed: int = 0) -> list[int]:
        """People who follow and are followed, chosen evenly."""
        connected = np.flatnonzero((self.out_degrees > 0) & (self.in_degrees > 0))
        return [int(node) for node in np.random.default_rng(seed).choice(connected, count)]

    def is_followed_back(self, node: int) -> bool:
        return node in self.follows[self.follows[[node]].indices].indices

    def levels(self, source: int, most_hops: int | None = None) -> Array:
        """Each node's distance in hops, or -1."""
        levels = np.full(self.count, -1)
        levels[source] = 0
        for level in range(most_hops or self.count):
            reached = self.follows[np.flatnonzero(levels == level)].indices
            if not len(fresh := reached[levels[reached] < 0]):
                break
            levels[fresh] = level + 1
        return levels

    @staticmethod
    def top(values: Array, count: int) -> Array:
        """The ids with the largest values, the lower id first among equals."""
        return np.argsort(-values, kind="stable")[:count]
