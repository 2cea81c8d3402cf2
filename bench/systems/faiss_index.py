"""faiss in the benchmark's process, so with no round trip and no query to read."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import faiss
import numpy as np

from ..data.dataset import Array

FAISS = "faiss"
WIDTHS = (10, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 2048)

Search = Callable[[], list[tuple[float, list[int]]]]
"""Asks its queries one by one. Gives the seconds that each took, and the ids that it found."""


class FaissIndex:
    """HNSW over unit vectors, with the links and the effort that Semigraph's has by default."""

    def __init__(self, dimensions: int, threads: int) -> None:
        faiss.omp_set_num_threads(threads)
        self._graph = faiss.IndexHNSWFlat(dimensions, 16, faiss.METRIC_INNER_PRODUCT)
        self._graph.hnsw.efConstruction = 200
        self._flat = faiss.downcast_index(self._graph.storage)

    def add(self, vectors: Array) -> float:
        """Returns the seconds that it took."""
        start = time.perf_counter()
        self._graph.add(vectors)
        return time.perf_counter() - start

    def ways(self, queries: Array, passes: Array | None) -> Iterator[Iterator[tuple[str, Search]]]:
        """Each way to the top 10 of the vectors that pass, as a series of rising effort.

        The selector is made before the clock starts.
        """
        # The stubs lack the arguments that faiss adds to these classes in Python.
        wrapped: Any = faiss
        selector = None
        if passes is not None:
            selector = wrapped.IDSelectorBitmap(np.packbits(passes, bitorder="little"))
        yield iter([("flat", _search(self._flat, queries, wrapped.SearchParameters(sel=selector)))])
        options = (wrapped.SearchParametersHNSW(sel=selector, efSearch=width) for width in WIDTHS)
        yield (
            (f"HNSW with efSearch {it.efSearch}", _search(self._graph, queries, it))
            for it in options
        )


def _search(index: faiss.Index, queries: Array, options: faiss.SearchParameters) -> Search:
    def ask(query: Array) -> tuple[float, list[int]]:
        start = time.perf_counter()
        _, ids = index.search(query, 10, params=options)
        return time.perf_counter() - start, ids[0].tolist()

    return lambda: [ask(query[None, :]) for query in queries]
