"""One series and its findings as SVG, from the curves that the plots draw."""

from html import escape
from typing import Any

import numpy as np

from ..._results.display import printable
from ..._results.plots.parts import extremes
from ..._results.plots.signal import curves
from ...kernels.machine.arrays import Floats
from .findings import Finding
from .wording import Report, label_at, last_before

#: The size of the picture, and the edges of the data within it.
WIDTH, HEIGHT = 600, 150
LEFT, RIGHT, TOP, BOTTOM = 80, 594, 8, 126
#: Up to so many points have a dot each, and so many findings a band.
MOST_DOTS, MOST_BANDS = 150, 200


def _path(x: Floats, y: Floats, colour: str, width: float, *, dots: bool = False) -> str:
    """A line that breaks at missing values, or else its points alone."""
    kept = extremes(y, len(y) // (RIGHT - LEFT))
    x, y = x[kept], y[kept]
    seen = np.isfinite(y)
    moves = np.where(np.append(False, seen[:-1]) & (not dots), "L", "M")
    points = zip(moves[seen].tolist(), x[seen].tolist(), y[seen].tolist(), strict=True)
    steps = "".join(f"{move}{a:.1f} {b:.1f}{'h0' * (move == 'M')}" for move, a, b in points)
    return f'<path d="{steps}" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: int, y: int, anchor: str, text: object) -> str:
    return (
        f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(printable(str(text))[:32])}</text>'
    )


def _limits(lines: list[Any], findings: list[Finding]) -> tuple[float, float]:
    """Those of the signal, but for spikes that would flatten the rest."""
    places, heights, _ = lines[0]
    first = findings[0]
    spiky = np.isin(places, first.result._parts[first.channel].source.outliers)
    levels = [level for own in findings if not own.parameter for level in (own.before, own.after)]
    usual = np.concatenate([heights[~spiky], levels])
    low, high = np.nanmin(usual), np.nanmax(usual)
    reach = high - low or 1.0
    return max(np.nanmin([*heights, low]), low - reach), min(
        np.nanmax([*heights, high]), high + reach
    )


def chart(report: Report, findings: list[Finding]) -> str:
    """The findings are all of one channel of one series. Each has a band over its range."""
    first = findings[0]
    lines, last = curves(first.result, first.result._parts[first.channel]), first.result.n - 1
    low, high = _limits(lines, findings)

    def across(places: Any) -> Any:
        return np.interp(places, [0, last], [LEFT + 4, RIGHT - 4])

    parts = [f'<path class="frame" d="M{LEFT} {TOP - 6}H{RIGHT}V{BOTTOM + 6}H{LEFT}z"/>']
    for own in findings[:MOST_BANDS]:
        (start, stop), line = across([last_before(own), own.upper]), report.line(own)
        parts.append(
            f'<rect class="band {own.verdict}" x="{start:.1f}" width="{max(stop - start, 2):.1f}" '
            f'y="{TOP - 6}" height="{BOTTOM - TOP + 12}">'
            f"<title>{escape(f'{line.change} at {line.at}')}</title></rect>"
        )
    for k, (places, heights, style) in enumerate(lines):
        x, y = across(places), np.interp(heights, [low, high], [BOTTOM, TOP])
        colour = "#2b7bd3" if k == 1 else style["color"] if "ms" not in style else "#8a8a8a"
        if "lw" in style:
            parts.append(_path(x, y, colour, 1.8 if k == 1 else 1))
        if k == 0 and len(x) <= MOST_DOTS:
            parts.append(_path(x, y, colour, 4, dots=True))
    lowest, highest = report.amounts(first._replace(parameter=""), float(low), float(high))
    parts += [_text(LEFT - 6, TOP + 5, "end", highest), _text(LEFT - 6, BOTTOM + 4, "end", lowest)]
    parts.append(_text(LEFT, HEIGHT - 3, "start", label_at(first, 0)))
    parts.append(_text(RIGHT, HEIGHT - 3, "end", label_at(first, last)))
    name = escape(report.subject(first))
    return (
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{name}">{"".join(parts)}</svg>'
    )
