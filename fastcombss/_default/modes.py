"""Noise with two modes a fixed distance apart, which hides any step that is smaller than that."""

import numpy as np

from .._noise.series import moves_in, quantile
from ..kernels.machine.arrays import Floats
from .scene import Scene

#: A quarter of the moves are over FAR sds, and nine tenths under ALIKE times the least of those.
FAR, ALIKE = 8.0, 1.25
#: The rarer mode never lasts for so many points.
LONGEST_VISIT = 11


def offsets_of(scene: Scene) -> Floats | None:
    """How far each point lies from the commoner mode, if the noise has two that are both common."""
    upper_quartile, ninth_decile = scene.large_moves
    if not FAR < upper_quartile <= ninth_decile < ALIKE * upper_quartile:
        return None
    from scipy.ndimage import grey_opening

    values, sizes = scene.views.values, np.abs(moves_in(scene.views.values))
    gap = quantile(sizes[sizes > upper_quartile / 2], 0.5)
    # An opening follows the lower mode, and keeps the edges of its steps.
    ups, downs = (
        np.abs(own - grey_opening(own, LONGEST_VISIT) - gap) < gap / 3 for own in (values, -values)
    )
    rarer = ups * 1.0 if np.count_nonzero(ups) <= np.count_nonzero(downs) else downs * -1.0
    return rarer * gap * scene.scale
