"""Work on another thread, where Python raises no ``KeyboardInterrupt``."""

import _thread
import functools
import sys
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

R = TypeVar("R")


class Worker(Generic[R]):
    """A thread for one piece of work, whose owner may be interrupted at any moment.

    The owner touches only bare locks. ``Thread.start`` and ``Event.wait`` are written in Python,
    and an interrupt within them can leave a lock held for ever.
    """

    def __init__(self, work: Callable[[], R]) -> None:
        self._work, self._dismissed = work, False
        self._outcome: list[R] = []
        self._errors: list[BaseException] = []
        self._working, self._unfinished = threading.Lock(), threading.Lock()
        self._unfinished.acquire()

    def _run(self) -> None:
        try:
            with self._working:
                if not self._dismissed:
                    self._outcome.append(self._work())
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._unfinished.release()

    def _launch(self) -> None:
        try:  # Python waits for a Thread before it exits, but not for a bare one like this
            threading.Thread(target=self._run, daemon=False).start()
        except Exception:
            self._run()

    def start(self) -> None:
        """Begin the work."""
        _thread.start_new_thread(self._launch, ())

    def wait(self, seconds: float = -1) -> bool:
        """Whether the work ends within this time. Once it has, ask no more."""
        return self._unfinished.acquire(timeout=seconds)

    def dismiss(self) -> None:
        """Wait for the work if it has begun, and otherwise see that it never does."""
        with self._working:
            self._dismissed = True

    def result(self) -> R:
        """What the finished work returned or raised."""
        if self._errors:
            raise self._errors.pop()
        return self._outcome.pop()


def _is_compiling() -> bool:
    """Whether this thread holds Numba's lock, for which another would wait for ever."""
    lock = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    return bool(getattr(lock, "is_locked", bool)())


def off_main_thread(work: Callable[..., R], *arguments: Any) -> R:
    """Call a function out of the reach of Ctrl-C. A first one waits for the end of the call.

    Numba's compiler and cache need this. An exception at an arbitrary line of theirs can leave a
    lock held, and one in a callback from LLVM is dropped.
    """
    if threading.get_ident() != threading.main_thread().ident or _is_compiling():
        return work(*arguments)
    worker = Worker(functools.partial(work, *arguments))
    try:
        worker.start()
        worker.wait()
    except BaseException as error:
        worker.dismiss()
        if isinstance(error, RuntimeError) and "new thread" in str(error):  # as in ``atexit``
            return work(*arguments)
        raise
    return worker.result()
