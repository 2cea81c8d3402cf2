"""From the indented lines of a plan to a tree."""

import re
from typing import Any

INDENT = 4
MEASURES = re.compile(
    r" \| Records produced: (?P<rows>\d+), Execution time: (?P<milliseconds>[\d.]+) ms"
    r"(?:, Estimated rows: (?P<estimate>\d+))?$"
)


def plan_tree(lines: list[str]) -> list[dict[str, Any]]:
    """The roots. A step has `operator`, `pattern`, `algebra`, `children` and any measures."""
    levels: list[list[dict[str, Any]]] = [[]]
    for line in lines:
        depth = (len(line) - len(line.lstrip(" "))) // INDENT
        step = _step(line.strip())
        del levels[depth + 1 :]
        levels[-1].append(step)
        levels.append(step["children"])
    return levels[0]


def _step(line: str) -> dict[str, Any]:
    measures = {}
    if match := MEASURES.search(line):
        measures = {name: float(value) for name, value in match.groupdict().items() if value}
        line = line[: match.start()]
    operator, _, detail = line.partition(" | ")
    # The algebra follows a pattern, which ends with a node.
    pattern, equals, algebra = detail.partition(") = ")
    if equals:
        pattern += ")"
    return {"operator": operator, "pattern": pattern, "algebra": algebra, "children": []} | measures
