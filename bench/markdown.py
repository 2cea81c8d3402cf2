"""Results as Markdown tables."""

from collections.abc import Sequence

from .options import FALKORDB
from .results import Comparison, Figure, Printed, Table, Target, Targets, Unit


def figure(value: Figure | None, unit: Unit, missing: str = "") -> str:
    if value is None:
        return missing
    return ("> " if value.is_lower_bound else "") + unit.show(value.value)


def section(table: Table) -> str:
    match table:
        case Comparison():
            body = _comparison(table)
        case Targets():
            body = _targets(table)
        case Printed():
            body = "\n".join(table.rows)
    return "\n\n".join(filter(None, [f"### {table.title}", table.method, body])) + "\n"


def summary(comparisons: Sequence[Comparison]) -> str:
    lines = [["Kind", "Against", "Geometric mean", "Worst case", "Goal"]]
    for table in comparisons:
        for peer in table.peers():
            if peer in table.goals:
                ratios = [ratio for row in table.rows if (ratio := table.ratio(row, peer))]
                worst = figure(min(ratios, key=lambda r: r.value, default=None), Unit.RATIO)
                mean = figure(table.mean(peer), Unit.RATIO, "none")
                lines.append([table.title, peer, mean, worst, _goal(table, peer)])
    losses = [
        f"{row.name} ({figure(ratio, Unit.RATIO)})"
        for table in comparisons
        for row in table.rows
        if (ratio := table.ratio(row, FALKORDB)) and ratio.value < 1
    ]
    behind = f"\nCases behind FalkorDB: {'; '.join(losses)}.\n" if losses else ""
    return f"### Summary\n\n{_grid(lines)}\n{behind}" if len(lines) > 1 else behind


def _comparison(table: Comparison) -> str:
    systems, peers = table.systems(), table.peers()
    lines = [["Case", *systems, *(f"vs {peer}" for peer in peers)]]
    for row in table.rows:
        figures = [
            figure(row.figures[system], table.unit, "failed") if system in row.figures else ""
            for system in systems
        ]
        ratios = [figure(table.ratio(row, peer), Unit.RATIO) for peer in peers]
        lines.append([row.name, *figures, *ratios])
    if table.goals.keys() & peers:
        blanks = [""] * len(systems)
        if len(table.rows) > 1:
            means = [figure(table.mean(peer), Unit.RATIO, "none") for peer in peers]
            lines.append(["Geometric mean", *blanks, *means])
        lines.append(["Goal", *blanks, *(_goal(table, peer) for peer in peers)])
    notes = "\n".join(f"- {row.name}: {note}" for row in table.rows for note in row.notes)
    return f"{_grid(lines)}\n\n{notes}".rstrip()


def _goal(table: Comparison, peer: str) -> str:
    if peer not in table.goals:
        return ""
    mean, goal = table.mean(peer), table.goals[peer]
    return f"{goal:g}x, {_verdict(mean is not None and mean.value >= goal)}"


def _targets(table: Targets) -> str:
    lines = [["Measure", "Result", "Goal", "From"]]
    lines += [[row.name, row.unit.show(row.value), _bound(row), row.detail] for row in table.rows]
    return _grid(lines)


def _bound(target: Target) -> str:
    for words, bound in (("at least", target.at_least), ("at most", target.at_most)):
        if bound is not None:
            return f"{words} {target.unit.show(bound)}, {_verdict(target.is_met())}"
    return ""


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def _grid(lines: list[list[str]]) -> str:
    widths = [max(4, *map(len, column)) for column in zip(*lines, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]

    def line(cells: list[str]) -> str:
        padded = [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [lines[0], rule, *lines[1:]]))
