"""The social network as plain lookups, from which expected answers are computed."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...data.dataset import Array, Dataset

Link = tuple[str, str, str]

KNOWS = ("Person", "KNOWS", "Person")
LIVES_IN = ("Person", "LIVES_IN", "City")
PART_OF = ("City", "PART_OF", "Country")
LIKES = ("Person", "LIKES", "Post")
HAS_MEMBER = ("Forum", "HAS_MEMBER", "Person")
HAS_TAG = ("Post", "HAS_TAG", "Tag")
POSTED_IN = ("Post", "POSTED_IN", "Forum")
POST_BY = ("Post", "HAS_CREATOR", "Person")
COMMENT_BY = ("Comment", "HAS_CREATOR", "Person")
REPLY_TO_POST = ("Comment", "REPLY_OF", "Post")


class Network:
    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.person, self.post, self.comment, self.tag, self.forum, self.city, self.country = (
            dataset.nodes[label]
            for label in ("Person", "Post", "Comment", "Tag", "Forum", "City", "Country")
        )
        self._matrix = cache(self._build_matrix)

    def _build_matrix(self, link: Link, is_reversed: bool) -> csr_array:
        """Its entries are the relationships' times, where they have one."""
        edges = next(
            e for e in self.dataset.edges if (e.source_label, e.type, e.target_label) == link
        )
        matrix = self.dataset.matrix(edges, edges.columns.get("created"))
        return matrix.T.tocsr() if is_reversed else matrix

    def _row(self, link: Link, is_reversed: bool, node: int) -> dict[int, int]:
        matrix = self._matrix(link, is_reversed)
        row = slice(matrix.indptr[node], matrix.indptr[node + 1])
        return dict(zip(matrix.indices[row].tolist(), matrix.data[row].tolist(), strict=True))

    def targets(self, link: Link, node: int) -> dict[int, int]:
        """Each with the time of its relationship."""
        return self._row(link, False, node)

    def sources(self, link: Link, node: int) -> dict[int, int]:
        return self._row(link, True, node)

    def target(self, link: Link, node: int) -> int:
        (only,) = self.targets(link, node)
        return only

    def friends(self, person: int) -> dict[int, int]:
        return self.targets(KNOWS, person) | self.sources(KNOWS, person)

    def within(self, person: int, hops: int) -> set[int]:
        """The other people who are at most this many friendships away."""
        seen, frontier = {person}, {person}
        for _ in range(hops):
            frontier = {other for near in frontier for other in self.friends(near)} - seen
            seen |= frontier
        return seen - {person}

    def sample(self, label: str, count: int) -> Array:
        return np.random.default_rng(0).choice(self.dataset.count(label), count, replace=False)


def most_common(keys: Iterable[Any], limit: int) -> list[tuple[Any, int]]:
    """By falling count, then by key."""
    return sorted(Counter(keys).items(), key=lambda item: (-item[1], item[0]))[:limit]


def newest(rows: Iterable[tuple[Any, ...]], limit: int | None = None) -> list[tuple[Any, ...]]:
    """By falling first column, then by the others."""
    return sorted(rows, key=lambda row: (-row[0], *row[1:]))[:limit]
