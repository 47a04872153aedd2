"""One channel of a signal, with what was allowed for in it."""

import math
from typing import NamedTuple

from .._input.source import NOWHERE, Source
from .._noise.allowance import NOTHING_SOUGHT, Allowance
from ..kernels.machine.arrays import Ints


class Channel(NamedTuple):
    """Its spikes are the ``outliers`` of its source."""

    source: Source
    allowance: Allowance = NOTHING_SOUGHT
    sigma: float = 0.0  #: the least sd of its noise
    ceiling: float = math.inf  #: on its long-run variance
    margin: float = 1.0  #: by which the variance of irregular noise is taken to be larger
    changes: Ints = NOWHERE  #: that it showed alone, or beside its drift
    drifts: bool = False
