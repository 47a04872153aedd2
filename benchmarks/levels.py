"""Signals that keep to a few levels: how well those are found, and how fast.

python -m benchmarks.levels [--write]
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import bessel, lfilter

import fastcombss as fc

from .report import best_times, markdown, on_threads, parser_for, publish
from .signals import Floats, Generator, correlated

RUNS, SEED = 10, 7
#: The chance of each move of a channel among long closures, brief ones, and openings.
GATING = {
    "seldom open": [[0.9997, 0, 0.0003], [0, 0.6, 0.4], [0.015, 0.185, 0.8]],
    "often open": [[0.93, 0, 0.07], [0, 0.5, 0.5], [0.01, 0.09, 0.9]],
}


def chain(rng: Generator, n: int, moves: Any) -> Any:
    """The state at each point of a Markov chain."""
    moves, states, sizes = np.array(moves), [int(rng.integers(len(moves)))], [0]
    leaving = np.cumsum(moves * (1 - np.eye(len(moves))), axis=1)
    while sizes[-1] < n:
        row = leaving[states[-1]]
        sizes.append(sizes[-1] + rng.geometric(row[-1]))
        states.append(int(row.searchsorted(rng.random() * row[-1])))
    return np.repeat(states[:-1], np.diff(sizes))[:n]


def evenly(dwells: list[float]) -> Floats:
    """The moves of a chain with these mean dwells, which goes to all other states alike."""
    leaving, same = 1 / np.array(dwells)[:, None], np.eye(len(dwells))
    return same * (1 - leaving) + (1 - same) * leaving / (len(dwells) - 1)


def patch(rng: Generator, channels: int, gating: str, n: int = 20_000) -> tuple[Floats, Any]:
    """A recording of so many ion channels with some hum, and the number that are open."""
    count = sum(chain(rng, n, GATING[gating]) == 2 for _ in range(channels))
    noise = (0.23 + 0.015 * channels) * correlated(rng, n, 0.08)
    return 1.23 * count + noise + 0.05 * np.sin(np.arange(n) * np.pi / 100), count


def filtered(rng: Generator, cut: float, n: int = 20_000) -> tuple[Floats, Any]:
    """Two levels 5 sd apart behind a Bessel filter, and their changes with its delay."""
    at = np.cumsum(2.4 / cut + rng.exponential(18 / cut, n)).astype(np.int64)
    at, taps = at[at < n - 6 / cut], bessel(4, cut, norm="mag")
    noise = lfilter(*taps, rng.standard_normal(n))
    level = 5.0 * (np.searchsorted(at, np.arange(n), "right") % 2)
    return lfilter(*taps, level) + noise / noise.std(), at + round(0.67 / cut)


def _f1(states: Any, found: fc.Result, tolerance: int) -> float:
    return fc.metrics.f1(np.flatnonzero(np.diff(states)) + 1, found.changepoints, tolerance)


def _spread(scores: list[float], form: str = ".2f") -> str:
    return f"{np.mean(scores):{form}} ({min(scores):{form}} to {max(scores):{form}})"


def _patches(rng: Generator) -> Iterator[list[str]]:
    for channels, gating in ((1, "seldom open"), *((k, "often open") for k in (1, 3, 5, 10))):
        runs = [patch(rng, channels, gating) for _ in range(RUNS)]
        for told in (None, True):
            scores = [_f1(count, fc.detect(y, levels=told), 1) for y, count in runs]
            what = f"{channels} ion channel{'s' * (channels > 1)}, {gating}"
            yield [what, f"`{told}`", "F1 within 1 point", _spread(scores)]


def _others(rng: Generator) -> Iterator[list[str]]:
    paths = [chain(rng, 6000, evenly([12, 12])) for _ in range(RUNS)]
    scores = [_f1(own, fc.detect(rng.normal(2.5 * own), levels=2), 2) for own in paths]
    yield ["two levels 2.5 sd apart, visits of 12 points", "2", "F1 within 2", _spread(scores)]
    levels, errors, shares = np.array([0.2, 0.45, 0.8]), [], []
    for _ in range(RUNS):
        own = np.repeat(np.cumsum(rng.integers(1, 3, 300)) % 3, rng.integers(10, 71, 300))
        found = fc.detect(rng.normal(levels[own], 0.06), levels=True)
        errors.append(np.abs(found.to_frame("levels")["mean"] - levels).max())
        shares.append(np.mean(found.segments()["level"][found.segment_ids] == own))
    what = "levels 0.2, 0.45 and 0.8 in noise of 0.06"
    yield [what, "`True`", "largest error of a level", _spread(errors, ".4f")]
    yield [what, "`True`", "points at the right level", _spread(shares, ".2%")]
    for cut in (0.2, 0.1, 0.05):
        runs = [filtered(rng, cut) for _ in range(RUNS)]
        scores = [fc.metrics.f1(at, fc.detect(y).changepoints, round(0.8 / cut)) for y, at in runs]
        what = f"two levels behind a filter at {cut / 2:g} of the sampling rate"
        yield [what, "`None`", f"F1 within {0.8 / cut:.0f}", _spread(scores)]
    dwells, errors = [20.0, 50.0, 100.0], []
    for _ in range(RUNS):
        found = fc.detect(rng.normal(4.0 * chain(rng, 200_000, evenly(dwells))), levels=3)
        errors.append(np.abs(found.to_frame("levels")["mean_dwell"] / dwells - 1).max())
    what = "dwells of 20, 50 and 100 points, 4 sd apart"
    yield [what, "3", "largest error of a mean dwell", _spread(errors, ".1%")]


def _speed(rng: Generator, n: int = 1_000_000) -> str:
    from hmmlearn.hmm import GaussianHMM

    y = rng.normal(4.0 * chain(rng, n, evenly([50, 50, 50])))
    fc.detect(y[:300_000], levels=3)
    calls = {
        "fastcombss, 1 thread": on_threads(1, lambda: fc.detect(y, levels=3)),
        "fastcombss, 2 threads": on_threads(2, lambda: fc.detect(y, levels=3)),
        "hmmlearn's `fit` and `predict`": lambda: (
            GaussianHMM(3, random_state=0).fit(y[:, None]).predict(y[:, None])
        ),
    }
    times = best_times(list(calls.values()), 1)
    pairs = zip(calls, times, strict=True)
    rows = ([name, f"{1e9 * own / n:,.0f}", f"{own / times[0]:.3g}"] for name, own in pairs)
    return markdown([f"{n:,} points of three levels", "ns a point", "time over ours"], rows)


def main() -> None:
    arguments, rng = parser_for(__doc__).parse_args(), np.random.default_rng(SEED)
    header = ["signal", "`levels`", "score", f"mean of {RUNS} runs (range)"]
    publish("levels", markdown(header, [*_patches(rng), *_others(rng)]), arguments.write)
    publish("levels speed", _speed(rng), arguments.write)


if __name__ == "__main__":
    main()
