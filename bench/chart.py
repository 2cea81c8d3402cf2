"""Draws each geometric mean against its goal, as bars on a logarithmic axis that start at 1x."""

import math
from collections.abc import Sequence
from html import escape

from .markdown import figure
from .options import FALKORDB
from .results import Comparison, Unit

WIDTH, LABELS, MARGIN, TOP, ROW = 860, 360, 70, 56, 24
AHEAD_OF_FALKORDB, AHEAD_OF_OTHERS, BEHIND = "#2a6fb0", "#2f9c8f", "#c8553d"


def svg(comparisons: Sequence[Comparison]) -> str | None:
    bars = [
        (table.title, peer, mean, table.goals[peer])
        for table in comparisons
        for peer in table.peers()
        if peer in table.goals and (mean := table.mean(peer))
    ]
    if not bars:
        return None
    values = [1.0, *(value for *_, mean, goal in bars for value in (mean.value, goal))]
    low, high = min(values) / 1.1, max(values) * 1.1
    bottom = TOP + ROW * len(bars)

    def x(ratio: float) -> float:
        share = math.log(ratio / low) / math.log(high / low)
        return round(LABELS + share * (WIDTH - LABELS - MARGIN), 1)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + 30}"'
        ' font-family="sans-serif" font-size="12">',
        f'<rect width="{WIDTH}" height="{bottom + 30}" fill="white"/>',
        '<text x="12" y="22" font-size="15">How many times better Semigraph is</text>',
        '<text x="12" y="40" fill="#555">Geometric means. A black mark is the goal.</text>',
    ]
    for tick in (step * 10.0**power for power in range(-3, 6) for step in (1, 3)):
        if low <= tick <= high:
            parts.append(f'<path d="M{x(tick)} {TOP}V{bottom}" stroke="#ddd"/>')
            parts.append(_text(x(tick), bottom + 16, f"{tick:g}x", "middle"))
    for number, (title, peer, mean, goal) in enumerate(bars):
        y = TOP + ROW * number
        ahead = AHEAD_OF_FALKORDB if peer == FALKORDB else AHEAD_OF_OTHERS
        colour = ahead if mean.value >= 1 else BEHIND
        parts += [
            _text(LABELS - 8, y + 16, f"{title}, vs {peer}", "end"),
            f'<path d="M{x(1)} {y + 12}H{x(mean.value)}" stroke="{colour}" stroke-width="14"/>',
            f'<path d="M{x(goal)} {y + 2}v20" stroke="black" stroke-width="2"/>',
            _text(WIDTH - 12, y + 16, figure(mean, Unit.RATIO), "end"),
        ]
    return "\n".join([*parts, "</svg>\n"])


def _text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(words)}</text>'
