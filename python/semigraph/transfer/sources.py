"""From what a user names, a file or a frame with its label or type, to tables."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import LoadError
from .csv_table import CsvTable
from .frames import FrameTable, ParquetTable
from .table import Table
from .tables import NodeTable, RelationshipTable

Sources = Mapping[str, Any]
"""For each label or type: a frame, an Arrow table, a path, or a list of these."""


def open_table(path: Path, delimiter: str | None = None, encoding: str | None = None) -> Table:
    # A pipe will not do, since a file may be read more than once.
    if not path.is_file():
        raise LoadError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    with path.open("rb") as file:
        is_parquet = file.read(5) == b"PAR1\x15" or path.suffix == ".parquet"
    return ParquetTable(path) if is_parquet else CsvTable(path, delimiter, encoding)


def node_table(labels: str, table: Table) -> NodeTable:
    """`labels` is "Person", or "Person:Actor"."""
    return NodeTable(table, tuple(filter(None, labels.split(":"))))


def relationship_table(pattern: str, table: Table) -> RelationshipTable:
    """`pattern` is "ACTED_IN", or "Person:ACTED_IN:Film"."""
    match pattern.split(":"):
        case [type_name]:
            return RelationshipTable(table, type_name)
        case [source, type_name, target]:
            return RelationshipTable(table, type_name, source or None, target or None)
    raise LoadError(f"Expected TYPE or Label:TYPE:Label, and got {pattern!r}.")


def tables_of(
    nodes: Sources, relationships: Sources
) -> tuple[list[NodeTable], list[RelationshipTable]]:
    return (
        [node_table(name, table) for name, table in _named_tables(nodes)],
        [relationship_table(name, table) for name, table in _named_tables(relationships)],
    )


def _named_tables(sources: Sources) -> Iterator[tuple[str, Table]]:
    if not isinstance(sources, Mapping):
        raise TypeError('Expected a dict of labels or types, such as {"Person": frame}.')
    for name, given in sources.items():
        for source in given if isinstance(given, list | tuple) else [given]:
            if isinstance(source, str | os.PathLike):
                yield name, open_table(Path(source))
            else:
                yield name, FrameTable(source, f"The frame of {name}")
