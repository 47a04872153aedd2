"""The default's loop: fit, let each nuisance take what it can from the residuals, and fit again."""

from collections.abc import Callable

from ..._input.options import Plan
from ..._panel.panel import Panel
from ..._panel.settle import Settled, settle
from ...kernels.statistics.whiteness import LEAST
from .alone import with_odd_channels
from .seasons import with_seasons
from .spikes import without_spikes
from .walks import with_drift

#: From a fit and the caller's options, to the fit that also allows for one more thing.
Nuisance = Callable[[Settled, Plan], Settled]
#: A season's peaks would pass for spikes, and spikes would bend a drift.
NUISANCES: tuple[Nuisance, ...] = (with_odd_channels, with_seasons, without_spikes, with_drift)


def explain(panel: Panel, plan: Plan) -> Settled:
    """The default's fit, whose panel has what was allowed for."""
    state = settle(panel)
    if plan.insists or (plan.decides and panel.n_observed >= LEAST):
        for nuisance in NUISANCES:
            state = nuisance(state, plan)
    return state
