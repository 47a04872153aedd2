"""What everything else costs, mostly as a ratio to a plain call in the same run.

python -m benchmarks.costs [--write]
"""

import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastcombss as fc

from .report import best_times, markdown, on_threads, parser_for, publish
from .rivals import skchange
from .signals import bic, layouts, steps

N = 10**6
Rows = Iterator[list[str]]


def _ratio(call: Any, plain: Any, rounds: int = 7) -> str:
    slow, fast = best_times([on_threads(1, call), on_threads(1, plain)], rounds)
    return f"{slow / fast:.2f}"


def _speedup(call: Any) -> str:
    one, two = best_times([on_threads(1, call), on_threads(2, call)], 12)
    return f"{one / two:.2f}"


def _by_layout() -> Rows:
    signals = [steps(N, spacing) for spacing in layouts(N).values()]
    penalties = bic(N) * np.geomspace(1, 100, 50)
    plain = partial(fc.detect, penalty=bic(N))
    others: dict[str, Any] = {
        "`n_changes=10`": partial(fc.detect, n_changes=10),
        "`path` of 50 penalties, from 1 to 100 times 2 ln n": partial(fc.path, penalties=penalties),
        "`weights`": partial(plain, weights=np.random.default_rng(0).uniform(0.5, 2, N)),
        "`min_size=30`": partial(plain, min_size=30),
        "printing the result too": lambda y: str(plain(y)),
        "`detect_many` of one cut into 1000 rows": lambda y: fc.detect_many(
            y.reshape(1000, -1), penalty=bic(1000)
        ),
        "the same with the default rule": lambda y: fc.detect_many(y.reshape(1000, -1)),
        "`robust=True`": partial(plain, robust=True),
        '`method="exact"`': partial(plain, method="exact"),
    }
    for name, call in others.items():
        yield [
            f"{name}, over a plain call",
            *(_ratio(partial(call, y), partial(plain, y)) for y in signals),
        ]
    longer = (steps(10 * N, spacing) for spacing in layouts(10 * N).values())
    cells = [
        _ratio(partial(fc.detect, y), partial(fc.detect, y, penalty=bic(len(y)))) for y in longer
    ]
    yield ["the automatic rule over a plain call, 1e7 points", *cells]
    yield [
        "that `path`, two threads against one",
        *(_speedup(partial(fc.path, y, penalties)) for y in signals),
    ]
    cells = [_speedup(partial(fc.detect_many, [y] * 16)) for y in signals]
    yield ["`detect_many` of 16 such signals, two threads against one", *cells]
    for rows in (10, 1000):
        cells = [_speedup(partial(fc.detect_many, y.reshape(rows, -1))) for y in signals]
        yield [f"`detect_many` of one cut into {rows} rows, two threads against one", *cells]
    cells = []
    for short, spacing in zip(signals, layouts(100 * N).values(), strict=True):
        calls = [
            partial(fc.detect, y, penalty=bic(len(y))) for y in (steps(100 * N, spacing), short)
        ]
        cells.append(f"{float(_ratio(calls[0], calls[1], 3)) / 100:.2f}")
    yield ["cost of a point at 1e8 points over that at 1e6", *cells]


def _hardest() -> str:
    rng, x = np.random.default_rng(0), np.arange(float(N))
    noise = rng.standard_normal(N)
    signals = {
        "a ramp": x,
        "a parabola": x * x,
        "an exponential": np.exp(x / 5000),
        "a slow wave": np.sin(x / 5000),
        "a sawtooth": x % 100,
        "a random walk": noise.cumsum(),
        "an integrated random walk": noise.cumsum().cumsum(),
        "Cauchy noise": rng.standard_cauchy(N),
        "a change every 3 points": np.repeat(noise, 3)[:N],
        "half missing": np.where(noise > 0, np.nan, noise),
    }
    worst = max(
        (float(_ratio(partial(fc.detect, y, **how), partial(fc.detect, noise, **how), 3)), name)
        for name, y in signals.items()
        for how in list[dict[str, Any]](
            [{}, {"rule": "bic"}, {"penalty": bic(N)}, {"penalty": 1e6}]
        )
    )
    return f"{worst[0]:.0f} times ({worst[1]})"


