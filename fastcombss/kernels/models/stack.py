"""Several channels under a model of one. Their costs add up, each times its scale."""

from typing import Any, NamedTuple

from ..machine.arrays import Floats
from ..machine.compiler import kernel
from .interface import COUNT, WEIGHT, carry, cost, gain, of_channel, pool, summarise


@kernel(inline=True)
def count_observed(values: Floats, start: int, stop: int) -> float:
    """The number of points at which any channel is observed."""
    count = 0.0
    for i in range(start, stop):
        for channel in range(values.shape[1]):
            if values[i, channel] == values[i, channel]:
                count += 1.0
                break
    return count


@kernel(inline=True)
def _own(stack: Any, k: int) -> slice:
    return slice(1 + k * stack.size, 1 + (k + 1) * stack.size)


class Stack(NamedTuple):
    """See ``interface``. After its COUNT, a row holds that of each channel in turn.

    A change in few channels is lost in a sum over all. So ``gain`` may be asked for the largest
    of several sums, each of what the channels' gains exceed a threshold by, plus a bonus.
    """

    values: Floats
    scales: Floats
    thresholds: Floats  #: or nothing, for the plain sum alone
    bonuses: Floats
    model: Any  #: of any one channel
    size: int  #: its width
    constants: Floats  #: as ``of_channel`` takes them

    @property
    def width(self) -> int:
        return 1 + self.size * len(self.scales)

    @property
    def is_tied(self) -> bool:
        return self.model.is_tied

    @property
    def bias(self) -> float:
        return self.model.bias

    def summarise(self, start: int, stop: int, out: Floats) -> None:
        for k in range(len(self.scales)):
            summarise(of_channel(self.model, k, self.constants), start, stop, out[_own(self, k)])
        out[COUNT] = count_observed(self.values, start, stop)

    def pool(self, left: Floats, right: Floats, out: Floats) -> None:
        for k in range(len(self.scales)):
            own = _own(self, k)
            pool(self.model, left[own], right[own], out[own])
        out[COUNT] = left[COUNT] + right[COUNT]

    def carry(self, row: Floats, before: Floats, out: Floats) -> None:
        for k in range(len(self.scales)):
            own = _own(self, k)
            carry(self.model, row[own], before[own], out[own])

    def cost(self, row: Floats) -> float:
        total = 0.0
        for k, scale in enumerate(self.scales):
            total += scale * cost(of_channel(self.model, k, self.constants), row[_own(self, k)])
        return total

    def gain(self, left: Floats, right: Floats) -> float:
        best = 0.0
        for test in range(-1, len(self.thresholds)):
            low, score = (self.thresholds[test], self.bonuses[test]) if test >= 0 else (0.0, 0.0)
            for k, scale in enumerate(self.scales):
                before, after = left[_own(self, k)], right[_own(self, k)]
                if before[WEIGHT] > 0.0 and after[WEIGHT] > 0.0:
                    own = scale * gain(of_channel(self.model, k, self.constants), before, after)
                    score += own - low if own > low else 0.0
            best = score if score > best else best
        return best
