"""What happens around a compilation: a word to the user, and a pause in garbage collection."""

import gc
import sys
from typing import Any

from numba.core import event

NOTICE = "fastcombss: compiling for this machine, which takes some seconds and is then cached"


class _Listener(event.Listener):
    """Numba compiles under one lock, so these calls nest and never overlap."""

    def __init__(self) -> None:
        self.depth, self.collecting, self.announced = 0, False, False

    @staticmethod
    def _is_ours(happening: Any) -> bool:
        function = getattr(happening.data["dispatcher"], "py_func", None)
        return str(getattr(function, "__module__", "")).startswith("fastcombss.")

    def on_start(self, happening: Any) -> None:
        if not self._is_ours(happening):
            return
        if not self.announced and getattr(sys.stderr, "isatty", bool)():
            print(NOTICE, file=sys.stderr, flush=True)
        self.announced, self.depth = True, self.depth + 1
        if self.depth == 1:  # the compiler makes so many objects that collecting them takes long
            self.collecting = gc.isenabled()
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if self._is_ours(happening):
            self.depth -= 1
            if self.depth == 0 and self.collecting:
                gc.enable()


event.register("numba:compile", _Listener())
