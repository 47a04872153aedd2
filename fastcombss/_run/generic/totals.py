"""A running total: its noise is a walk, so its slope changes where the mean of its moves does."""

import dataclasses

import numpy as np

from ..._input.options import Plan
from ..._input.source import Source
from ..._noise.odds import NEAR
from ..._noise.series import dot, moves_in
from ..._panel.panel import Panel
from ...kernels.machine.arrays import Floats, Ints
from ...kernels.statistics.whiteness import LEAST
from ..signal import run_source

#: White noise about a line gives its moves a correlation of -0.5, and a walk gives them none.
LEAST_CORRELATION = -0.3
#: Over LAG moves, a walk goes this share as far as independent moves would, in the mean square.
LAG, UNTETHERED = 12, 0.55


def in_moves(panel: Panel, plan: Plan) -> tuple[Ints, Floats] | None:
    """If one channel of lines that meet is a running total, its candidates and their log odds."""
    family = panel.families[0]
    if panel.d > 1 or not family.model.is_tied or plan.sigma or panel.n_observed < 2 * LEAST:
        return None
    bends = moves_in(moves_in(family.sample))
    if dot(bends[1:], bends[:-1]) < -0.63 * dot(bends, bends):  # -2 / 3 in white noise
        return None
    places = np.flatnonzero(family.values == family.values)
    gaps = np.maximum(moves_in(family.times.at(places)), 1e-3)
    rates = Source(moves_in(family.values[places]) / gaps, gaps if np.ptp(gaps) else None)
    least, size = min(plan.min_probability or NEAR, NEAR), panel.setting.min_size
    plan = dataclasses.replace(plan, model="mean", levels=False, min_jump=None, min_size=size)
    found = run_source(rates, dataclasses.replace(plan, min_probability=least), panel.setting.job)
    noise = np.delete((rates.values - found.fitted) * np.sqrt(gaps), found.outliers)
    sums = np.cumsum(noise)
    far, power = sums[LAG:] - sums[:-LAG], dot(noise, noise)
    is_walk = (
        dot(noise[1:], noise[:-1]) > LEAST_CORRELATION * power
        and dot(far, far) > UNTETHERED * LAG * power
    )
    if not is_walk or found.drift is not None or not found.sigma or found._odds is None:
        return None
    return places[found.changepoints + 1], found._odds
