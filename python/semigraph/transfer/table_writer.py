"""The file of an export for one set of labels, or for one type."""

import csv
import pickle
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..cypher import TEMPORAL_FUNCTIONS, Constructed
from .columns import ARROW_TYPES
from .reader import Entity
from .values import to_json

SCALAR_TYPES = {int: "int", float: "float", bool: "boolean"}

# Bare in a CSV file, these would be read as null or trimmed, or run by a spreadsheet as a formula.
UNSAFE_START = re.compile(r"$|[\s=+\-@]")


class TableWriter:
    """A heading needs its column's type, so the rows wait in `spool` until all have been seen."""

    def __init__(self, id_headings: list[str], spool: IO[bytes]) -> None:
        self._id_headings = id_headings
        self._spool = spool
        self._offsets: list[int] = []
        self._types: dict[str, str] = {}

    @property
    def headings(self) -> list[str]:
        return [*self._id_headings, *(f"{key}:{type}" for key, type in self._types.items())]

    def add(self, entities: list[Entity]) -> None:
        for entity in entities:
            for key, value in entity.properties.items():
                type_name = _column_type(value)
                if self._types.setdefault(key, type_name) != type_name:
                    self._types[key] = "json"
        self._offsets.append(self._spool.tell())
        pickle.dump([(entity.ids, entity.properties) for entity in entities], self._spool)

    def write_csv(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(f"'{it}" if UNSAFE_START.match(it) else it for it in self.headings)
            for rows in self._pages():
                writer.writerows(rows)

    def write_parquet(self, path: Path) -> None:
        import pyarrow.parquet

        types = ["int64"] * len(self._id_headings)
        types += [ARROW_TYPES.get(type, "string") for type in self._types.values()]
        schema = pyarrow.schema(zip(self.headings, types, strict=True))
        with pyarrow.parquet.ParquetWriter(path, schema) as writer:
            for rows in self._pages():
                writer.write(pyarrow.table(list(zip(*rows, strict=True)), schema=schema))

    def _pages(self) -> Iterator[list[list[Any]]]:
        types = self._types.items()
        for offset in self._offsets:
            self._spool.seek(offset)
            yield [
                [*ids, *(_cell(properties.get(key), type) for key, type in types)]
                for ids, properties in pickle.load(self._spool)
            ]


def _column_type(value: Any) -> str:
    if isinstance(value, str):
        return "json" if UNSAFE_START.match(value) else "string"
    if isinstance(value, Constructed) and value.function in TEMPORAL_FUNCTIONS:
        return value.function
    return SCALAR_TYPES.get(type(value), "json")


def _cell(value: Any, type_name: str) -> Any:
    if value is not None and type_name == "json":
        return to_json(value)
    return value.arguments[0] if isinstance(value, Constructed) else value
