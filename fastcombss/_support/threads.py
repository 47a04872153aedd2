"""Threads, Ctrl-C and progress. Nothing here outlives a call, so a fork finds nothing to break."""

import copy
import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
import numpy as np

from ..kernels.data.control import CONTROL
from ..kernels.machine.compiler import require_compiler
from ..kernels.machine.workers import Worker

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[float], object]

#: Seconds between looks at a running call.
POLL = 0.05


def _layer() -> str | None:
    """Numba's threading layer, if something has started it."""
    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


# GNU OpenMP kills a forked child that uses it after its parent did.
_inherited_layer = _layer() is not None and multiprocessing.parent_process() is not None


def _note_fork() -> None:
    global _inherited_layer
    _inherited_layer = _layer() is not None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def thread_count() -> int:
    """The threads that Numba's settings allow, read without starting its threading layer."""
    if _layer() is None:
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


def prange_is_safe() -> bool:
    """Whether ``prange`` can run here. The workqueue layer aborts if two threads use it at once."""
    if _inherited_layer:
        return False
    numba.get_num_threads()
    return _layer() != "workqueue"


def spread(task: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """``task`` of each item, on this thread and some more. Raises the earliest item's error.

    A task that runs kernels on another thread's Signal must go through ``Job.each``.
    """
    if threads == 1 or len(items) == 1:
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    queue, lock = iter(range(len(items))), threading.Lock()

    def work() -> None:
        index: int | None = None
        try:
            while not errors:
                with lock:
                    index = next(queue, None)
                if index is None:
                    return
                results[index] = task(items[index])
        except BaseException as error:
            errors[index if isinstance(error, Exception) and index is not None else -1] = error

    helpers = [Worker(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.wait()
    except BaseException as error:  # Ctrl-C, between two of those steps
        errors[-1] = error
        for helper in helpers:
            helper.dismiss()
    if errors:
        raise errors[min(errors)]
    return results


class CancelledError(Exception):
    """Unwinds a worker whose caller has left."""


class Job:
    """One call: its threads, the flag that stops its kernels, and how far it has come.

    It also owns all the memory that its kernels read by address. A Signal can only be made for a
    job, which keeps its Source, and every thread that the job starts keeps the job. So no kernel
    can outlive what it reads, whenever its caller leaves.
    """

    def __init__(self, progress: Progress | None = None, threads: int | None = None) -> None:
        if progress is not None and not callable(progress):
            raise TypeError("progress must be a function that takes the fraction done, or None")
        require_compiler()
        self.progress = progress
        self.threads = threads or thread_count()
        self._words = np.zeros(1, CONTROL)
        #: What kernels are given, which is valid for as long as this object lives.
        self.control = int(self._words.ctypes.data)
        self._reported = 0.0
        self._owned: list[object] = []

    def own(self, thing: object) -> None:
        """Keep something for as long as any of this job's threads runs."""
        self._owned.append(thing)

    def each(self, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """``task`` of each item, on this job's threads."""

        def checked(item: T) -> R:
            self.check()
            return task(item)

        return spread(checked, items, self.threads)

    def share(self, threads: int = 1) -> "Job":
        """A job for a part of the work: it reports nothing, and stops when this one does."""
        part = copy.copy(self)
        part.progress, part.threads = None, threads
        return part

    def check(self) -> None:
        """Unwind a worker whose caller has left."""
        if self._words[0]["cancelled"]:
            raise CancelledError

    def spread(
        self, task: Callable[[T, "Job"], R], items: Sequence[T], fraction: Callable[[float], float]
    ) -> list[R]:
        """``task`` of each item, watched. ``fraction`` turns the share done into progress."""
        part, done = self.share(), list[None]()

        def counted(item: T) -> R:
            result = task(item, part)
            done.append(None)
            return result

        return self.watch(
            lambda: self.each(counted, items), lambda: fraction(len(done) / len(items))
        )

    @property
    def reached(self) -> int:
        """The point that the running fit has come to."""
        return int(self._words[0]["reached"])

    @reached.setter
    def reached(self, position: int) -> None:
        self._words[0]["reached"] = position

    def report(self, fraction: float) -> None:
        """Tell the caller, never going backwards."""
        if self.progress is not None:
            self._reported = min(max(self._reported, float(fraction)), 1.0)
            self.progress(self._reported)

    def watch(self, work: Callable[[], R], fraction: Callable[[], float]) -> R:
        """Run ``work`` on another thread, as Python sees no Ctrl-C while inside a kernel."""

        def checked() -> R:
            self.check()
            return work()

        self.report(0.0)
        worker = Worker(checked)
        try:
            worker.start()
            while not worker.wait(POLL):
                self.report(fraction())
        except BaseException:
            # Wait, as the caller may go on to close memory that is only lent to us.
            self._words["cancelled"] = 1
            worker.dismiss()
            raise
        return worker.result()
