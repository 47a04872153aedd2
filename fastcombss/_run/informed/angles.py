"""Angles, which are unwound into a signal that can be fitted as any other."""

import dataclasses

import numpy as np

from ..._input.source import Source
from ..._noise.series import moves_in
from ..._results.part import Part
from ...kernels.machine.arrays import Floats, Ints

#: The direction at a point is the mean over so many. Fewer would let noise wind round the circle.
AROUND = 15
#: From this many radians a point, a steady turn is taken out before that.
SPINNING = 0.15


def _nearest(source: Source, places: Ints, centres: Floats, period: float) -> Source:
    """With each of these values moved by whole turns, to lie nearest to its centre."""
    values = source.values.astype(float)
    values[places] += period * np.rint((centres - values[places]) / period)
    return dataclasses.replace(source, values=values)


def unwound(source: Source, period: float) -> Source:
    """The same angles, with no leap of a whole turn."""
    from scipy.ndimage import uniform_filter1d

    places, values, _ = source.observed(0, len(source.values))
    if len(places) < 2:
        return source
    arrows = np.exp(2j * np.pi * (values / period % 1))
    turn = np.mean(arrows[1:] * arrows[:-1].conj())
    is_spinning = abs(np.angle(turn)) > SPINNING and abs(turn) > 0.5
    spin = np.angle(turn) * is_spinning * np.arange(len(places))
    means = uniform_filter1d(arrows * np.exp(-1j * spin), min(AROUND, len(places) // 4 + 1))
    centres = (np.unwrap(np.angle(means)) + spin) * period / (2 * np.pi)
    centres -= period * np.rint((centres[0] - values[0]) / period)
    return _nearest(source, places, centres, period)


def rewound(source: Source, part: Part, changes: Ints, period: float) -> Source:
    """Nearest to a fit, whose jumps each go the shorter way round."""
    places = source.observed(0, len(source.values))[0]
    fitted = part.fitted_at(changes, places) - source.offset
    turns = np.rint(moves_in(fitted) / period) * np.isin(places[1:], changes)
    return _nearest(source, places, fitted - period * np.append(0, turns.cumsum()), period)
