"""Numba's cache of compiled code: under a name for this version, readable where it is read-only."""

import contextlib
import functools
import re
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .fingerprint import FINGERPRINT

_KERNELS = Path(__file__).parent.parent
_CACHED = re.compile(r".*_([0-9a-f]{8})-\d+\.py\w+(\.\d+)?\.nb[ic]")


class _Lenient:
    """Mixed into each of Numba's places for a cache."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._pattern = f"*.{function.__qualname__}-*.nbi"

    def get_source_stamp(self) -> str:
        return FINGERPRINT  # and not the file's time, which a container image may round

    def ensure_cache_path(self) -> None:
        try:
            super().ensure_cache_path()  # type: ignore[misc]
        except OSError:  # a folder that was filled earlier need not be writable
            if not any(Path(self.get_cache_path()).glob(self._pattern)):  # type: ignore[attr-defined]
                raise


_PLACES = FunctionCache._impl_class._locator_classes


class _Files(FunctionCache._impl_class):  # type: ignore[name-defined]
    _locator_classes = [type(place.__name__, (_Lenient, place), {}) for place in _PLACES]  # noqa: RUF012


@functools.cache
def _remove_older_versions(beside: Path) -> None:
    """From each folder of kernels, and from its twin if the cache lies elsewhere."""
    for folder in {source.parent for source in _KERNELS.rglob("*.py")}:
        twin = beside / _PLACES[0].get_suitable_cache_subpath(str(folder / "any.py"))
        for file in (*(folder / "__pycache__").glob("*.nb?"), *twin.glob("*.nb?")):
            if (name := _CACHED.fullmatch(file.name)) and name[1] != FINGERPRINT:
                with contextlib.suppress(OSError):
                    file.unlink()


class Cache(FunctionCache):
    """Neither a damaged file, a full disk nor a race between processes is an error."""

    _impl_class = _Files

    def _load_overload(self, sig: Any, target_context: Any) -> Any:
        # Processes that save different signatures at once can take the same file name.
        found = super()._load_overload(sig, target_context)
        return found if found is None or found.signature.args == tuple(sig) else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(Exception):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)
            _remove_older_versions(Path(self.cache_path).parent)


class KernelCache(Cache):
    """Numba imports its whole compiler before it loads anything, which a kernel does not need."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # whatever went wrong, Numba's own way knows what to do about it
            return super().load_overload(sig, target_context)
