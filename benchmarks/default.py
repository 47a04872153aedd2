"""The default on real signals, many at a time, against other libraries.

python -m benchmarks.default FOLDER [--write]
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastcombss as fc

from .field import DETECTORS
from .report import best_times, markdown, on_threads, parser_for, publish
from .rivals import skchange
from .scored import real_cases
from .signals import Floats, bic

SETS = ("timings", "metrics", "gnss")
ONE, TWO, FPOP = "fastcombss, 1 thread", "fastcombss, 2 threads", "skchange's FPOP at 2 ln n"
#: The peers that need no tuning either.
UNTUNED = ("asv's `detect_steps`", "changeforest")


def _scaled(y: Floats) -> Floats:
    """The observed values, in units of the sd that their first differences show."""
    moves = np.abs(np.diff(seen := y[~np.isnan(y)]))
    return seen / (1.048 * np.median(moves[moves > 0]))


def _each(call: Callable[[Floats], object], rows: list[Floats]) -> Callable[[], object]:
    return lambda: [call(y) for y in rows]


def main() -> None:
    parser = parser_for(__doc__, data=True)
    if (arguments := parser.parse_args()).data is None:
        parser.error("name the folder of real signals")
    rows = [case.y for name in SETS for case in real_cases(arguments.data, name)]
    calls = {
        ONE: on_threads(1, partial(fc.detect_many, rows)),
        TWO: on_threads(2, partial(fc.detect_many, rows)),
        FPOP: _each(lambda y: skchange(y, bic(len(y))), [_scaled(y) for y in rows]),
    }
    times = dict(zip(calls, best_times(list(calls.values()), 12), strict=True))
    slow = [_each(DETECTORS[name], rows) for name in UNTUNED]
    times |= dict(zip(UNTUNED, best_times(slow, 1), strict=True))
    points = sum(map(len, rows))
    lines = [
        [name, f"{times[name] / points * 1e9:,.0f}", f"{times[name] / times[ONE]:.2g}"]
        for name in (ONE, TWO, *UNTUNED, FPOP)
    ]
    header = [f"{len(rows)} real signals", "ns a point", "time over ours on 1 thread"]
    publish("default speed", markdown(header, lines), arguments.write)


if __name__ == "__main__":
    main()
