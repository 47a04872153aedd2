"""A checked signal: its values where they lie, and the points that are left out."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._support.threads import Job, spread
from ..kernels.data.signal import FLOAT, LAYOUT, SIGNED, SWAPPED, Signal, converter
from ..kernels.machine.arrays import Floats, Ints, Table
from .adapters import Column, as_column, is_dask
from .axis import Axis, axis_of

T = TypeVar("T")
#: Beyond these, sums of squares could overflow or vanish.
LARGEST, SMALLEST, WEIGHT_LIMIT = 1e100, 1e-100, 1e40
#: Points handled at a time outside the kernels, which bounds temporary arrays.
PIECE = 1 << 18
#: A signal up to this long is copied, so its result outlives changes to the caller's array.
OWNED = 1 << 13
#: Of a longer one, this many evenly spread runs are copied, OWNED points in all, for the hints.
RUNS = 64
NOWHERE = np.empty(0, np.int64)


class NothingObservedError(ValueError):
    """Every value is missing or has weight 0, which does no harm beside other channels."""


def filled_in(kind: type[T], fields: dict[str, Any]) -> T:
    """A frozen dataclass with all its fields, several times faster than its own constructor."""
    instance = object.__new__(kind)
    object.__setattr__(instance, "__dict__", fields)
    return instance


def in_place(layout: Any) -> Any:
    """The ``in_place`` of a Signal with this LAYOUT: for one record, or for a table of them."""
    plain = (layout["kind"] == FLOAT + 8) & (layout["stride"] == 8)
    return layout["address"] * (plain & (layout["weights"] == 0) & (layout["holes"] == 0))


@dataclasses.dataclass(frozen=True, eq=False)
class Source:
    """The caller's signal. Its values are never written to."""

    values: Any
    weights: Floats | None = None
    labels: Any = None
    name: str | None = None
    offset: float = 0.0  #: was subtracted from values too large for a float64 to tell apart
    n_missing: int = 0
    #: Positions left out: missing, of weight 0, or outliers. A Dask array's are not listed.
    holes: Ints = dataclasses.field(default_factory=lambda: NOWHERE)
    outliers: Ints = dataclasses.field(default_factory=lambda: NOWHERE)
    time: Axis | None = None  #: as in a Column

    @property
    def n_observed(self) -> int:
        """The points that count."""
        return len(self.values) - max(len(self.holes), self.n_missing)

    @cached_property
    def axis(self) -> Axis | None:
        """The times of the points, if there are any and they rise."""
        axis = self.time or axis_of(self.labels)
        return axis if axis and axis.rises else None

    @cached_property
    def _ranks(self) -> Ints:
        return self.holes - np.arange(len(self.holes)) if len(self.holes) else NOWHERE

    def layout(self) -> tuple[int, ...]:
        """The fields of a LAYOUT, which are valid for as long as this object lives."""
        dtype, n_holes = self.values.dtype, len(self.holes)
        kind = dtype.itemsize + (0 if dtype.isnative else SWAPPED)
        kind += FLOAT if dtype.kind == "f" else SIGNED * (dtype.kind == "i" or dtype.itemsize == 8)
        weights = 0 if self.weights is None else self.weights.ctypes.data
        holes = self._ranks.ctypes.data if n_holes else 0
        return self.values.ctypes.data, self.values.strides[0], kind, weights, holes, n_holes

    @cached_property
    def _addresses(self) -> tuple[Table, int, int]:
        """The LAYOUT, its address, and the ``in_place`` of a Signal."""
        fields = self.layout()
        layout = np.array([fields], LAYOUT)
        return (
            layout,
            layout.ctypes.data,
            in_place(dict(zip(LAYOUT.names or (), fields, strict=True))),
        )

    def signal(self, min_size: int, job: Job) -> Signal:
        """The kernels' view, which is valid for as long as the job lives."""
        job.own(self)
        _, layout, address = self._addresses
        weighted = int(self.weights is not None)
        return Signal(
            converter(), layout, address, job.control, self.n_observed, min_size, weighted, 0.0
        )

    def positions(self, observed: Ints) -> Ints:
        """The places in the caller's signal of the observed points with these numbers."""
        if not len(self.holes):
            return observed.copy()
        return observed + np.searchsorted(self._ranks, observed, side="right")

    def observed(self, start: int, stop: int) -> tuple[Ints, Floats, Floats | None]:
        """The positions, values and weights of the points in ``start:stop`` that count."""
        places, kept = np.arange(start, stop), slice(None)
        holes = self.holes[slice(*np.searchsorted(self.holes, [start, stop]))]
        if len(holes):
            kept = np.ones(len(places), bool)  # type: ignore[assignment]
            kept[holes - start] = False  # type: ignore[index]
        values = np.ascontiguousarray(self.values[start:stop][kept], np.float64)
        weights = None if self.weights is None else self.weights[start:stop][kept]
        # Kernels would be compiled again for arrays that cannot be written to.
        return places[kept], np.require(values, requirements=["A", "W"]), weights

    def floats(self) -> Floats:
        """All the values as contiguous float64, with NaN at the holes: a copy only if need be."""
        values = np.require(self.values, np.float64, ["C", "A"])
        if not np.isnan(values[self.holes]).all():
            values = values.copy() if np.may_share_memory(values, self.values) else values
            values[self.holes] = np.nan
        values = values.view()
        values.setflags(write=False)
        return values

    def without(self, outliers: Ints) -> "Source":
        """The same signal with these spikes left out too."""
        holes, outliers = (np.union1d(own, outliers) for own in (self.holes, self.outliers))
        return dataclasses.replace(self, holes=holes, outliers=outliers)

    def _runs(self, array: NDArray[Any]) -> NDArray[Any]:
        if len(array) <= OWNED:
            return array
        rows = array[: len(array) // RUNS * RUNS].reshape(RUNS, -1)
        return rows[:, : OWNED // RUNS].flatten()

    @cached_property
    def _excerpt(self) -> tuple[NDArray[Any], Floats | None]:
        return self._runs(self.values), None if self.weights is None else self._runs(self.weights)

    def keep_excerpt(self) -> None:
        """Copy what ``excerpt`` needs, while the caller's memory is sure to be there."""
        if len(self.values) > OWNED and not is_dask(self.values):
            _ = self._excerpt

    def excerpt(self, *, spikes: bool = False) -> tuple[Ints, Floats, Floats]:
        """The positions, values and weights of some points that count, and of any ``spikes``.

        A Dask array has none.
        """
        if is_dask(self.values):
            return NOWHERE, np.empty(0), np.empty(0)
        (values, weights), n = self._excerpt, len(self.values)
        places = np.arange(len(values))
        if n > OWNED:
            places += places // (OWNED // RUNS) * (n // RUNS - OWNED // RUNS)
        kept = np.searchsorted(self.holes, places) == np.searchsorted(self.holes, places, "right")
        kept |= spikes and np.isin(places, self.outliers)
        weights = np.ones(len(values)) if weights is None else weights
        return places[kept], values[kept].astype(np.float64), weights[kept]

    def pieces(self, limit: int | None = None) -> Iterator[tuple[int, Floats, Floats]]:
        """Start, values and weights of each stretch up to ``limit``. Holes have weight 0."""
        stop = len(self.values) if limit is None else min(limit, len(self.values))
        size = max(PIECE, self.values.chunksize[0]) if is_dask(self.values) else PIECE
        for start in range(0, stop, size):
            piece = self.values[start : min(start + size, stop)]
            piece = piece.compute() if is_dask(piece) else piece
            values = np.ma.filled(piece.astype(np.float64), np.nan)
            end = start + len(values)
            weights = (
                np.ones(len(values)) if self.weights is None else self.weights[start:end].copy()
            )
            weights[self.holes[slice(*np.searchsorted(self.holes, [start, end]))] - start] = 0.0
            weights[np.isnan(values)] = 0.0
            yield start, values, weights


def _energy(piece: NDArray[Any]) -> float:
    """The sum of squares, in one fast pass. BLAS starts no threads for rows this short."""
    whole = len(piece) & -4096 if piece.dtype.char in "fd" and len(piece) > OWNED else 0
    rows, rest = piece[:whole], piece[whole:]
    energy = float(np.einsum("i,i", rest, rest)) if len(rest) else 0.0
    if not whole:
        return energy
    with np.errstate(all="ignore"):
        return energy + float((rows.reshape(-1, 1, 4096) @ rows.reshape(-1, 4096, 1)).sum())


def _inspect(values: NDArray[Any], mask: Any, start: int, first: int) -> tuple[Ints, float]:
    """The missing positions in one piece, and a bound on its magnitude."""
    piece = values[start : start + PIECE]
    hidden = False if mask is np.ma.nomask else mask[start : start + PIECE]
    if piece.dtype.kind != "f":
        return np.flatnonzero(hidden) + start, 1.0
    if hidden is False:
        energy = _energy(piece)
        if 1e-30 < energy < LARGEST**2:
            return NOWHERE, energy**0.5
    missing = np.isnan(piece) | hidden
    sizes = np.abs(piece, where=~missing, out=np.zeros(len(piece), piece.dtype.newbyteorder("=")))
    worst = int(sizes.argmax())
    if float(sizes[worst]) > LARGEST:
        remedy = "rescale y" if np.isfinite(sizes[worst]) else "infinite values cannot be fitted"
        raise ValueError(
            f"y is {piece[worst]} at position {first + start + worst}: {remedy}; "
            "to leave a value out, replace it with NaN"
        )
    return np.flatnonzero(missing) + start, float(sizes[worst])


def find_missing(values: NDArray[Any], threads: int, first: int = 0) -> tuple[Ints, float]:
    """The missing positions, and a bound on the magnitude. Errors count from ``first``."""
    data, mask = np.asarray(values), np.ma.getmask(values)
    if len(data) <= PIECE:
        return _inspect(data, mask, 0, first)
    starts = range(0, len(data), PIECE)
    threads = threads if len(starts) > 3 else 1  # a few pieces take less time than a thread's start
    found = spread(lambda start: _inspect(data, mask, start, first), starts, threads)
    return np.concatenate([missing for missing, _ in found]), max(size for _, size in found)


def check_content(n: int, n_missing: int, size: float) -> None:
    """Refuse a signal with no value, or with values too small to square."""
    if n_missing == n:
        raise NothingObservedError(f"all {n} values of y are missing: it needs at least one")
    if 0.0 < size < SMALLEST:
        raise ValueError(f"the values of y are all below {SMALLEST:g} in size: rescale y")


def readable(values: NDArray[Any], missing: Ints) -> tuple[NDArray[Any], float]:
    """The values in a type that the kernels read without loss, less an offset if need be."""
    size, kind = values.dtype.itemsize, values.dtype.kind
    if kind == "f" and size == 2:
        return values.astype(np.float32), 0.0
    if size < 8 or (kind == "f" and size == 8):
        return values, 0.0
    seen = np.delete(values, missing) if len(missing) else values
    low, high = seen.min(), seen.max()
    if kind != "f" and int(low) >= -(2**53) and int(high) <= 2**53:
        return values, 0.0
    if 0 < high / 2 < low or high < low / 2 < 0:
        return (values - low).astype(np.float64), float(low)
    return values.astype(np.float64), 0.0


def _checked_weights(weights: Any, column: Column, missing: Ints) -> tuple[Floats, Ints]:
    """The weights, and where they are 0."""
    (given, labels, *_), n = as_column(weights, "weights"), len(column.values)
    if len(given) != n:
        raise ValueError(f"weights has {len(given)} values, but y has {n}: give one for each")
    if labels is not None and column.index is not None and not labels.equals(column.index):
        raise ValueError("weights and y have different indexes: align them, or pass weights.values")
    array: Floats = np.ascontiguousarray(np.ma.filled(given.astype(float, copy=n <= OWNED), np.nan))
    if all(
        1 / WEIGHT_LIMIT <= w.min() <= w.max() <= WEIGHT_LIMIT
        for w in np.split(array, range(PIECE // 4, n, PIECE // 4))
    ):
        return array, NOWHERE
    fine = (array == 0) | ((array >= 1 / WEIGHT_LIMIT) & (array <= WEIGHT_LIMIT))
    fine[missing] = True
    if not fine.all():
        raise ValueError(
            f"weights is {array[fine.argmin()]} at position {fine.argmin()}: each must be "
            f"0, or positive between {1 / WEIGHT_LIMIT:g} and {WEIGHT_LIMIT:g}"
        )
    return array, np.flatnonzero(array == 0)


def as_source(column: Column, weights: Any, threads: int) -> Source:
    """Check the values of a column in memory, and its weights."""
    n = len(column.values)
    missing, size = find_missing(column.values, threads)
    check_content(n, len(missing), size)
    values, offset = readable(np.asarray(column.values), missing)
    holes = missing
    if weights is not None:
        weights, zeros = _checked_weights(weights, column, missing)
        holes = np.union1d(missing, zeros)
        if len(holes) == n:
            raise NothingObservedError("every value of y has weight 0: at least one must count")
    values = values.copy() if n <= OWNED else values
    return Source(
        values, weights, column.labels, column.name, offset, len(missing), holes, time=column.time
    )
