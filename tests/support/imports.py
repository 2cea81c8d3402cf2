"""Which Rust modules of a crate use which, read from the source text."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

Module = tuple[str, ...]

_COMMENT_OR_TEXT = re.compile(r"""//[^\n]*|'(?:\\.|[^'\\])'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_TEST_MODULE = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*?^\}", re.DOTALL | re.MULTILINE)
_USE = re.compile(r"\buse\s+([^;<]+);")
_PATH = re.compile(r"(?<![\w:])(?<!\(in )(?:crate|super)(?:::\w+)+")


class Crate:
    """Leaves out tests, which may use anything."""

    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            if not {"tests", "testing"} & set(parts):
                module = parts[:-1] if parts[-1] == "mod" or parts == ("lib",) else parts
                self.code[module] = _TEST_MODULE.sub("", _COMMENT_OR_TEXT.sub("", file.read_text()))
        self._imports = {module: list(self._read_imports(module)) for module in self.code}

    def uses(self, module: Module) -> set[Module]:
        """The modules that define what this one names, through any re-exports."""
        written = _PATH.findall(_USE.sub("", self.code[module]))
        paths = [self._absolute(module, tuple(path.split("::"))) for path in written]
        paths += [path for _, path in self._imports[module]]
        return {self._definer(path) for path in paths if path is not None} - {module}

    def children_graph(self, parent: Module) -> dict[str, set[str]]:
        """For each child of `parent`, the other children that it or its descendants use."""
        depth = len(parent)

        def is_below(module: Module) -> bool:
            return len(module) > depth and module[:depth] == parent

        graph: dict[str, set[str]] = {}
        for module in filter(is_below, self.code):
            used = {other[depth] for other in self.uses(module) if is_below(other)}
            graph.setdefault(module[depth], set()).update(used - {module[depth]})
        return graph

    def _read_imports(self, module: Module) -> Iterator[tuple[str, Module]]:
        for tree in _USE.findall(self.code[module]):
            for name, written in _flatten(tree):
                if (path := self._absolute(module, written)) is not None:
                    yield name, path

    def _absolute(self, module: Module, path: Module) -> Module | None:
        """`None` for a path into another crate."""
        if path[0] == "crate":
            return path[1:]
        if path[0] == "self":
            return module + path[1:]
        if path[0] == "super":
            levels = path.count("super")
            return module[:-levels] + path[levels:]
        return module + path if (*module, path[0]) in self.code else None

    def _definer(self, path: Module) -> Module:
        module = path
        while module not in self.code:
            module = module[:-1]
        item = path[len(module) :][:1]
        for name, origin in self._imports[module]:
            if (name,) == item and origin[: len(module) + 1] != (*module, name):
                return self._definer(origin)
        return module


def _flatten(tree: str) -> Iterator[tuple[str, Module]]:
    """The names that a `use` tree brings in, each with its path."""
    prefixes: list[list[str]] = [[]]
    path: list[str] = []
    alias = None
    for before, token in pairwise(["", *re.findall(r"\w+|[{},*]", tree), ","]):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = prefixes[-1] + (path[:-1] if path[-1] == "self" else path)
                yield alias or whole[-1], tuple(whole)
            path, alias = [], None
            if token == "}":
                prefixes.pop()
        elif before == "as":
            alias = token
        elif token != "as":
            path.append(token)
