"""The client's values as people read them, in the shell, the console and notebooks."""

import datetime
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from dateutil.relativedelta import relativedelta
from falkordb import Edge, Node, Path

from .cypher import short_name

CAPTION_KEYS = ("name", "title", "label", "id")
CAPTION_LENGTH = 24
COLOURS = ("#4c78dd", "#f28e2b", "#2fa57c", "#e15759", "#9c6ade", "#1fa9c4", "#d9a514", "#d96ba8")


def cell_text(value: Any, length: int | None = None) -> str:
    """A string stands bare in a cell, though it is quoted inside a list or a map."""
    text = value if isinstance(value, str) else value_text(value)
    return text if length is None or len(text) <= length else text[: length - 1] + "…"


def printable(text: str) -> str:
    """Stored text must not be able to send commands to the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: f"\\u{ord(match[0]):04x}", text)


def value_text(value: Any) -> str:
    match value:
        case Node():
            labels = "".join(f":{short_name(label)}" for label in value.labels or [])
            return f"({_with_properties(labels, value)})"
        case Edge():
            return f"[{_with_properties(':' + short_name(value.relation), value)}]"
        case Path():
            return _path_text(value)
        case list():
            return f"[{', '.join(map(value_text, value))}]"
        case dict():
            entries = (f"{short_name(key)}: {value_text(item)}" for key, item in value.items())
            return "{" + ", ".join(entries) + "}"
        case datetime.datetime():
            # Only local datetimes arrive as this type. Their zone is the client's invention.
            return value.replace(tzinfo=None).isoformat()
        case datetime.date() | datetime.time():
            return value.isoformat()
        case relativedelta():
            days = _units(Y=value.years, M=value.months, D=value.days)
            time = _units(H=value.hours, M=value.minutes, S=value.seconds)
            return f"P{days}T{time or '0S'}" if time or not days else f"P{days}"
    return json.dumps(value, ensure_ascii=False)


def _units(**amounts: int) -> str:
    return "".join(f"{amount}{unit}" for unit, amount in amounts.items() if amount)


def _with_properties(names: str, entity: Node | Edge) -> str:
    return f"{names} {value_text(entity.properties)}".lstrip() if entity.properties else names


def _path_text(path: Path) -> str:
    nodes = path.nodes()
    text = value_text(nodes[0])
    for before, edge, after in zip(nodes, path.edges(), nodes[1:], strict=False):
        arrow = "-{}->" if edge.src_node == before.id else "<-{}-"
        text += arrow.format(value_text(edge)) + value_text(after)
    return text


def caption(node: Node) -> str:
    """The few words that stand for a node in a picture."""
    properties = node.properties
    candidates = [properties[key] for key in CAPTION_KEYS if key in properties]
    candidates += [value for value in properties.values() if isinstance(value, str)]
    candidates += [*properties.values(), *(node.labels or []), node.id]
    return cell_text(candidates[0], CAPTION_LENGTH)


def entities(values: Iterable[Any]) -> Iterator[Node | Edge]:
    """The nodes and relationships among `values`, at any depth."""
    for value in values:
        match value:
            case Node() | Edge():
                yield value
            case Path():
                yield from value.nodes()[:1]
                for edge, node in zip(value.edges(), value.nodes()[1:], strict=True):
                    yield node
                    yield edge
            case list():
                yield from entities(value)
            case dict():
                yield from entities(value.values())


class Picture:
    """As many of a result's nodes and relationships as can be drawn."""

    def __init__(self, rows: Iterable[Any], max_nodes: int, max_edges: int) -> None:
        self.nodes: dict[int, Node | None] = {}
        """`None` for the end of a relationship that was returned without it."""
        self.edges: dict[int, Edge] = {}
        self.is_partial = False
        for entity in entities(rows):
            assert entity.id is not None
            if isinstance(entity, Node):
                fits = entity.id in self.nodes or len(self.nodes) < max_nodes
                if fits:
                    self.nodes[entity.id] = entity
            else:
                new_ends = {id: None for id in ends(entity) if id not in self.nodes}
                has_room = entity.id in self.edges or len(self.edges) < max_edges
                fits = has_room and len(self.nodes) + len(new_ends) <= max_nodes
                if fits:
                    self.nodes.update(new_ends)
                    self.edges[entity.id] = entity
            self.is_partial |= not fits


def ends(edge: Edge) -> tuple[int, int]:
    """In a result, the ends of a relationship are always ids."""
    assert isinstance(edge.src_node, int) and isinstance(edge.dest_node, int)
    return edge.src_node, edge.dest_node
