"""Expected and returned values, brought to one form in which they can be compared exactly.

The form is a tuple that starts with the type's name, so 1, 1.0 and true all differ. Nodes and
relationships have no ids in it, since the kit gives none.
"""

import re
from collections.abc import Callable
from typing import Any

from support import Edge, Node, Path, Seconds

Canonical = tuple[Any, ...]

_TOKEN = re.compile(
    r"""\s*( '(?:\\.|[^'\\])*' | `[^`]*` | -?Inf\b | -?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?
    | \w+ | \S )""",
    re.VERBOSE | re.DOTALL,
)
_WORDS = {"null": None, "true": True, "false": False}


def canonical(value: Any) -> Canonical:
    """The form of a value from a compact reply."""
    match value:
        case None | bool() | int() | str():
            return (type(value).__name__, value)
        case float():
            # The text makes NaN equal to itself. The kit writes both zeros as 0.0.
            return ("float", repr(value + 0.0))
        case list():
            return ("list", tuple(map(canonical, value)))
        case dict():
            return ("map", tuple(sorted((key, canonical(item)) for key, item in value.items())))
        case Node():
            return ("node", tuple(sorted(value.labels)), canonical(value.properties))
        case Edge():
            return ("edge", value.type, canonical(value.properties))
        case Path():
            hops = []
            for left, edge, right in zip(value.nodes, value.edges, value.nodes[1:], strict=False):
                assert {edge.source, edge.target} == {left.id, right.id}, value
                hops.append((edge.source == left.id, canonical(edge), canonical(right)))
            return ("path", canonical(value.nodes[0]), tuple(hops))
    return (type(value).__name__, repr(value))


def ignoring_list_order(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    if len(value) == 2 and value[0] == "list" and isinstance(value[1], tuple):
        return ("list", tuple(sorted(map(ignoring_list_order, value[1]), key=repr)))
    return tuple(map(ignoring_list_order, value))


def has_seconds(value: Any) -> bool:
    """Whether the value holds a temporal, which a compact reply cuts to whole seconds."""
    match value:
        case list():
            return any(map(has_seconds, value))
        case dict():
            return any(map(has_seconds, value.values()))
        case Node() | Edge():
            return has_seconds(value.properties)
    return isinstance(value, Seconds)


def with_temporal_text(value: Any, verbose: Any) -> Any:
    """The value with each temporal replaced by its text in the matching verbose cell."""
    if not has_seconds(value):
        return value
    match value:
        case Seconds():
            return verbose
        case list():
            cells = verbose if isinstance(verbose, list) else verbose[1:-1].split(", ")
            return [with_temporal_text(*pair) for pair in zip(value, cells, strict=True)]
        case dict():
            if not isinstance(verbose, list):
                verbose = [entry.split(": ", 1) for entry in verbose[1:-1].split(", ")]
            return {key: with_temporal_text(value[key], cell) for key, cell in verbose}
    value.properties = with_temporal_text(value.properties, dict(verbose)["properties"])
    return value


def parse(text: str) -> Any:
    """Reads the kit's notation into the types that a decoded reply has."""
    reader = _Reader(text)
    value = reader.value()
    assert not reader.tokens, f"text after the value: {text}"
    return value


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens = _TOKEN.findall(text)[::-1]

    def accept(self, token: str) -> bool:
        if self.tokens and self.tokens[-1] == token:
            self.tokens.pop()
            return True
        return False

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            assert self.accept(token), f"expected {token} before {self.tokens[::-1]}"

    def name(self) -> str:
        return self.tokens.pop().strip("`")

    def separated(self, item: Callable[[], Any], close: str) -> list[Any]:
        items = []
        while not self.accept(close):
            if items:
                self.expect(",")
            items.append(item())
        return items

    def value(self) -> Any:
        match self.tokens[-2:][::-1]:
            case ["(", _]:
                return self.node(0)
            case ["[", ":"]:
                return self.edge()
            case ["{", _]:
                return self.properties()
        token = self.tokens.pop()
        if token == "[":
            return self.separated(self.value, "]")
        if token == "<":
            return self.path()
        if token.startswith("'"):
            return re.sub(r"\\(['\\])", r"\1", token[1:-1])
        if token in _WORDS:
            return _WORDS[token]
        return int(token) if re.fullmatch(r"-?\d+", token) else float(token)

    def properties(self) -> dict[str, Any]:
        def entry() -> tuple[str, Any]:
            key = self.name()
            self.expect(":")
            return key, self.value()

        return dict(self.separated(entry, "}")) if self.accept("{") else {}

    def node(self, position: int) -> Node:
        self.expect("(")
        labels = []
        while self.accept(":"):
            labels.append(self.name())
        node = Node(position, labels, self.properties())
        self.expect(")")
        return node

    def edge(self) -> Edge:
        self.expect("[", ":")
        edge = Edge(0, self.name(), 0, 0, self.properties())
        self.expect("]")
        return edge

    def path(self) -> Path:
        """Nodes are numbered by position, which is enough to give each edge its direction."""
        path = Path([self.node(0)], [])
        while not self.accept(">"):
            backwards = self.accept("<")
            self.expect("-")
            edge = self.edge()
            self.expect("-", *([] if backwards else [">"]))
            here = len(path.edges)
            edge.source, edge.target = (here + 1, here) if backwards else (here, here + 1)
            path.edges.append(edge)
            path.nodes.append(self.node(here + 1))
        return path
