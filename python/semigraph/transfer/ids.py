"""From the ids that tables use to the nodes that were made for them.

Ids are compared as text, so the 7 of a Parquet file is the "7" of a CSV file. A node table's ids
belong to the space that its `:ID(space)` names, or else to one for its labels.
"""

from collections.abc import Sequence
from typing import Any

from ..errors import BadCell
from .columns import Column, excerpt


class NodeIds:
    def __init__(self) -> None:
        self._spaces: dict[tuple[str, ...], dict[str, bytes]] = {}
        self._views: dict[str | None, tuple[dict[str, bytes], set[str]]] = {}

    def add(self, space: tuple[str, ...], ids: Column, nodes: Sequence[bytes]) -> None:
        """`space` has the names by which a relationship's end may ask for these ids."""
        if None in ids:
            raise BadCell(ids.index(None), "the id is missing")
        known = self._spaces.setdefault(space, {})
        texts = _as_text(ids)
        first_nodes = list(map(known.setdefault, texts, nodes))
        if first_nodes != nodes:
            position = next(n for n, node in enumerate(nodes) if node != first_nodes[n])
            raise BadCell(position, f"an earlier node has the id {excerpt(texts[position])} too")

    def find(self, space: str | None, ids: Column) -> list[bytes]:
        """Without a space, an id may be that of any node, but of only one."""
        if space not in self._views:
            self._views[space] = self._merge(space)
        nodes, ambiguous = self._views[space]
        texts = _as_text(ids)
        try:
            return list(map(nodes.__getitem__, texts))
        except KeyError as error:
            (id,) = error.args
        if id is None:
            cause = "the id of an end is missing"
        elif id in ambiguous:
            cause = (
                f"nodes of different labels have the id {excerpt(id)}; "
                "say which are meant, by giving the type as Label:TYPE:Label"
            )
        else:
            cause = f"no {space + ' ' if space else ''}node has the id {excerpt(id)}"
        raise BadCell(texts.index(id), cause)

    def _merge(self, space: str | None) -> tuple[dict[str, bytes], set[str]]:
        """The nodes of all the spaces with this name, and the ids that several of them have."""
        parts = [ids for names, ids in self._spaces.items() if space is None or space in names]
        if len(parts) == 1:
            return parts[0], set()
        merged: dict[str, bytes] = {}
        ambiguous: set[str] = set()
        for part in parts:
            ambiguous |= merged.keys() & part.keys()
            merged |= part
        for id in ambiguous:
            del merged[id]
        return merged, ambiguous


def _as_text(ids: Column) -> Column:
    types = set(map(type, ids))
    if types == {str}:
        return ids
    return list(map(str if types == {int} else _id_text, ids))


def _id_text(id: Any) -> str | None:
    # pandas turns integers into floats at the first gap or join.
    if isinstance(id, float) and id.is_integer():
        return str(int(id))
    return None if id is None else str(id)
