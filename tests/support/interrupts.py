"""Raise KeyboardInterrupt at chosen moments of a call. ``main`` does so to the public entries.

Python handles a signal as it enters a function and as a function in C returns. A profiler is
called at the same moments, so it can visit each, where a timer would find one by luck.
"""

import copy
import faulthandler
import gc
import inspect
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastcombss as fc

#: The interrupts of each entry, besides one at every moment in a ``DELICATE`` module.
MOMENTS = 10
DELICATE = ("numba", "threading", "zipfile", "fastcombss._support", "fastcombss.kernels.machine")
#: The last are the modules that Python makes up for the ``__new__`` of named tuples.
TRIED = (*DELICATE, "fastcombss", "namedtuple_")


def profiled(call, visit):
    """``call()``, with ``visit(moment)`` wherever this thread could see a signal."""

    def profiler(frame, event, _):
        code, caller = frame.f_code, frame.f_back
        # A generator is also entered to be closed, and sees no signal then.
        if event == "c_return" or (event == "call" and not code.co_flags & inspect.CO_GENERATOR):
            module = frame.f_globals.get("__name__") or ""
            visit((module, code.co_name, frame.f_lasti, caller.f_code.co_name if caller else ""))

    collecting = gc.isenabled()
    gc.disable()  # which would run finalisers
    try:
        sys.setprofile(profiler)
        return call()
    finally:
        sys.setprofile(None)
        if collecting:
            gc.enable()


def moments_of(call):
    """The distinct moments of a call: a module, a function, a place in it, and its caller."""
    seen = set()
    profiled(call, seen.add)
    # Python itself prints and drops what is raised in a finaliser.
    return sorted(moment for moment in seen if moment[0] != __name__ and "__del__" not in moment)


def interrupt(call, moment):
    """Whether the call came to this moment. If so, nothing but the interrupt may come out."""
    raised = []

    def visit(now):
        if now == moment:
            raised.append(now)
            raise KeyboardInterrupt

    try:
        profiled(call, visit)
    except KeyboardInterrupt:
        return True
    assert not raised, f"an interrupt at {moment} was swallowed"
    return False


def usual(folder):
    """A call of each public entry, by name."""
    import pandas as pd

    rng, x = np.random.default_rng(0), np.arange(300)
    y = rng.normal(4 * (x // 100 % 2))
    troubled = y + 2 * np.sin(x) + 0.3 * rng.normal(size=300).cumsum() + 30 * (x % 71 == 5)
    long = fc.datasets.random_steps(600_000, 20)[0]
    counts, both = rng.poisson(np.exp(y / 3)), np.stack([y, troubled], axis=1)
    frame = pd.DataFrame({"key": np.repeat([0, 1], 300), "value": both.T.ravel()})
    t = rng.random(300)
    monitor, file = fc.Monitor(), folder / "monitor"
    monitor.update(y[:90])
    monitor.save(file)

    def tables(result):
        def call():
            own = copy.copy(result)  # a result remembers what it has worked out
            return own.segments(), own.changes(), own.fitted, own.summary()

        return call

    def watched():
        own = copy.deepcopy(monitor)
        return own.update(y[90]), own.update(y[91:])

    return {
        "detect": lambda: fc.detect(y),
        "detect, troubled": lambda: fc.detect(troubled),
        "detect, robust": lambda: fc.detect(troubled, robust=True),
        "detect, threads": lambda: fc.detect(long, penalty=30),
        "detect, progress": lambda: fc.detect(y, progress=float),
        "detect, count": lambda: fc.detect(y, n_changes=2),
        "detect, exact": lambda: fc.detect(y, method="exact"),
        "detect, original": lambda: fc.detect(y[80:120], method="original", penalty=30),
        "detect, linear": lambda: fc.detect(troubled, model="linear"),
        "detect, slope": lambda: fc.detect(y, model="slope"),
        "detect, normal": lambda: fc.detect(y, model="normal"),
        "detect, poisson": lambda: fc.detect(counts, model="poisson"),
        "detect, channels": lambda: fc.detect(np.stack([y, y[::-1]], axis=1)),
        "detect, robust channels": lambda: fc.detect(both, robust=True),
        "detect_many": lambda: fc.detect_many([y, troubled]),
        "detect_groups": lambda: fc.detect_groups(frame, "value", by="key").changes(),
        "path": lambda: fc.path(y, [10, 30]).select(penalty=30),
        "Combss": lambda: fc.Combss().fit(y).predict(pen=30),
        "Result": tables(fc.detect(troubled)),
        "Result, linear": tables(fc.detect(y, model="linear")),
        "Result, channels": tables(fc.detect(both)),
        "Monitor, update": watched,
        "Monitor, save": lambda: (monitor.save(file), file.stat().st_size),
        "Monitor, load": lambda: fc.Monitor.load(file),
        "relaxation, solve": lambda: fc.relaxation.solve(t, y),
        "relaxation, objective": lambda: fc.relaxation.objective(t, y, 0.1),
        "relaxation, gradient": lambda: fc.relaxation.gradient(t, y, 0.1),
        "relaxation, minimize": lambda: fc.relaxation.minimize(y[80:120], 0.1),
        "metrics": lambda: (fc.metrics.f1([9], [8]), fc.metrics.covering([9], [8], 20)),
        "datasets": lambda: fc.datasets.random_steps(seed=1),
    }


def prange(_):
    """The calls that run a compiled loop, which takes long to compile."""
    fc._run.prange.LEAST_FITS = 2
    y = fc.datasets.staircase()[0]
    return {
        "detect_many": lambda: fc.detect_many([y, -y]),
        "path": lambda: list(fc.path(y, [10, 30])),
    }


def exactly(answer):
    """An answer in a form that compares to the last bit."""
    if isinstance(answer, fc.Result):
        return exactly((answer.changepoints, answer.means, answer.penalty))
    if isinstance(answer, dict):
        return exactly(list(answer.items()))
    if isinstance(answer, list | tuple):
        return [exactly(item) for item in answer]
    return repr(answer.tolist() if isinstance(answer, np.ndarray) else answer)


def try_entry(name, call, tried):
    """How often the call was interrupted. Delicate moments that were ``tried`` are not again."""
    first = set()
    expected = exactly(profiled(call, first.add))
    compiling = {moment[0] for moment in first if moment[0].startswith("llvmlite")}
    assert not compiling, f"{name} ran {compiling} on the main thread"
    moments = [moment for moment in moments_of(call) if moment[0].startswith(TRIED)]
    random.Random(name).shuffle(moments)
    delicate = {moment for moment in moments if moment[0].startswith(DELICATE)} - tried
    tried |= delicate
    count = 0
    for moment in moments:
        if count < MOMENTS or moment in delicate:
            print(name, moment, file=sys.stderr)
            faulthandler.dump_traceback_later(300, exit=True)
            count += interrupt(call, moment)
            assert exactly(call()) == expected
    faulthandler.cancel_dump_traceback_later()
    return count


def main(entries):
    """Print how often each entry was interrupted. A crash or a hang ends the process."""
    faulthandler.enable()
    tried = set()
    with tempfile.TemporaryDirectory() as scratch:
        for name, call in entries(Path(scratch)).items():
            print(try_entry(name, call, tried))
