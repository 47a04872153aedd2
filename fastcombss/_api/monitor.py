"""``Monitor``: alarms from a stream."""

import dataclasses
import os
from typing import Any, Literal

import numpy as np

from .._input.adapters import as_column, is_dask
from .._input.dates import as_dates
from .._input.options import Period, make_plan
from .._input.source import LARGEST
from .._input.spans import Span
from .._stream import files
from .._stream.decide import Settings, decide
from .._stream.judge import Change
from .._stream.lesson import threshold_for
from .._stream.state import HISTORY, NO_TIMES, SPARE, State
from .._stream.times import as_bits, in_order, label_of, plain_number
from .._support.checks import check_choice, check_number
from ..kernels.machine.arrays import Floats, Ints
from ..kernels.machine.compiler import require_compiler
from ..kernels.stream import advance

#: Three cycles of a longer period would not fit in a monitor's memory.
LONGEST_PERIOD = 20_160
KIND = "saved monitor"
NUMBERS = (float, int, np.floating, np.integer)
#: A float64 holds the whole numbers up to this.
EXACT = 2**53


@dataclasses.dataclass(frozen=True)
class Alarm:
    """A change that a `Monitor` has found. Positions count from the first value it was given.

    Attributes
    ----------
    position : int
        The first position after the change.
    detected_at : int
        The position of the value that raised the alarm.
    jump : float
        The change in the mean or the rate, as far as it was known then.
    label : object
        The time at `position`, or None if no times were given.
    """

    position: int
    detected_at: int
    jump: float
    label: Any = None


