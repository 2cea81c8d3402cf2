"""A result as HTML: a picture of its nodes, and a table.

The picture is plain SVG, so it also shows where scripts do not run, as in a notebook that is
untrusted or viewed in a repository.
"""

import cmath
import math
from collections import Counter
from html import escape
from itertools import combinations
from typing import Any

from .display import COLOURS, Picture, caption, cell_text, ends

MAX_NODES, MAX_EDGES, MAX_ROWS, MAX_CELL_LENGTH = 100, 300, 20, 200
MAX_NAMED_EDGES = 15
WIDTH, HEIGHT, MARGIN, RADIUS = 860, 520, 55, 11
LAYOUT_ROUNDS = 200
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def html(columns: list[str], rows: list[list[Any]], statistics: list[str]) -> str:
    if not columns:
        return f"<p>{'<br>'.join(map(escape, statistics))}</p>"
    picture = Picture(rows, MAX_NODES, MAX_EDGES)
    parts = [_svg(picture)] if picture.nodes else []
    if picture.is_partial:
        shown = f"{len(picture.nodes)} nodes and {len(picture.edges)} relationships"
        parts.append(f"<p>The result is too large to draw. These are its first {shown}.</p>")
    parts += ["<table>", _row("th", columns), *(_row("td", row) for row in rows[:MAX_ROWS])]
    parts.append("</table>")
    if len(rows) > MAX_ROWS:
        parts.append(f"<p>The first {MAX_ROWS} of {len(rows):,} rows.</p>")
    return "".join(parts)


def _row(tag: str, values: list[Any]) -> str:
    cells = (f"<{tag}>{escape(cell_text(value, MAX_CELL_LENGTH))}</{tag}>" for value in values)
    return f"<tr>{''.join(cells)}</tr>"


def _layout(picture: Picture) -> dict[int, complex]:
    """Fruchterman and Reingold's forces, with a pull to the centre that keeps components close."""
    places = {
        id: cmath.rect(math.sqrt(n + 1), n * GOLDEN_ANGLE) for n, id in enumerate(picture.nodes)
    }
    links = {ends(edge) for edge in picture.edges.values()}
    for round in range(LAYOUT_ROUNDS):
        forces = {id: -0.2 * place for id, place in places.items()}
        for a, b in combinations(places, 2):
            push = 1 / ((places[a] - places[b]).conjugate() or 1)
            forces[a] += push
            forces[b] -= push
        for a, b in links:
            gap = places[b] - places[a]
            forces[a] += gap * abs(gap)
            forces[b] -= gap * abs(gap)
        longest_step = 3 * (1 - round / LAYOUT_ROUNDS) ** 2
        for id, force in forces.items():
            places[id] += force * longest_step / max(abs(force), 1)

    xs = _stretch([place.real for place in places.values()], WIDTH)
    ys = _stretch([place.imag for place in places.values()], HEIGHT)
    return dict(zip(places, map(complex, xs, ys), strict=True))


def _stretch(values: list[float], length: int) -> list[float]:
    low, high = min(values), max(values)
    scale = min((length - 2 * MARGIN) / (high - low or 1), 110)
    return [length / 2 + (value - (low + high) / 2) * scale for value in values]


def _svg(picture: Picture) -> str:
    places = _layout(picture)
    shapes = []
    drawn_between: Counter[tuple[int, int]] = Counter()
    for edge in picture.edges.values():
        source, target = ends(edge)
        drawn_between[source, target] += 1
        label = edge.relation if len(picture.edges) <= MAX_NAMED_EDGES else ""
        arrow = _arrow(places[source], places[target], drawn_between[source, target], label)
        shapes.append(_with_tooltip(arrow, edge))

    colours: dict[str, str] = {}
    for id, node in picture.nodes.items():
        label = node.labels[0] if node and node.labels else ""
        colour = colours.setdefault(label, COLOURS[len(colours) % len(COLOURS)])
        x, y = places[id].real, places[id].imag
        disc = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{RADIUS}" fill="{colour}"/>'
        text = _text(places[id] + (RADIUS + 13) * 1j, caption(node) if node else str(id), 12)
        shapes.append(_with_tooltip(disc + text, node or id))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" '
        'style="max-width:100%" font-family="sans-serif" text-anchor="middle" fill="currentColor">'
        f"{''.join(shapes)}</svg>"
    )


def _arrow(start: complex, end: complex, rank: int, label: str) -> str:
    """A curve that bends further for each parallel relationship, or a loop."""
    if start == end:
        first, second = start + rank * (-35 - 55j), start + rank * (35 - 55j)
    else:
        bend = (end - start) * 0.08j * (2 * rank - 1)
        first, second = (2 * start + end) / 3 + bend, (start + 2 * end) / 3 + bend
    direction = (end - second) / abs(end - second)
    tip = end - direction * RADIUS
    head = [tip, tip + direction * (-8 + 3.5j), tip + direction * (-8 - 3.5j)]
    return (
        f'<path d="M{_points(start)} C{_points(first, second, tip)}" fill="none" stroke="#99a"/>'
        f'<polygon points="{_points(*head)}" fill="#99a"/>{_text((first + second) / 2, label, 8)}'
    )


def _points(*places: complex) -> str:
    return " ".join(f"{place.real:.1f},{place.imag:.1f}" for place in places)


def _text(place: complex, text: str, size: int) -> str:
    position = f'x="{place.real:.0f}" y="{place.imag:.0f}"'
    return f'<text {position} font-size="{size}">{escape(text)}</text>'


def _with_tooltip(shape: str, value: Any) -> str:
    return f"<g><title>{escape(cell_text(value, MAX_CELL_LENGTH))}</title>{shape}</g>"
