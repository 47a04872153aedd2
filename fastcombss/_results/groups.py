"""What ``detect_groups`` and ``detect_many`` return."""

import dataclasses
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.checks import check_choice, check_number
from .._support.extras import require
from ..kernels.machine.arrays import Ints
from . import display
from .hints import UNUSED_INDEX
from .result import TABLES, Result, TableName

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

NamedColumns = dict[str, Any]
#: So many changes, failures and groups with hints are printed, and so many groups are drawn.
MOST_CHANGES, MOST_NOTES, MOST_DRAWN = 10, 5, 6
#: The characters in a line of a title, and the points below it, which leave room for the legend.
TITLE_WIDTH, TITLE_PAD = 80, 20


def _joined(parts: list[Any]) -> Any:
    """Arrays, or pandas indexes, end to end."""
    return parts[0].append(parts[1:]) if hasattr(parts[0], "append") else np.concatenate(parts)


def _at_a_glance(result: Result) -> NamedColumns:
    label = {} if result._source.labels is None else {"label": result.labels}
    table = {"position": result.changepoints} | label | result._sides()
    if result.model == "mean" and not result.channels:
        table["jump"] = result._jumps
    return table


class Results(list[Any]):
    """The `Result` of each signal, or None for one that has no value."""

    @property
    def failures(self) -> dict[int, str]:
        """The reason for each None, by its number."""
        reason = "all its values are missing or have weight 0"
        return {k: reason for k, result in enumerate(self) if result is None}


