"""fastcombss as a guest in other people's processes."""

import os
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.report import on_threads
from benchmarks.signals import steps
from tests.reference import assert_same

PRELUDE = """
import numpy as np, fastcombss as fc
fc._run.prange.LEAST_FITS = 2
y = fc.datasets.random_steps(600_000, 20)[0]
def answers(_=None):
    results = [fc.detect(y), *fc.path(y, [30, 60]), *fc.detect_many(y.reshape(6, -1))]
    return [result.changepoints.tolist() for result in results]
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=1800
    )
    assert done.returncode == 0, done.stderr[-5000:]
    return done.stdout.strip()


def test_results_are_the_same_on_any_number_of_threads():
    y = steps(1_500_000, 80)
    assert_same(on_threads(1, lambda: fc.detect(y))(), on_threads(2, lambda: fc.detect(y))())


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_calls_from_many_threads_agree(layer):
    code = """
from concurrent.futures import ThreadPoolExecutor
results = list(ThreadPoolExecutor(4).map(answers, range(8)))
print(results == [answers()] * 8, len(results[0][0]))
"""
    assert run(PRELUDE + code, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="3") == "True 20"


@posix
def test_a_forked_child_works_after_its_parent():
    code = """
import multiprocessing
expected = answers()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(answers, range(2)).get(400) == [expected] * 2)
"""
    assert run(PRELUDE + code) == "True"


@posix
@pytest.mark.parametrize(
    "call",
    [
        "fc.detect(ramp, penalty=1e16, method='exact')",
        "fc.detect(ramp, n_changes=3, method='exact')",
        "fc.detect(ramp, penalty=1, method='original', options=endless)",
        "fc.detect_many([ramp] * 4, penalty=1e16, method='exact')",
        "fc.path(ramp, [1e16] * 4, method='exact')",
        "fc.detect_many([ramp] * 300, penalty=1e16, method='exact')",
        "fc.detect(np.sin(ramp**2), model='normal', penalty=1e3, method='exact')",
        "fc.detect(np.broadcast_to(np.int8(1), length), penalty=1)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_hours(call):
    code = f"""
    import os, signal, threading, time, numpy as np, fastcombss as fc
    signal.signal(signal.SIGINT, signal.default_int_handler)
    ramp, endless, length = np.arange(900.0), fc.OriginalOptions(), 10**6
    {call}
    ramp, length = np.arange(2e6), 10**10
    endless = fc.OriginalOptions(max_steps=10**9, tolerance=0)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        {call}
    except KeyboardInterrupt:
        while threading.active_count() > 1:  # join would refuse one that is still starting
            time.sleep(0.01)
        print(fc.detect([0, 0, 1, 1]).changepoints)
    """
    assert run(code) == "[2]"


@pytest.mark.parametrize("call", ["detect", "exact", "path", "many"])
def test_progress_rises_to_one_on_the_callers_thread(call):
    y, seen = steps(8_000_000, 1000), []
    options = {"progress": lambda fraction: seen.append((fraction, threading.get_ident()))}
    {
        "detect": lambda: fc.detect(np.tile(y, 5), **options),
        "exact": lambda: fc.detect(y, penalty=30, method="exact", **options),
        "path": lambda: fc.path(y, np.arange(30, 60), **options),
        "many": lambda: fc.detect_many([y[:1_000_000]] * 60, **options),
    }[call]()
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[-1], set(threads)) == (1, {threading.get_ident()})
    assert any(0 < fraction < 1 for fraction in fractions)


def test_numbas_settings_are_obeyed_and_left_alone():
    code = """
import threading, numba
settings = lambda: {k: repr(v) for k, v in vars(numba.config).items() if k.isupper()}
before = settings()
"""
    check = """
fc.detect(y)  # a kernel is loaded on a thread of its own
started, start = [], threading.Thread.start
threading.Thread.start = lambda thread: (started.append(thread), start(thread))
fc.detect(y)
print(len(started), end=" ")
numba.set_num_threads(1)
answers()
print(numba.get_num_threads(), settings() == before)
"""
    assert run(code + PRELUDE + check, NUMBA_NUM_THREADS="1") == "0 1 True"
    assert run(code + PRELUDE + check, NUMBA_NUM_THREADS="3") == "2 1 True"


def test_import_loads_no_heavy_library():
    code = """
    import sys, fastcombss
    print([name for name in ("pandas", "matplotlib", "dask", "scipy.stats") if name in sys.modules])
    """
    assert run(code) == "[]"


def test_a_user_of_the_mean_compiles_and_loads_no_other_model():
    code = """
    import fastcombss as fc
    from fastcombss.kernels.generic import screen
    y = fc.datasets.staircase()[0]
    for model in ("mean", "normal"):
        str(fc.detect(y, model=model).changes()), fc.detect_many([y, y], model=model)
        print(len(screen.screen_finely.signatures), end="")
    """
    assert run(code) == "01"


def test_small_batches_and_paths_start_no_prange_loop():
    code = """
    import numpy as np, fastcombss as fc
    y = fc.datasets.staircase()[0]
    fc.detect_many([y] * 20), fc.path(y)
    print(len(fc._run.prange._ENTRIES), end=" ")
    fc.detect_many([y] * 300), fc.path(y, np.arange(300))
    print(len(fc._run.prange._ENTRIES))
    """
    assert run(code) == "0 2"


def test_nothing_usual_compiles_after_warming_up():
    run("from fastcombss._cli.command import main; raise SystemExit(main(['--warm-up']))")
    code = """
    import numpy as np, fastcombss as fc
    from numba.core import event
    from benchmarks.hazards import HAZARDS
    rng = np.random.default_rng(0)
    with event.install_recorder("numba:compile") as compiled:
        for hazard in HAZARDS.values():
            str(fc.detect(hazard.make(rng), min_size=2).changes())
        y = fc.datasets.random_steps(10**6, 50)[0].astype("f4")
        fc.detect(y, n_changes=3), fc.path(y), fc.detect_many(y.reshape(1000, -1))
    print({each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer})
    """
    assert run(code) == "set()"
