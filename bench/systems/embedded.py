"""Ladybug, in memory and in this process. Unlike the servers, it pays for no round trip."""

import time
import warnings
from pathlib import Path
from typing import Any

import ladybug

from ..data import csv_files
from ..data.dataset import Columns, Dataset
from ..options import LADYBUG, Options
from .engine import Failed, Parameters, Timed, TimedOut

TYPES = {"i": "INT64", "f": "DOUBLE", "S": "STRING", "M": "DATE"}
BUFFER_POOL_BYTES = 8 << 30
MOST_HOPS = 10_000
"""Where a pattern without an upper bound ends. Ladybug's default is 30."""


class Ladybug:
    name = LADYBUG

    def __init__(self, options: Options, files: Path, dataset: Dataset) -> None:
        # With compression, Ladybug 0.22 reads a few doubles of a large column back as 0.
        self._database = ladybug.Database(
            ":memory:",
            compression=False,
            buffer_pool_size=BUFFER_POOL_BYTES,
            max_num_threads=options.threads,
        )
        self._connection: Any = ladybug.Connection(self._database, num_threads=options.threads)
        self._prepared: dict[str, Any] = {}
        execute = self._connection.execute
        for label, columns in dataset.nodes.items():
            execute(f"CREATE NODE TABLE {label}({', '.join(_declared(columns))}, PRIMARY KEY(id))")
            path = csv_files.node_file(files, dataset, label)
            execute(f"COPY {label} FROM '{path}' (header=true)")
        for kind in dict.fromkeys(edges.type for edges in dataset.edges):
            tables = [edges for edges in dataset.edges if edges.type == kind]
            ends = [f"FROM {edges.source_label} TO {edges.target_label}" for edges in tables]
            execute(f"CREATE REL TABLE {kind}({', '.join(ends + _declared(tables[0].columns))})")
            for edges in tables:
                path = csv_files.edge_file(files, dataset, edges)
                labels = f"from='{edges.source_label}', to='{edges.target_label}'"
                execute(f"COPY {kind} FROM '{path}' (header=true, {labels})")
        execute("CHECKPOINT")
        execute(f"CALL var_length_extend_max_depth={MOST_HOPS}")

    def read(self, text: str, parameters: Parameters, timeout: float | None = None) -> Timed:
        self._connection.set_query_timeout(max(1, int(timeout * 1000)) if timeout else 0)
        used = {name: value for name, value in parameters.items() if f"${name}" in text}
        try:
            if text not in self._prepared:
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    self._prepared[text] = self._connection.prepare(text, used)
            start = time.perf_counter()
            result = self._connection.execute(self._prepared[text], used)
            seconds = time.perf_counter() - start
        except RuntimeError as error:
            raise (TimedOut if "Interrupted" in str(error) else Failed)(error) from error
        return Timed(seconds, [tuple(row) for row in result.get_all()])

    def close(self) -> None:
        self._prepared.clear()
        self._connection.close()
        self._database.close()


def _declared(columns: Columns) -> list[str]:
    return [f"{key} {TYPES[column.dtype.kind]}" for key, column in columns.items()]
