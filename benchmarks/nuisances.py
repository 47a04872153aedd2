"""What the default costs on long signals, clean or not, over a call with a fixed penalty.

python -m benchmarks.nuisances [--write]
"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import fastcombss as fc

from .hazards import sine, spikes
from .report import best_times, markdown, on_threads, parser_for, publish
from .signals import Generator, bic, walk

N, LONGER, SPACING, CLOSE = 4 * 10**6, 10, 20_011, 1009
NUISANCES: dict[str, Callable[[Generator, int], Any]] = {
    "clean": lambda rng, n: 0.0,
    "1% spikes": lambda rng, n: spikes(rng, n, 0.01, 10),
    "a season of 288": lambda rng, n: sine(n, 288, 5),
    "a random walk": lambda rng, n: np.cumsum(rng.normal(0, 0.05, n)),
    "a slope": lambda rng, n: np.arange(n) * 1e-4,
}


def signal(name: str, n: int, spacing: int = SPACING) -> Any:
    """Jumps of 8 sigma, with this nuisance."""
    rng = np.random.default_rng(0)
    y = rng.standard_normal(n)
    y += walk(rng, n, spacing, 8)
    y += NUISANCES[name](rng, n)
    return y


def _rows() -> Iterator[list[str]]:
    for name in NUISANCES:
        y, row = signal(name, N), [name]
        for each, threads in ((signal(name, N, CLOSE), 1), (y, 1), (y, 2)):
            calls = [partial(fc.detect, each), partial(fc.detect, each, penalty=bic(N))]
            default, fixed = best_times([on_threads(threads, call) for call in calls], 5)
            row.append(f"{default / fixed:.2f}")
        tracemalloc.start()
        found = fc.detect(y).changepoints
        row.append(f"{tracemalloc.get_traced_memory()[1] / N:.1f}")
        tracemalloc.stop()
        long = best_times([partial(fc.detect, signal(name, LONGER * N))], 1)[0]
        yield [
            *row,
            f"{long / LONGER / default:.2f}",
            f"{fc.metrics.f1(np.arange(SPACING, N, SPACING), found):.2f}",
        ]


def main() -> None:
    header = [
        "4e6 points",
        "every 1000",
        "every 20,000",
        "that on 2 threads",
        "bytes a point",
        "a point at 4e7 over one here",
        "F1",
    ]
    write = parser_for(__doc__).parse_args().write
    publish("nuisances", markdown(header, _rows()), write)


if __name__ == "__main__":
    main()
