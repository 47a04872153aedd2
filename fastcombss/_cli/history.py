"""The signals of an input, with the build that each row belongs to."""

import dataclasses
import itertools
import re
from functools import cached_property
from typing import Any

import numpy as np

from .._input.dates import from_iso, looks_like_iso
from .._input.groups import Grouped
from ..kernels.machine.arrays import Ints, Table

_HASH = re.compile(r"[0-9a-f]{4,}\b")
_SETTING = re.compile(
    r"(?i)(?<![a-z])(machine|host(name)?|runner|node|env(ironment)?|platform|os|arch|cpu|python"
    r"|compiler|branch)(?![a-z])"
)


def _merged(sequences: list[list[str]]) -> dict[str, int]:
    """Numbers for the labels of all, in an order that keeps to that of each where they agree."""
    following: dict[str | None, str | None] = {None: None}
    for labels in sorted(sequences, key=len, reverse=True):
        for before, label in itertools.pairwise([None, *labels]):
            if label not in following:
                following[label], following[before] = following[before], label
    numbers, label = dict[str, int](), None
    while (label := following[label]) is not None:
        numbers[label] = len(numbers)
    return numbers


def _repeats(codes: Ints) -> Ints:
    """How many equal codes come just before each."""
    places = np.arange(len(codes))
    return places - np.maximum.accumulate(places * (np.diff(codes, prepend=-1) != 0))


def _is_same_commit(label: str, wanted: str) -> bool:
    """Either hash may be the shorter."""
    own = _HASH.match(label)
    return bool(own and _HASH.fullmatch(wanted)) and (
        label.startswith(wanted) or wanted.startswith(own[0])  # type: ignore[index]
    )


def _as_time(text: str, kind: str) -> Any:
    """A date or a number, to compare with times of this NumPy kind; or None."""
    if kind == "M" and looks_like_iso(texts := np.array([text], object)):
        return from_iso(texts)
    return float(text) if kind in ("i", "u", "f") and re.fullmatch(r"-?\d+\.?\d*", text) else None


@dataclasses.dataclass(frozen=True)
class History:
    """A build is a commit, a time or else a position, which several signals may share."""

    grouped: Grouped
    axis_name: str = ""  #: that of the labels
    units: dict[Any, str] = dataclasses.field(default_factory=dict)  #: by key, where they are known
    #: For each packed row, if the labels are commits and more is known than their order.
    dates: Table | None = None
    numbers: Ints | None = None

    def __len__(self) -> int:
        return self.grouped.signals.edges[-1]

    @cached_property
    def settings(self) -> list[int]:
        """The key columns that say where a benchmark ran, if others say which it is."""
        named = [k for k, name in enumerate(self.grouped.by) if _SETTING.search(name)]
        return named if len(named) < len(self.grouped.by) else []

    def benchmark(self, key: Any) -> list[str]:
        """The other parts of a key."""
        return [part for k, part in enumerate(key or ()) if k not in self.settings]

    def by_key(self, column: Any) -> dict[Any, Any]:
        """Each signal's part of a column that has a value for each packed row."""
        pairs = zip(self.grouped.keys, self.grouped.signals.slices(), strict=True)
        return {key: column[rows] for key, rows in pairs}

    @cached_property
    def texts(self) -> list[str]:
        """The label of each packed row, or its position."""
        signals = self.grouped.signals
        if signals.labels is None:
            return [str(k) for size in np.diff(signals.edges).tolist() for k in range(size)]
        return list(map(str, signals.labels.tolist()))

    @cached_property
    def builds(self) -> Ints:
        """The number of each packed row's build. Rows of one signal share it only at one commit."""
        signals = self.grouped.signals
        if self.numbers is not None:
            return self.numbers
        if signals.labels is None:
            return np.concatenate([np.arange(size) for size in np.diff(signals.edges)])
        if signals.times is None:
            numbers = _merged(list(self.by_key(self.texts).values()))
            return np.array([numbers[text] for text in self.texts])
        codes = np.unique(signals.times, return_inverse=True)[1]
        repeats = np.concatenate(list(map(_repeats, self.by_key(codes).values())))
        return np.unique(codes * (repeats.max() + 1) + repeats, return_inverse=True)[1]

    def _labelled(self, wanted: str) -> Table:
        """Flags for the rows with this label, or else with this commit."""
        texts = set(self.texts)
        if wanted not in texts and self.grouped.signals.times is None:
            texts = {text for text in texts if _is_same_commit(text, wanted.lower())}
        else:
            texts &= {wanted}
        if len(hashes := sorted({text.partition(" ")[0] for text in texts})) > 1:
            raise ValueError(f"--since {wanted} could be {hashes[0]} or {hashes[1]}: give more")
        return np.array([text in texts for text in self.texts])

    def since(self, wanted: str) -> Table:
        """A flag for each build: whether it is that of this label or time, or a later one."""
        times = self.grouped.signals.times if self.dates is None else self.dates
        kind, count = "" if times is None else times.dtype.kind, int(self.builds.max()) + 1
        if (rows := self._labelled(wanted)).any():
            return np.arange(count) >= int(self.builds[rows].min())
        if (first := _as_time(wanted, kind)) is not None:
            return np.bincount(self.builds[times >= first], minlength=count) > 0
        raise ValueError(
            f"--since {wanted!r:.60} is not in the history: give one of its labels, which end with "
            f"{self.texts[int(self.builds.argmax())]!r:.60}"
            + ", or a date such as 2025-01-31"
            * (kind == "M")
        )
