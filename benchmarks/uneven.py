"""What uneven times cost, over even ones, in the default call.

python -m benchmarks.uneven [--write]
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import fastcombss as fc

from .report import best_times, markdown, on_threads, parser_for, publish
from .signals import Floats, Generator, walk

N, LONGER, SPACING = 10**6, 10, 20_011
TIMES: dict[str, Callable[[Generator, int], Any]] = {
    "even": lambda rng, n: np.arange(n),
    "a fifth missing": lambda rng, n: np.cumsum(rng.geometric(0.8, n)),
    "random": lambda rng, n: np.cumsum(rng.exponential(size=n)),
}
#: What is added to the steps at some times, and the model.
KINDS: dict[str, tuple[Callable[[Generator, Floats], Any], Any]] = {
    "clean": (lambda rng, t: 0.0, "mean"),
    "a season": (lambda rng, t: 5 * np.sin(t * np.pi / 144), "mean"),
    "a random walk": (
        lambda rng, t: np.cumsum(rng.normal(0, np.diff(t, prepend=0) ** 0.5)) / 20,
        "mean",
    ),
    'a slope, `"linear"`': (lambda rng, t: t / 1000, "linear"),
}


def call_for(kind: str, times: str, n: int) -> Callable[[], fc.Result]:
    """The default on jumps of 8 sigma. Even times are not passed."""
    rng, (added, model) = np.random.default_rng(0), KINDS[kind]
    time = TIMES[times](rng, n)
    y = rng.standard_normal(n) + walk(rng, n, SPACING, 8) + added(rng, time)
    return partial(fc.detect, y, model=model, time=None if times == "even" else time)


def _rows() -> Iterator[list[str]]:
    for kind in KINDS:
        calls = [call_for(kind, times, N) for times in TIMES]
        even, *uneven = best_times([on_threads(1, call) for call in calls], 5)
        long = best_times([on_threads(1, call_for(kind, "random", LONGER * N))], 2)[0]
        score = fc.metrics.f1(np.arange(SPACING, N, SPACING), calls[-1]().changepoints)
        figures = [*(each / even for each in uneven), long / LONGER / uneven[-1], score]
        yield [kind, *(f"{figure:.2f}" for figure in figures)]


def main() -> None:
    header = ["1e6 points", *list(TIMES)[1:], "a point at 1e7 over one here", "F1"]
    publish("uneven", markdown(header, _rows()), parser_for(__doc__).parse_args().write)


if __name__ == "__main__":
    main()
