"""Which column is the signal, and which is the time."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.machine.arrays import Floats
from .request import Request, ambiguous, choices, pick_column
from .stamps import are_stamps, names_time

#: Gives the first cells of a column.
Head = Callable[[int], list[str]]
#: Text with a year, a time of day, a month or an age in it.
_LIKE_DATE = re.compile(
    r"(?<![\da-z])(19|20)\d\d(\D{1,12}\d|\d{4}(?![\da-f]))|\d\D{1,12}(?<![\da-f])(19|20)\d\d\b"
    r"|\b\d\d?:\d\d\b|\b\d\d?/\d\d?\b|\b(ago|days?)$|/date\(|^(fy ?)?(19|20)\d\d\D"
    r"|\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|(sep(t|tem)?|oct(o)?|nov(em)?|dec(em)?)(ber)?)\b"
)
_DATE_WORDS = re.compile(r"(?i:stamp|date|epoch|unix|created|^ts$|_at$)|At$")
_LIKE_NUMBER = re.compile(r"([^\w#]{1,3}|[A-Z]{3} )?\d[\d.,]*+[^\d]{0,9}")
_COUNTER = re.compile(r"(?i)(build|run|step|pr|job)([ _.]?(id|no|number))?|id|index|number|version")
_COMMIT = re.compile(r"(?i)(git[ _.]?)?(commit|sha|hash|rev(ision)?)([ _.]?(id|hash|sha))?")


class Roles(NamedTuple):
    """Numbers of columns."""

    values: list[int]
    by: list[int]
    label: int | None
    clock: int | None = None  #: the times of day, if the labels are days without them
    is_index: bool = False  #: the file itself says that the labels are no data
    beside: tuple[int, ...] = ()  #: those of ``Request.beside`` that hold numbers
    texts: tuple[int, ...] = ()  #: the others, which are read as the last of ``by``
    has_commits: bool = False  #: the last of ``by`` is no key, but names the rows beside their time

    @property
    def numeric(self) -> list[int]:
        """Those that a reader gives as the values of its sheet."""
        return [*self.values, *self.beside]


def named_roles(names: list[str], request: Request) -> Roles:
    """The columns that the flags name."""
    values, by = (
        [pick_column(names, name) for name in each] for each in (request.columns, request.by)
    )
    time = None if request.time is None else pick_column(names, request.time)
    named = [*values, *by, time]
    if twice := [k for k in (*values, *by) if named.count(k) > 1]:
        raise ValueError(
            f"column {choices(names, twice[:1])} is named twice: "
            "--column, --by and --time must all differ"
        )
    beside = tuple(pick_column(names, name) for name in itertools.chain(*request.beside.values()))
    return Roles(values, by, time, beside=beside)


def _numbers(cells: list[str]) -> Floats:
    """Those of the cells that are plain numbers."""
    return np.array(
        [c for c in cells if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?", c)], float
    )


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    cells = [cell[:100] for cell in cells[:100] if cell]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


class _Free:
    """The columns that no flag has taken for keys, for time, or to go beside the signal."""

    def __init__(
        self, names: list[str], kinds: list[str], head: Head, named: Roles, index: Sequence[int]
    ) -> None:
        self.names, self.kinds, self.head, self.by = names, kinds, head, named.by
        taken = (*named.by, named.label, *named.beside)
        self.all = [k for k in range(len(names)) if k not in taken]
        self.index = [k for k in index if k in self.all]

    def of(self, kind: str) -> list[int]:
        return [k for k in self.all if self.kinds[k] == kind]

    def timely(self) -> list[int]:
        return [k for k in self.of("number") if names_time(self.names[k])]

    def stamps(self) -> list[int]:
        """Those whose names and numbers are both of dates."""
        return [k for k in self.timely() if self._is_stamp(k)]

    def _is_stamp(self, k: int) -> bool:
        """A measured time in nanoseconds can be as large, but has another name, or no order."""
        is_clear = k == self.all[0] or _DATE_WORDS.search(self.names[k]) or self.counts(k)
        return bool(is_clear) and are_stamps(_numbers(self.head(k)))

    def _first_group(self, column: int) -> list[str]:
        rows = list(zip(*map(self.head, (column, *self.by)), strict=True))
        return [row[0] for row in rows if row[0] and row[1:] == rows[0][1:]]

    def counts(self, column: int) -> bool:
        """Whether the numbers only rise, or only fall, as those of the rows would."""
        numbers = _numbers(cells := self._first_group(column)).tolist()
        return len(numbers) == len(cells) and sorted(set(numbers)) in (numbers, numbers[::-1])

    def _is_constant(self, column: int) -> bool:
        """As the date of an export is."""
        return len(set(cells := self._first_group(column))) == 1 < len(cells)

    def is_distinct(self, column: int) -> bool:
        rows = list(zip(*map(self.head, (column, *self.by)), strict=True))
        return 2 * len(set(rows)) > len(rows)

    def signal(self, timed: bool) -> int:
        """The only column of numbers that is not time, but for a first that may count the rows."""
        numeric, stamps = self.of("number"), self.stamps()
        if not numeric:
            raise ValueError(
                "found no column of plain numbers: pass --column if they have a unit, "
                "or --delimiter if the cells are split wrongly"
            )
        numeric = [k for k in numeric if k not in stamps + self.index] or numeric
        dated, first = timed or self.of("date") or stamps or self.index, self.all[0]
        if len(numeric) > 1 + (numeric[0] == first and (not dated or self.counts(first))):
            raise ambiguous(self.names, numeric)
        return numeric[-1]

    def _counts_rows(self, k: int) -> bool:
        """Among many short columns some rise by chance, so the name or the place must agree."""
        name, numbers = self.names[k], _numbers(self._first_group(k))
        if _COUNTER.fullmatch(name) or _COMMIT.fullmatch(name):
            return True
        is_dated = _DATE_WORDS.search(name) or name.lower() in ("t", "time")
        is_plain = len(numbers) >= 10 or np.all(np.diff(numbers) == 1) or not name
        leads = k == self.all[0] and (is_plain or names_time(name))
        return bool(is_dated and k in self.stamps()) or (bool(is_dated or leads) and self.counts(k))

    def signals(self, timed: bool, request: Request) -> list[int]:
        """Every column of numbers, or of nothing yet, that neither counts nor dates the rows."""
        numeric = [k for k in self.of("number") if k not in self.index and not self._counts_rows(k)]
        if not numeric:
            return [self.signal(timed)]
        if like := [k for k in self._like_numbers() if k != self.all[0]]:
            request.note(
                f"left out {choices(self.names, like)}, as holding more than plain numbers: "
                "pass --column with each that is wanted"
            )
        return sorted(numeric + [k for k in self.of("empty") if self.names[k] and len(numeric) > 1])

    def commits(self, label: int | None) -> list[int]:
        """The column of commits, if another labels the rows."""
        named = [k for k in self.of("text") if _COMMIT.fullmatch(self.names[k])]
        return named[:1] if label is not None and self.kinds[label] != "text" else []

    def refuse_long(self, label: int | None, is_guess: bool) -> None:
        """Refuse to read the benchmarks of a long table as one, or as one for each column."""
        keys = [
            k for k in self.of("text") if not self.is_distinct(k) and len(set(self.head(k))) > 1
        ]
        keys = [k for k in keys if k != label and not _COMMIT.fullmatch(self.names[k])]
        commits = (k for k in self.all if _COMMIT.fullmatch(self.names[k]))
        if any(map(self.is_distinct, commits)):
            return
        if keys and (is_guess or label is None or not self.is_distinct(label)):
            raise ValueError(
                "the rows may be those of several benchmarks: pass --by with the column that names "
                f"them, among {choices(self.names, keys)}; or else pass --time and --column"
            )

    def label(self, values: list[int]) -> int | None:
        """Dates; or an index; or numbers that count time; or a first column that names the rows."""
        timely, first = [k for k in self.timely() if k not in values], self.all[:1]
        candidates = itertools.chain(
            sorted(self.of("date") + self.stamps(), key=self._is_constant),
            filter(self._names_rows, self.index),
            filter(self.counts, timely + [k for k in first if self.kinds[k] == "number"]),
            (k for k in first if self.kinds[k] == "text" and self.is_distinct(k)),
            timely,
            filter(self._could_be_stamps, self.of("number")),
            filter(self._names_rows, first),
        )
        return next((k for k in candidates if k not in values), None)

    def _could_be_stamps(self, k: int) -> bool:
        return are_stamps(_numbers(self.head(k))) and self.counts(k)

    def _names_rows(self, k: int) -> bool:
        return self.kinds[k] == "number" or (self.kinds[k] == "text" and self.is_distinct(k))

    def note_unread_dates(self, request: Request) -> None:
        for k in self.of("text"):
            cells = self.head(k)
            named = re.search("(?i)date|stamp|when", self.names[k]) and _mostly(
                re.compile(r"^\W*\d").search, cells
            )
            if named or _mostly(lambda cell: _LIKE_DATE.search(cell.lower()), cells):
                request.note(
                    f"column {choices(self.names, [k])} looks like dates, but "
                    f"{next(filter(None, cells))!r:.50} cannot be read as one, so it does not "
                    "order the rows: put the oldest first, or write the dates as 2025-01-31 12:00"
                )
                return

    def _like_numbers(self) -> list[int]:
        like = [k for k in self.of("text") if _mostly(_LIKE_NUMBER.fullmatch, self.head(k))]
        return [k for k in like if len(set(self.head(k))) > 2]

    def note_unread_numbers(self, signal: int, request: Request) -> None:
        like = self._like_numbers()
        if like and signal == self.all[0] and self.counts(signal):
            raise ambiguous(self.names, [signal, *like])
        if like:
            request.note(
                f"column {choices(self.names, [signal])} is taken for the signal, as "
                f"{choices(self.names, like)} holds more than plain numbers: "
                "pass --column to choose"
            )


def _with_texts(roles: Roles, names: list[str], kinds: list[str], request: Request) -> Roles:
    """A covariate may be text, and a column that marks rows may be anything."""
    marks, factors = (
        [pick_column(names, name) for name in request.beside.get(flag, ())]
        for flag in ("where", "covariates")
    )
    texts = [k for k in marks if kinds[k] != "number"] + [k for k in factors if kinds[k] == "text"]
    beside = tuple(k for k in roles.beside if k not in texts)
    return roles._replace(by=roles.by + texts, beside=beside, texts=tuple(texts))


def find_roles(
    names: list[str], kinds: list[str], request: Request, head: Head, index: Sequence[int] = ()
) -> Roles:
    """Those that the flags name, and those that the kinds of the columns leave no doubt about.

    A kind is "number", "date", "text" or anything else. ``index`` has the columns that the file
    says are no data.
    """
    roles = named_roles(names, request)
    free = _Free(names, kinds, head, roles, index)
    if not (values := roles.values) and request.each:
        values = free.signals(roles.label is not None, request)
    elif not values:
        values = [free.signal(roles.label is not None)]
        free.note_unread_numbers(values[0], request)
    label = free.label(values) if roles.label is None else roles.label
    if roles.label is None and not free.of("date") and not free.stamps():
        free.note_unread_dates(request)
    if request.gate and not roles.by and not (roles.values and request.time):
        free.refuse_long(label, is_guess=len(values) == 1 and not roles.values)
    commits = free.commits(label) if request.gate else []
    roles = roles._replace(by=roles.by + commits, has_commits=bool(commits))
    return _with_texts(roles, names, kinds, request)._replace(
        values=values, label=label, is_index=label in index
    )
