"""Results as text and as HTML."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._models import FAMILIES
from .._noise.allowance import Allowance
from .segmentation import Segmentation

#: A longer table shows only its first and last rows.
MOST_ROWS = 12
LABELS = ("label", "start_label", "end_label", "lower_label", "upper_label")


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _cells(name: str, column: Any, rows: Any) -> list[str]:
    chosen = column[rows]
    if name in LABELS or chosen.dtype.kind != "f":
        # A whole index formats its dates alike, and without a needless midnight.
        texts = chosen.astype(str) if chosen.dtype.kind == "M" else chosen
        if isinstance(chosen, np.ndarray) and chosen.dtype.kind == "M":
            texts = np.datetime_as_string(chosen, "auto")
        return [printable(str(item)) for item in texts]
    if name == "p_value":
        return ["<1e-16" if item < 1e-16 else f"{item:.2g}" for item in chosen]
    digits = 5
    jumps = np.abs(np.diff(chosen)) if name.startswith(("mean", "level")) else np.empty(0)
    jumps = jumps[np.isfinite(jumps)]
    if jumps.any():  # enough to tell neighbouring levels apart
        needed = 3 + int(np.log10(np.nanmax(np.abs(chosen)) / jumps[jumps > 0].min()))
        digits = min(max(digits, needed), 17)
    return [f"{item:.{digits}g}" for item in chosen]


def _grid(table: Mapping[str, Any], most: int | None) -> list[list[str]]:
    count = len(next(iter(table.values()), ()))
    cut = most is not None and count > most
    half = (most or 0) // 2 - 1
    rows = np.r_[:half, count - half : count] if cut else np.arange(count)
    columns = [_cells(name, column, rows) for name, column in table.items()]
    grid = [[printable(str(name)) for name in table], *map(list, zip(*columns, strict=True))]
    if cut:
        grid.insert(half + 1, ["..."] * len(table))
    return grid


def table_text(table: Mapping[str, Any], most: int | None = MOST_ROWS) -> str:
    """Columns by name, aligned."""
    grid = _grid(table, most)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in grid)


def page_text(lines: list[str], table: Mapping[str, Any], notes: list[str]) -> str:
    """A heading, a table and some notes, for a terminal."""
    return "\n".join([*lines, *([table_text(table)] if table else []), *notes])


def page_html(lines: list[str], table: Mapping[str, Any], notes: list[str]) -> str:
    """The same for a notebook, with all text escaped."""
    head, *body = ([html.escape(cell) for cell in row] for row in _grid(table, MOST_ROWS))
    title, *details = map(html.escape, lines)
    rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
    return (
        f"<div><p>{'<br>'.join([f'<strong>{title}</strong>', *details])}</p>"
        f"<table><thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{rows}</tbody>"
        f"</table>{''.join(f'<p>{html.escape(note)}</p>' for note in notes)}</div>"
    )


def counted(number: int, noun: str) -> str:
    """For example "1 change" or "2,000 changes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def allowances(found: Allowance, n_spikes: int) -> list[str]:
    """What was taken for something other than changes."""
    n_ramps = 0 if found.ramps is None else len(found.ramps)
    spans = found.spans or [f"{period:.6g} points" for period in found.periods]
    phrases = {f"a season of {printable(span)}": True for span in spans} | {
        "drift": found.drift is not None,
        counted(len(found.effect.names) if found.effect else 0, "covariate"): bool(found.effect),
        counted(n_spikes, "spike"): n_spikes > 0,
        "uneven noise": found.uneven,
        "irregular noise": found.irregular,
        f"readings held for {found.hold:.2g} points": found.hold > 1,
        counted(n_ramps, "ramp"): n_ramps > 0,
        f"crowded changes among {found.n_levels} levels": found.n_levels > 0,
    }
    return [phrase for phrase, applies in phrases.items() if applies]


def allowing(phrases: Sequence[str]) -> list[str]:
    """The line of a heading that lists those, if there are any."""
    return [f"allowed for: {', '.join(phrases)}"] if phrases else []


def title(result: Segmentation) -> str:
    """What was found, and in what."""
    text = f"{counted(result.n_changes, 'change')} in {counted(result.n, 'point')}"
    if name := counted(len(result.channels), "channel") if result.channels else result._source.name:
        text += f" of {printable(name)}"
    if result.n_missing:
        text += f" ({counted(result.n_missing, 'missing value')} left out)"
    return text


def how(result: Segmentation) -> str:
    """How it was fitted."""
    text = "" if result.model == "mean" else f"model {result.model}, "
    text += f"method {result.method}, rule {result.rule}: penalty {result.penalty:.4g}"
    if not result.channels:
        text += f", sigma {result.sigma:.3g}"
    if result.rule == "auto":
        text += f", correlation {result.correlation:.2f}"
    if result.n_steps is not None:
        text += f"; {'' if result.converged else 'not '}converged after {result.n_steps} steps"
    if FAMILIES[result.model].slopes:
        text += f"; slopes per {printable(result._parts[0].times.unit)}"
    return text


def notes(hints: Sequence[str]) -> list[str]:
    """The hints, each as a paragraph."""
    return [textwrap.fill(f"Hint: {hint}", 80) for hint in hints]