def _in_new_process(code: str, **environment: str) -> float:
    command = [sys.executable, "-c", code]
    return float(
        subprocess.run(
            command, env=os.environ | environment, check=True, capture_output=True
        ).stdout
    )


MEMORY = """
import numpy as np, fastcombss as fc
from benchmarks.signals import steps
def kilobytes(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if field in line)
y = np.tile((10 * steps(10**6, 1000)).astype("{}"), 100)
fc.detect(y[:10**6]), fc.detect(y[:10**6], penalty=1e9)
open("/proc/self/clear_refs", "w").write("5")
before = kilobytes("VmRSS")
fc.detect(y)
print((kilobytes("VmHWM") - before) * 1024 / len(y))
"""
FIRST_CALL = """
import time
start = time.perf_counter()
import numpy as np, fastcombss as fc
y = fc.datasets.random_steps({}, 10)[0]
{}
print(time.perf_counter() - start)
"""
TROUBLED = (
    "x = np.arange(len(y)); str(fc.detect(y + 3 * np.sin(x / 4) + x / 50 + 20 * (x % 97 == 0)))"
)


def _draw(result: fc.Result) -> None:
    figure = Figure()
    result.plot(figure.subplots())
    figure.savefig(io.BytesIO(), format="png")


def _others() -> Rows:
    yield ["The hardest input of 1e6 points, against noise", _hardest()]
    y = steps(150, 30)
    calls: list[Any] = [
        partial(fc.detect, y),
        partial(fc.detect, y, penalty=bic(150)),
        partial(skchange, y, bic(150)),
    ]
    times = " / ".join(f"{1e3 * t:.2f}" for t in best_times(calls, 300))
    yield ["150 points: automatic / with a penalty / skchange", f"{times} ms"]
    if sys.platform == "linux":
        peaks = (_in_new_process(MEMORY.format(dtype)) for dtype in ("float64", "float32", "int16"))
        figures = " / ".join(f"{peak:.1f}" for peak in peaks)
        yield [
            "Peak memory beyond 1e8 points of float64 / float32 / int16, a change every 1000",
            f"{figures} bytes a point",
        ]
    rows = np.random.default_rng(0).normal(3.0 * (np.arange(1000) >= 400), size=(2000, 1000))
    yield [
        "`detect_many` of 2,000 clean rows of 1,000, two threads against one",
        _speedup(partial(fc.detect_many, rows)),
    ]
    with tempfile.TemporaryDirectory() as cache:
        first = _in_new_process(FIRST_CALL.format(3000, TROUBLED), NUMBA_CACHE_DIR=cache)
        yield [
            "Import and `detect` of 3,000 points with spikes, a season and drift: first ever",
            f"{first:.1f} s",
        ]
    drawing = best_times([partial(_draw, fc.detect(steps(10 * N, 1000)))], 2)[0]
    yield ["Drawing 1e7 points with their intervals", f"{drawing:.1f} s"]
    for n in (1000, N):
        with tempfile.TemporaryDirectory() as cache:
            call = partial(
                _in_new_process, FIRST_CALL.format(n, "str(fc.detect(y))"), NUMBA_CACHE_DIR=cache
            )
            first, later = call(), min(call() for _ in range(5))
            yield [
                f"Import and `detect` of {n:,} points: first ever / in a later process",
                f"{first:.1f} / {later:.1f} s",
            ]
            if n == N:
                batch = partial(
                    _in_new_process,
                    FIRST_CALL.format(n, "fc.detect_many([y[:1000]] * 20), fc.path(y[:1000])"),
                    NUMBA_CACHE_DIR=cache,
                )
                yield [
                    "Then import, a small batch and a path: first ever / in a later process",
                    f"{batch():.1f} / {batch():.1f} s",
                ]


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    publish(
        "ratios",
        markdown(["1e6 points, unless stated", *layouts(N)], _by_layout()),
        arguments.write,
    )
    publish("costs", markdown(["", "measured"], _others()), arguments.write)


if __name__ == "__main__":
    main()
