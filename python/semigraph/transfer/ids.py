"""From the ids that tables use to the nodes that were made for them.

Ids are compared as text, so the 7 of a Parquet file is the "7" of a CSV file. A node table's ids
belong to the space that its `:ID(space)` names, or else to one for its labels.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow
import pyarrow.compute as compute

from ..errors import LoadError
from .columns import Column, as_list, excerpt


@dataclass
class IdCells:
    cells: Column
    locate: Callable[[int], str]


@dataclass
class Lookup:
    ids: pyarrow.Array
    nodes: pyarrow.Array
    ambiguous: pyarrow.Array
    """Ids that were left out, since several nodes have them."""


class NodeIds:
    def __init__(self) -> None:
        self.count = 0
        self._spaces: dict[tuple[str, ...], list[tuple[IdCells, pyarrow.Array]]] = defaultdict(list)
        self._lookups: dict[str | None, Lookup] = {}

    def add(self, space: tuple[str, ...], ids: IdCells, nodes: pyarrow.Array) -> None:
        """`space` has the names by which a relationship's end may ask for these ids."""
        texts = _as_text(ids)
        if texts.null_count:
            raise LoadError(f"{ids.locate(_first(texts.is_null()))}: the id is missing")
        self._spaces[space].append((IdCells(texts, ids.locate), nodes))
        self.count += len(nodes)

    def check_unique(self) -> None:
        for entries in self._spaces.values():
            parts = [ids for ids, _ in entries]
            texts = _joined(parts)
            # Values are numbered as they first appear, so the first repeat is the first to lag.
            encoded = texts.dictionary_encode()
            if len(encoded.dictionary) < len(texts):
                position = _first(compute.not_equal(encoded.indices, pyarrow.arange(0, len(texts))))
                cause = f"an earlier node has the id {excerpt(texts[position].as_py())} too"
                raise LoadError(f"{_locate(parts, position)}: {cause}")

    def find(self, space: str | None, parts: Sequence[IdCells]) -> pyarrow.Array:
        """Without a space, an id may be that of any node, but of only one.

        Each call hashes all the nodes' ids anew, so ask for at least `count` ids at a time.
        """
        if space not in self._lookups:
            self._lookups[space] = self._lookup(space)
        lookup = self._lookups[space]
        texts = _joined(parts)
        found = compute.index_in(texts, value_set=lookup.ids)
        if found.null_count == 0:
            return lookup.nodes.take(found)
        position = _first(found.is_null())
        id = texts[position].as_py()
        if id is None:
            cause = "the id of an end is missing"
        elif id in lookup.ambiguous.to_pylist():
            cause = (
                f"nodes of different labels have the id {excerpt(id)}; "
                "say which are meant, by giving the type as Label:TYPE:Label"
            )
        else:
            cause = f"no {space + ' ' if space else ''}node has the id {excerpt(id)}"
        raise LoadError(f"{_locate(parts, position)}: {cause}")

    def _lookup(self, space: str | None) -> Lookup:
        spaces = [it for names, it in self._spaces.items() if space is None or space in names]
        entries = [entry for entries in spaces for entry in entries]
        ids = _joined([ids for ids, _ in entries])
        nodes = pyarrow.chunked_array([nodes for _, nodes in entries], "int64").combine_chunks()
        if len(spaces) < 2:
            return Lookup(ids, nodes, ids[:0])
        counts = ids.value_counts()
        ambiguous = counts.field("values").filter(compute.greater(counts.field("counts"), 1))
        is_clear = compute.invert(compute.is_in(ids, value_set=ambiguous))
        return Lookup(ids.filter(is_clear), nodes.filter(is_clear), ambiguous)


def _first(flags: pyarrow.Array) -> int:
    return int(compute.index(flags, True).as_py())


def _joined(parts: Sequence[IdCells]) -> pyarrow.Array:
    return pyarrow.chunked_array(list(map(_as_text, parts)), "large_string").combine_chunks()


def _locate(parts: Sequence[IdCells], position: int) -> str:
    for part in parts:
        if position < len(part.cells):
            break
        position -= len(part.cells)
    return part.locate(position)


def _as_text(ids: IdCells) -> pyarrow.Array:
    if isinstance(ids.cells, pyarrow.Array) and ids.cells.type in (
        "int64",
        "string",
        "large_string",
    ):
        return ids.cells.cast("large_string")
    return pyarrow.array(list(map(_id_text, as_list(ids.cells))), "large_string")


def _id_text(id: Any) -> str | None:
    # pandas turns integers into floats at the first gap or join.
    if isinstance(id, float) and id.is_integer():
        return str(int(id))
    return None if id is None else str(id).encode(errors="backslashreplace").decode()
