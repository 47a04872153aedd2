"""The process survives interrupts, memory that is taken away, and a Numba that is switched off."""

import zipfile
from pathlib import Path

import pytest

import fastcombss as fc
from fastcombss.kernels.machine.fingerprint import FINGERPRINT
from tests.support.test_processes import posix, run


@posix
def test_interrupts_at_hundreds_of_moments_leave_no_thread_reading():
    code = """
    import signal, threading, time, numpy as np, fastcombss as fc
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    y = fc.datasets.random_steps(5_000_000, 500)[0]  # so large that freeing it unmaps it
    calls = [
        lambda: fc.detect(y.copy()),
        lambda: fc.path(y.copy(), [30, 60]),
        lambda: fc.detect(y.copy(), robust=True, penalty=30),
    ]
    stopped = 0
    for call in calls:
        call()
        start = time.perf_counter()
        expected = repr(call())
        for delay in np.linspace(1e-4, min(time.perf_counter() - start, 0.05), 100):
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                call()
                signal.setitimer(signal.ITIMER_REAL, 0)
            except KeyboardInterrupt:
                stopped += 1
        assert repr(call()) == expected
    print(stopped > 100)
    """
    assert run(code, NUMBA_NUM_THREADS="2") == "True"


def test_a_thread_that_is_left_behind_keeps_what_it_reads():
    code = """
    import gc, threading, weakref, numpy as np
    from fastcombss._input.source import Source
    from fastcombss._support.threads import Job
    job, source, go = Job(threads=2), Source(np.zeros(9)), threading.Event()
    source.signal(1, job)
    alive = weakref.ref(source.values)
    helper = threading.Thread(target=job.each, args=(lambda _: go.wait(), [0, 1]))
    helper.start()
    del job, source
    gc.collect()
    print(alive() is not None)
    go.set()
    """
    assert run(code) == "True"


@pytest.mark.parametrize("options", ["{}", "{'penalty': 30}", "{'period': 7, 'rule': 'bic'}"])
def test_printing_reads_no_memory_of_the_callers(options):
    code = f"""
    import numpy as np, dask.array as da, fastcombss as fc
    from multiprocessing.shared_memory import SharedMemory
    y, memory = fc.datasets.random_steps(100_000, 3)[0], SharedMemory(create=True, size=800_000)
    shared = np.ndarray(100_000, buffer=memory.buf)
    shared[:] = y
    lazy = da.from_array(y, 30_000).map_blocks(lambda x: x + 0 * (1 // is_open), dtype=float)
    is_open = 1
    results = [fc.detect(shared, **{options}), fc.detect(lazy, **{options})]
    is_open = 0
    memory.close(), memory.unlink()
    print([(str(r)[0], len(r.segments()["mean"]), len(r.fitted), r.hints) for r in results])
    """
    assert run(code) == str([("3", 4, 100_000, ())] * 2)


def test_without_the_compiler_it_imports_and_a_call_says_why_not():
    code = """
    import fastcombss as fc
    try:
        fc.detect([0, 1])
    except RuntimeError as error:
        print(fc.metrics.f1([3], [3]), "NUMBA_DISABLE_JIT" in str(error))
    """
    assert run(code, NUMBA_DISABLE_JIT="1") == "1.0 True"


def test_a_zip_file_has_the_same_fingerprint(tmp_path):
    package = Path(fc.__file__).parent
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in package.rglob("*.py"):
            archive.write(file, file.relative_to(package.parent))
    code = f"""
    import sys
    sys.path.insert(0, {str(tmp_path / "all.zip")!r})
    from fastcombss.kernels.machine import fingerprint
    print("all.zip" in fingerprint.__file__, fingerprint.FINGERPRINT)
    """
    assert run(code) == f"True {FINGERPRINT}"
