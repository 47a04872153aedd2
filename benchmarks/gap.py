"""How far the default is from the optimum, beside an even grid in place of its screen.

python -m benchmarks.gap [FOLDER] [--seed N] [--write]
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import fastcombss as fc
from fastcombss.kernels.methods import combss
from fastcombss.kernels.methods.problem import PART, Problem

from .report import markdown, parser_for, publish
from .signals import SHAPES, Floats, bic, real_signals

LENGTH, SEEDS = 400_000, 3
EVERY_8TH = 0x0101010101010101


def gap(found: fc.Result, optimum: fc.Result) -> float:
    """The excess cost, in percent of what the optimum pays in penalties."""
    excess = found.rss - optimum.rss + found.penalty * (found.n_changes - optimum.n_changes)
    return 100 * excess / (found.penalty * max(optimum.n_changes, 1))


def _with_screen(y: Floats, penalty: float, replacement: int | None) -> tuple[fc.Result, float]:
    """The default method, with each word of its mask replaced, and the share that was kept."""
    kept, solve = [], combss._solved_in

    def spy(problem: Problem, part: int, penalty: float, unit: float, alone: bool) -> Any:
        combss.screen_part(problem, part, unit)
        words = problem.mask[part * PART // 64 : (part + 1) * PART // 64]
        if replacement is not None:
            words[:] = replacement
        kept.append(int(np.unpackbits(words.view(np.uint8)).sum()))
        return solve(problem, part, penalty, unit, alone)

    with mock.patch.object(combss, "_solved_in", spy):
        return fc.detect(y, penalty=penalty), sum(kept) / len(y)


def kept_share(y: Floats, penalty: float) -> float:
    """The share of boundaries that the screen keeps."""
    return _with_screen(y, penalty, None)[1]


def _measure(y: Floats, sigma: float) -> list[float]:
    """The share kept, then the gaps of the screen and of the grid at both penalties."""
    penalties = [factor * bic(len(y)) * sigma**2 for factor in (1, 10)]
    optima = [fc.detect(y, penalty=penalty, method="exact") for penalty in penalties]
    gaps = [
        gap(_with_screen(y, optimum.penalty, words)[0], optimum)
        for words in (None, EVERY_8TH)
        for optimum in optima
    ]
    return [100 * kept_share(y, penalties[0]), *gaps]


def _cases(data: Path | None, seed: int) -> Iterator[tuple[str, list[list[float]]]]:
    for name, make in SHAPES.items():
        yield (
            name,
            [_measure(make(np.random.default_rng(seed + k), LENGTH), 1) for k in range(SEEDS)],
        )
    groups: dict[str, list[list[float]]] = {}
    for name, y in (real_signals(data) if data else {}).items():
        y = y[~np.isnan(y)]
        group = name.replace("/", " ").split()[0] if name != "well log" else name
        groups.setdefault(group, []).append(_measure(y, fc.detect(y, rule="bic").sigma))
    yield from groups.items()


def main() -> None:
    parser = parser_for(__doc__, data=True)
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    cases = {name: np.array(runs) for name, runs in _cases(arguments.data, arguments.seed)}
    rows = [
        [name, f"{runs[:, 0].mean():.0f}%", *(f"{abs(x):.2f}%" for x in runs[:, 1:].max(axis=0))]
        for name, runs in cases.items()
    ]
    header = [
        "signal",
        "kept",
        "screen, 2 ln n",
        "screen, 20 ln n",
        "grid, 2 ln n",
        "grid, 20 ln n",
    ]
    text, everything = markdown(header, rows) + "\n", np.concatenate(list(cases.values()))
    for name, gaps in (("screen", everything[:, 1:3]), ("grid", everything[:, 3:])):
        text += f"\n- With the {name}: mean {gaps.mean():.3f}%, worst {gaps.max():.2f}%, "
        text += f"over {gaps.size} fits."
    publish("gap", text, arguments.write)


if __name__ == "__main__":
    main()
