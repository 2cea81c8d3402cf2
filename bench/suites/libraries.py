"""The libraries that the full-text and vector indexes could have been built on.

Each gets the data of the `indexes` and `vectors` suites, through its Python binding.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from statistics import mean, median
from typing import Any

import numpy as np
import tantivy
from usearch.index import Index

from ..answers import check
from ..data import documents
from ..results import Comparison, Figure, Row, Table, Unit
from ..run import Run
from .vectors import QUERIES, nearest

BUILD, QUERY, WRITE = "build", "query", "one write, while a reader keeps the old version"
WRITES = 20
METHOD = (
    "In the benchmark's process and in memory, so without a round trip. tantivy's query ranks all"
    " the texts that have one word, and its write is a commit. usearch has 8-bit codes, M 16 and"
    " ef 200 and 128. It has no snapshots, so its write starts with a copy."
)


def tables(run: Run) -> Iterator[Table]:
    if run.wants("index libraries"):
        rows = {name: Row(name) for name in (BUILD, QUERY, WRITE)}
        _tantivy(run, rows)
        _usearch(run, rows)
        yield Comparison("Index libraries", Unit.SECONDS, {}, list(rows.values()), METHOD)


def _seconds(action: Callable[[Any], object], arguments: Iterable[Any]) -> list[float]:
    times = []
    for argument in arguments:
        start = time.perf_counter()
        action(argument)
        times.append(time.perf_counter() - start)
    return times


def _tantivy(run: Run, rows: dict[str, Row]) -> None:
    texts = run.dataset("texts").nodes["Doc"]["text"].astype(str).tolist()
    schema = tantivy.SchemaBuilder().add_text_field("text", tokenizer_name="en_stem").build()
    index = tantivy.Index(schema)
    writer = index.writer(num_threads=run.options.threads)

    def add(batch: list[tantivy.Document]) -> None:
        for document in batch:
            writer.add_document(document)
        writer.commit()
        index.reload()

    def search(word: str) -> object:
        return index.searcher().search(index.parse_query(word, ["text"]), len(texts))

    everything = [tantivy.Document(text=text) for text in texts]
    rows[BUILD].figures["tantivy"] = Figure(_seconds(add, [everything])[0])
    words = [text.split()[0] for text in texts[:10]]
    rows[QUERY].figures["tantivy"] = Figure(mean(_seconds(search, words * 5)))
    singles = [[document] for document in everything[:WRITES]]
    rows[WRITE].figures["tantivy"] = Figure(median(_seconds(add, singles)))
    check([(index.searcher().num_docs,)], [(len(texts) + WRITES,)])


def _usearch(run: Run, rows: dict[str, Row]) -> None:
    stored = run.dataset("vectors").nodes["Doc"]["embedding"]
    index = Index(
        ndim=documents.DIMENSIONS,
        metric="cos",
        dtype="i8",
        connectivity=16,
        expansion_add=200,
        expansion_search=128,
    )
    keys, queries = np.arange(len(stored)), documents.embeddings(QUERIES, seed=1)
    build = _seconds(
        lambda vectors: index.add(keys, vectors, threads=run.options.threads), [stored]
    )
    rows[BUILD].figures["usearch"] = Figure(build[0])

    found: list[Any] = []
    times = _seconds(lambda query: found.append(index.search(query, 10, threads=1).keys), queries)
    rows[QUERY].figures["usearch"] = Figure(median(times))
    pairs = zip(found, nearest(stored, queries), strict=True)
    recall = mean(len(set(ids) & set(best)) / 10 for ids, best in pairs)
    rows[QUERY].notes.append(f"usearch's recall is {recall:.3f}.")

    writes = _seconds(lambda vector: index.copy().add(len(stored), vector), queries[:WRITES])
    rows[WRITE].figures["usearch"] = Figure(median(writes))
