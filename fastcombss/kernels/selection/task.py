"""What the dynamic programmes are asked, and where they answer."""

from typing import NamedTuple

from ..machine.arrays import Flags, Floats, Ints
from ..models.mean import Points


class Task(NamedTuple):
    """Minimise RSS + penalty * changes, cutting only between ``points``."""

    points: Points
    start: int  #: where the first point begins
    penalty: float
    min_size: int
    #: Pass over boundaries where the signal is so smooth that exactness takes quadratic time.
    budgeted: bool
    pinned: Flags  #: a segment must end after each point that is flagged; or nothing
    control: int


class Recurrence(NamedTuple):
    """``cost[t] = min over s of entry[s] + penalty + RSS(points[s:t])``, and ``back[t] = s``.

    For the penalised problem, ``entry`` and ``cost`` are one array. ``entry[0]`` is finite.
    """

    entry: Floats
    cost: Floats
    back: Ints
    back_only: bool  #: the costs are not wanted, and so may be shifted to keep their precision
