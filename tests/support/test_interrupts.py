"""Ctrl-C at any moment gives KeyboardInterrupt, and the next call gives the right answer."""

import pytest

from tests.support.test_processes import posix, run


@pytest.mark.parametrize("entries", ["usual", "prange"])
def test_every_public_entry_can_be_interrupted(entries):
    counts = run(f"from tests.support import interrupts; interrupts.main(interrupts.{entries})")
    assert min(map(int, counts.split())) >= 10


def test_the_first_call_of_a_kernel_can_be_interrupted():
    code = """
    import numpy as np
    from fastcombss.kernels.machine.compiler import kernel
    from fastcombss.kernels.stages.merge import most_points
    from tests.support.interrupts import interrupt, moments_of
    arguments = np.ones(1, np.int64), 0, 64
    expected, count = most_points(*arguments), 0
    fresh = kernel(most_points.__wrapped__.__wrapped__)
    for moment in moments_of(lambda: fresh(*arguments)):
        assert not moment[0].startswith("llvmlite"), moment
        fresh = kernel(most_points.__wrapped__.__wrapped__)
        count += interrupt(lambda: fresh(*arguments), moment)
        assert fresh(*arguments) == expected
    print(count >= 10)
    """
    assert run(code) == "True"


@posix
def test_ctrl_c_lets_a_compilation_finish(tmp_path):
    code = """
    import signal, threading, numpy as np
    from numba.core import event
    from fastcombss.kernels.stages.merge import most_points
    signal.signal(signal.SIGINT, signal.default_int_handler)
    class Interrupter(event.Listener):
        def on_start(self, happening):
            if happening.data["dispatcher"] is most_points:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        def on_end(self, happening):
            pass
    try:
        with event.install_listener("numba:compile", Interrupter()):
            most_points(np.zeros(1, np.int64), 0, 64)
    except KeyboardInterrupt:
        print(len(most_points.signatures))
    """
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == "1"


def test_a_first_call_works_under_numbas_lock_and_without_threads():
    code = """
    import _thread, numpy as np
    from numba.core.compiler_lock import global_compiler_lock
    from fastcombss.kernels.stages.merge import most_points, set_bits
    with global_compiler_lock:
        most_points(np.zeros(1, np.int64), 0, 64)
    def refuse(*_):
        raise RuntimeError("can't create new thread at interpreter shutdown")
    _thread.start_new_thread = refuse
    set_bits(np.zeros(1, np.int64), np.arange(2))
    print(len(most_points.signatures), len(set_bits.signatures))
    """
    assert run(code) == "1 1"