def warn_of(failures: dict[Any, str], what: str) -> None:
    """Warn the caller of a public function, if there are any."""
    for key, reason in list(failures.items())[:1]:
        warnings.warn(
            f"{display.counted(len(failures), what)} could not be fitted, and the result's "
            f"failures says why. For {key!r}: {reason}",
            stacklevel=3,
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Groups(Mapping[Any, Result]):
    """A mapping from each group's key to its `Result`, made by `detect_groups` or `detect_many`.

    Attributes
    ----------
    by : tuple
        The names of the key columns.
    failures : dict
        The reason for each group that could not be fitted. Those are not in the mapping.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"host": list("aaaab"), "load": [1, 1, 5, 5, 3]})
    >>> groups = fc.detect_groups(frame, "load", by="host")
    >>> {host: result.n_changes for host, result in groups.items()}
    {'a': 1, 'b': 0}
    """

    by: tuple[Any, ...]
    failures: dict[Any, str]
    _results: dict[Any, Result]
    #: The frame's rows group after group, their number in it, and those groups' keys and edges.
    _rows: tuple[Ints, int, list[Any], list[int]] | None = None

    def __getitem__(self, key: Any) -> Result:
        if key in self.failures:
            raise KeyError(f"group {key!r} could not be fitted: {self.failures[key]}")
        return self._results[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def segment_ids(self) -> Ints:
        """The segment of each row of the frame, in its own order: a new array.

        They count from 0 in each group, and are -1 in a group that could not be fitted.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"host": list("abaaa"), "day": [4, 1, 3, 2, 1]})
        >>> frame["load"] = [5, 3, 5, 1, 1]
        >>> fc.detect_groups(frame, "load", by="host", time="day").segment_ids.tolist()
        [1, 0, 1, 0, 0]
        """
        if self._rows is None:
            raise ValueError(
                "these groups are columns, or were stored by a release that did not keep the order "
                "of the rows: use the segment_ids of each group, or call detect_groups again"
            )
        order, n, keys, edges = self._rows
        numbers = np.full(n, -1, np.int64)
        for key, start, stop in zip(keys, edges, edges[1:], strict=False):
            if key in self._results:
                numbers[order[start:stop]] = self._results[key].segment_ids
        return numbers

    def _parts(self, key: Any) -> tuple[Any, ...]:
        """A key's value in each of the key columns."""
        return key if isinstance(key, tuple) and len(key) == len(self.by) else (key,)

    def _name(self, key: Any) -> str:
        pairs = zip(self.by, self._parts(key), strict=True)
        return display.printable(", ".join(f"{name} {part}" for name, part in pairs))

    def _distinct_name(self, key: Any) -> str:
        """Without the parts that all the keys share, unless there is no other."""
        columns = zip(
            self.by, self._parts(key), zip(*map(self._parts, self), strict=False), strict=True
        )
        parts = [f"{name} {part}" for name, part, every in columns if len(set(every)) > 1]
        return display.printable(", ".join(parts)) or self._name(key)

    def _stacked(self, keys: list[Any], table_of: Callable[[Result], NamedColumns]) -> NamedColumns:
        """The tables of some groups, one below the other, after the key columns."""
        tables = [table_of(self[key]) for key in keys]
        sizes = [len(next(iter(table.values()))) for table in tables]
        stacked = {
            name: np.fromiter((self._parts(key)[k] for key in keys), object).repeat(sizes)
            for k, name in enumerate(self.by)
        }
        for name in dict.fromkeys(name for table in tables for name in table):
            pairs = zip(tables, sizes, strict=True)
            column = _joined([t[name] if name in t else np.full(size, None) for t, size in pairs])
            while name in stacked:
                name += "_"
            stacked[name] = column
        return stacked

    def _changed(self) -> list[Any]:
        """The keys of the groups with changes, or else any one, whose table has the columns."""
        return [key for key, result in self._results.items() if result.n_changes] or list(self)[:1]

    def _ranked(self) -> list[Any]:
        """Those keys, the group with the largest change first."""
        return sorted(self._changed(), key=lambda key: -self[key]._magnitudes().max(initial=0))

    def _drawn(self) -> list[Any]:
        return list(dict.fromkeys([*self._ranked(), *self]))[:MOST_DRAWN]

    def _largest_first(
        self, keys: list[Any], table_of: Callable[[Result], NamedColumns]
    ) -> NamedColumns:
        """A row for each change in these groups."""
        sizes = np.concatenate([self[key]._magnitudes() for key in keys])
        order = np.argsort(-sizes, kind="stable")
        return {name: column[order] for name, column in self._stacked(keys, table_of).items()}

    def segments(self) -> NamedColumns:
        """`Result.segments` of all the groups as one table, with the key columns first."""
        return self._stacked(list(self), Result.segments)

    def changes(self, level: float = 0.95) -> NamedColumns:
        """`Result.changes` of all the groups as one table, with the key columns first."""
        check_number("level", level, above=0, below=1)
        return self._stacked(self._changed(), lambda result: result.changes(level))

    def to_frame(self, table: TableName = "segments", *, level: float = 0.95) -> "DataFrame":
        """`Result.to_frame` of all the groups as one frame. Levels are of those that have any.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"host": list("aaaab"), "load": [1, 1, 5, 5, 3]})
        >>> fc.detect_groups(frame, "load", by="host").to_frame("changes").iloc[:, :4]
          host  position  label  jump
        0    a         2      2   4.0
        """
        pandas = require("pandas", "pandas", "to_frame")
        return pandas.DataFrame(self._named_table(table, level)).infer_objects()

    def _having(self, table: str) -> list[Any]:
        """The keys of the groups that have this table, or else any one, which will say why not."""
        if table not in ("levels", "transitions"):
            return list(self)
        return [key for key, own in self.items() if own._levels is not None] or list(self)[:1]

    def _named_table(self, name: str, level: float = 0.95) -> NamedColumns:
        if check_choice("table", name, TABLES) == "changes":
            return self.changes(level)
        return self._stacked(self._having(name), lambda result: result._named_table(name))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the six groups with the largest changes, on an empty figure or on a new one."""
        if not (keys := self._drawn()):
            raise ValueError("no group could be fitted, so there is nothing to draw: see failures")
        if figure is None:
            figure = require("matplotlib.pyplot", "plot", "plotting").figure(layout="constrained")
        height = 2.0 + 0.3 * min(len(self[keys[0]].channels or ()), 6)
        figure.set_size_inches(9, 0.4 + (height + 0.25) * len(keys))
        for key, ax in zip(keys, figure.subplots(len(keys), squeeze=False)[:, 0], strict=True):
            count = self[key].plot(ax).get_title("left").replace(" ", "\xa0")
            lines = textwrap.wrap(f"{self._distinct_name(key)}: {count}", TITLE_WIDTH)
            lines[1:-1] = ["..."] * (len(lines) > 3) or lines[1:-1]
            style: Any = {"size": "medium", "pad": TITLE_PAD, "parse_math": False}
            ax.set_title("\n".join(lines).replace("\xa0", " "), loc="left", **style)
        return figure

    def _title(self) -> str:
        counts = [result.n_changes for result in self._results.values()]
        return (
            f"{display.counted(sum(counts), 'change')} in {np.count_nonzero(counts):,} of "
            f"{display.counted(len(counts), 'group')} by "
            + display.printable(", ".join(map(str, self.by)))
        )

    def _hints(self, spell: Callable[[str], str] = str) -> list[str]:
        """Each kind of hint, with the groups that have it."""
        owners: dict[str, list[Any]] = {}
        for key, result in self._results.items():
            for hint in (own for own in result.hints if own != UNUSED_INDEX):  # groups have holes
                owners.setdefault(hint, []).append(key)
        lines = []
        for hint, keys in list(owners.items())[:MOST_NOTES]:
            more = f" and {len(keys) - 3:,} more" * (len(keys) > 3)
            lines.append(f"{'; '.join(map(self._name, keys[:3]))}{more}: {spell(hint)}")
        return lines

    def _failed(self, spell: Callable[[str], str] = str) -> list[str]:
        lines = [f"{self._name(key)}: {spell(why)}" for key, why in self.failures.items()]
        if len(lines) > MOST_NOTES:
            lines[MOST_NOTES:] = [f"{len(lines) - MOST_NOTES:,} more"]
        return [display.printable(f"Not fitted: {line}") for line in lines]

    def _page(self) -> tuple[list[str], NamedColumns, list[str]]:
        total, table = sum(result.n_changes for result in self._results.values()), {}
        if total:
            table = self._largest_first(self._ranked()[:MOST_CHANGES], _at_a_glance)
        shown = {name: column[:MOST_CHANGES] for name, column in table.items()}
        more = [f"{display.counted(total - MOST_CHANGES, 'smaller change')} in to_frame('changes')"]
        notes = more * (total > MOST_CHANGES) + self._failed() + display.notes(self._hints())
        return [self._title()], shown, notes

    def __repr__(self) -> str:
        return display.page_text(*self._page())

    def _repr_html_(self) -> str:
        return display.page_html(*self._page())