class Monitor:
    """Raises an alarm soon after the mean of a stream changes, and goes on.

    It learns the noise, the spikes and any season from the stream itself. Its alarms do not depend
    on how the values are cut into calls, and are never taken back.

    Parameters
    ----------
    model : {"mean", "poisson"}
        What changes: a level, or the rate of counts.
    run_length : float
        The mean number of points between false alarms, from 100 up. A larger one delays true ones.
    min_jump : float or str, optional
        Raise no alarm for a smaller change: in the units of the values, or as "5%" of the level.
    robust : bool, optional
        As in `detect`. With False, the noise is taken to be Gaussian.
    period : bool, float, str or timedelta, optional
        As in `detect`, and at most 20,160 points. If it is given, alarms begin after two cycles.

    Examples
    --------
    >>> monitor = fc.Monitor()
    >>> y, _ = fc.datasets.staircase(1, 100, jump=5)
    >>> [(alarm.position, alarm.detected_at) for value in y for alarm in monitor.update(value)]
    [(100, 108)]
    """

    def __init__(
        self,
        model: Literal["mean", "poisson"] = "mean",
        run_length: float = 100_000,
        min_jump: float | str | None = None,
        robust: bool | None = None,
        period: Period = None,
    ) -> None:
        require_compiler()
        check_choice("model", model, ("mean", "poisson"))
        run_length = check_number("run_length", run_length, at_least=100, below=1e30)
        plan = make_plan({"model": model, "min_jump": min_jump, "robust": robust, "period": period})
        in_points = isinstance(plan.period, float)
        points = check_number("period", plan.period, at_least=2) if in_points else 0
        if points > LONGEST_PERIOD:
            raise ValueError(
                f"period is {points:g} points, but a monitor remembers cycles of at most "
                f"{LONGEST_PERIOD:,}: average the values over longer steps"
            )
        #: The arguments, as JSON can hold them.
        self._arguments = {
            "model": model,
            "run_length": run_length,
            "min_jump": min_jump if isinstance(min_jump, str | None) else float(min_jump),
            "robust": plan.robust,
            "period": f"{plan.period.seconds:f}s" if isinstance(plan.period, Span) else plan.period,
        }
        self._settings = Settings(plan, threshold_for(run_length), plan.min_jump)
        cycle = LONGEST_PERIOD if isinstance(plan.period, Span) else int(points)
        self._state = State(max(HISTORY, 3 * cycle), model == "poisson")
        self._one, self._one_time = np.zeros(1), np.zeros(1, np.int64)
        self._least = 0.0 if model == "poisson" else -LARGEST

    def __repr__(self) -> str:
        given = ", ".join(f"{k}={v!r}" for k, v in self._arguments.items() if v is not None)
        return f"<Monitor({given}) after {self._state.n:,} points>"

    def update(self, values: Any, time: Any = None) -> list[Alarm]:
        """Take the next value, or the next many, and return the alarms that they raise.

        After an error or Ctrl-C, the monitor is as it was before the call.

        Parameters
        ----------
        values : number or array_like
            A missing value, None or NaN, keeps its position.
        time : number, date or array_like, optional
            One for each value, in every call or in none, and never going backwards.
            By default the index of a pandas series, if that holds dates.

        Examples
        --------
        >>> y, _ = fc.datasets.staircase(1, 100, jump=5)
        >>> fc.Monitor().update(y, time=range(1900, 2100))[0].label
        2000
        """
        if isinstance(values, NUMBERS) and self._passes(values, time):
            return []
        return self._update(*self._checked(values, time))

    def _passes(self, value: Any, time: Any) -> bool:
        """Take one value quickly, unless there is anything to check or to decide."""
        state, times, number = self._state, NO_TIMES, None
        clock, value = state.notes.clock, value if isinstance(value, int) else float(value)
        usual = max(self._least, -EXACT) <= value <= EXACT or value != value
        if clock is None or (time is None) == bool(clock) or not usual:
            return False
        if clock:
            if (number := plain_number(time, clock)) is None or number < state.latest:
                return False
            in_order(times := self._one_time, clock)[0] = number
        self._one[0], side, rings = value, state.side, (state.past, state.past_times)
        if advance(state.watches, side, 1 - side, self._one, times, state.profiles, *rings) < 0:
            return False
        state.side, state.latest = 1 - side, state.latest if number is None else number
        return True

    def _checked(self, values: Any, time: Any) -> tuple[Floats, Ints, str | None]:
        """The values, and the bits and the clock of their times."""
        state = self._state
        if hasattr(values, "__len__") and np.ndim(values) == 1 and not len(values):
            return np.empty(0), NO_TIMES, state.notes.clock
        column = as_column([values] if values is None or np.ndim(values) == 0 else values, "values")
        if is_dask(column.values):
            raise TypeError(
                "a monitor takes values in memory: give it one computed chunk at a time"
            )
        with np.errstate(over="ignore"):  # a long double becomes an infinity, which is refused
            floats = np.require(np.ma.filled(column.values.astype(float), np.nan), None, ["C", "W"])
        if (bad := (floats < self._least) | (floats > LARGEST)).any():
            value, position = floats[bad.argmax()], state.n + bad.argmax()
            cause = "counts cannot be negative" if -LARGEST < value < 0 else "that cannot be fitted"
            raise ValueError(
                f"the value at position {position} is {value}, and {cause}: correct it, "
                "or replace it with NaN"
            )
        if column.values.dtype.kind in "iu" and np.any(np.abs(floats) > EXACT):
            raise ValueError(
                "the values are too large for a float64 to tell apart: subtract an offset"
            )
        if time is None and state.notes.clock != "" and as_dates(column.labels) is not None:
            time = column.labels
        return floats, *self._checked_times(time, len(floats))

    def _checked_times(self, time: Any, count: int) -> tuple[Ints, str]:
        state, before = self._state, self._state.notes.clock
        if before is not None and (time is None) == bool(before):
            raise ValueError("time must be given in every call or in none: pass it as before")
        bits, clock = (NO_TIMES, "") if time is None else as_bits(time, before)
        if isinstance(self._settings.plan.period, Span) and clock in ("", "int", "float"):
            raise ValueError("period is a span of time: pass dates as time, or a number of points")
        if time is None:
            return bits, clock
        if len(bits) != count:
            raise ValueError(f"time has {len(bits)} items for {count} values: give one for each")
        times = in_order(bits, clock)
        last = in_order(np.array([state.watch["time"]]), before)[0] if before else times[0]
        if times[0] < last or (back := times[1:] < times[:-1]).any():
            position = state.n + (0 if times[0] < last else 1 + back.argmax())
            raise ValueError(
                f"time goes backwards at position {position}: give the values in order"
            )
        return bits, clock

    def _update(self, values: Floats, times: Ints, clock: str | None) -> list[Alarm]:
        renewed = (self._state.notes.clock, clock) == ("int", "float")
        state, alarms = self._state.copy(rings=len(values) >= SPARE or renewed), []
        if renewed:
            state.times_as_floats()
        if clock != state.notes.clock:
            state.note(clock=clock)
        while (taken := state.advance(values, times)) < 0:
            values, times = values[-1 - taken :], times[-1 - taken :]
            alarms += [self._alarm(state, change) for change in decide(state, self._settings)]
        if clock:
            state.latest = in_order(np.array([state.watch["time"]]), clock).item()
        self._state = state
        return alarms

    @staticmethod
    def _alarm(state: State, change: Change) -> Alarm:
        bits = (
            state.past_times[change.position % len(state.past)]
            if change.time is None
            else change.time
        )
        label = label_of(int(bits), state.notes.clock) if state.notes.clock else None
        return Alarm(change.position, state.n - 1, change.jump, label)

    def __getstate__(self) -> tuple[int, dict[str, Any], dict[str, Any]]:
        notes, arrays = self._state.packed()
        return files.FORMAT, {"arguments": self._arguments, "notes": notes}, arrays

    def __setstate__(self, stored: tuple[int, dict[str, Any], dict[str, Any]]) -> None:
        version, content, arrays = stored
        files.check_version(version, "this monitor")
        Monitor.__init__(self, **content["arguments"])
        self._state.unpack(content["notes"], arrays)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the monitor to a file, which is no pickle, and is replaced whole or not at all.

        A file that is damaged, or is something else, is left alone with a ValueError.

        Examples
        --------
        >>> fc.Monitor().save("load.monitor")
        >>> fc.Monitor.load("load.monitor")
        <Monitor(model='mean', run_length=100000.0) after 0 points>
        """
        files.write(path, KIND, *self.__getstate__()[1:])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Monitor":
        """The monitor that `save` wrote, which goes on as if it had never stopped."""
        with files.opened(path, KIND) as stored:
            return cls._of(*stored)

    @classmethod
    def _of(cls, content: dict[str, Any], arrays: dict[str, Any]) -> "Monitor":
        monitor = cls.__new__(cls)
        monitor.__setstate__((files.FORMAT, content, arrays))
        return monitor


# Pickles name the public module, so that this one may move.
Monitor.__module__ = Alarm.__module__ = "fastcombss"
