"""From what the kernels found to a Result."""

import warnings
from collections.abc import Sequence

from .._input.options import Plan
from .._input.source import Source
from ..kernels.machine.arrays import Floats, Table
from ..kernels.rules.choice import Choice
from .result import Result
from .segmentation import frozen


def build_result(
    source: Source, plan: Plan, choice: Choice, origin: float, descent: Table, t: Floats
) -> Result:
    """Put a choice in the caller's terms. ``descent`` and ``t`` are those of its Problem."""
    table, descended = choice.segments, len(descent) > 0
    return Result(
        changepoints=frozen(source.positions(table["stop"][:-1])),
        means=frozen(table["mean"] + (origin + source.offset)),
        penalty=plan.value if plan.rule == "penalty" else float(choice.penalty),
        sigma=plan.sigma or float(choice.sigma),
        correlation=float(choice.correlation),
        method=plan.method,
        rule=plan.rule,
        t=frozen(t) if descended else None,
        n_steps=descent["n_steps"].item() if descended else None,
        converged=descent["converged"].item() if descended else None,
        _source=source,
        _table=table,
        _origin=float(origin),
        _known_sigma=plan.sigma is not None,
    )


def warn_if_unmet(results: Sequence[Result], plan: Plan) -> None:
    """Warn the caller of our caller where interval halving missed the number of changes."""
    if plan.rule != "n_changes":
        return
    missed = [i for i, result in enumerate(results) if result.n_changes != plan.value]
    if missed:
        which = f"signals {str(missed)[1:-1]:.100}: " if len(results) > 1 else ""
        warnings.warn(
            f"{which}method='original' found no lambda that gives n_changes={plan.value:.0f}, and "
            f"returns the nearest count ({results[missed[0]].n_changes}); "
            "the default method always gives the number asked for",
            RuntimeWarning,
            stacklevel=3,
        )
