"""What the caller's knowledge adds to the tables of a result."""

from typing import Any

import numpy as np

from .._noise.allowance import Allowance
from ..kernels.machine.arrays import Floats
from .segmentation import Segmentation

#: Among several changes, the neighbours of each were chosen too, which is worth so many more tries.
NEIGHBOURS = 3


def as_told(table: dict[str, Any], plain: Floats, told: Allowance) -> dict[str, Any]:
    """The table of changes, given that some were not searched for, or only at some places."""
    if told.known is None:
        return table
    positions, is_known = table["position"], np.isin(table["position"], told.known)
    if (places := told.allowed) is not None and len(places):
        lows = places[np.searchsorted(places, table["lower"]).clip(0, len(places) - 1)]
        highs = places[(np.searchsorted(places, table["upper"], "right") - 1).clip(0)]
        table["lower"], table["upper"] = np.minimum(lows, positions), np.maximum(highs, positions)
        tries = len(places) * (NEIGHBOURS if np.count_nonzero(~is_known) > 1 else 1)
        table["p_value"] = np.minimum(table["p_value"], tries * plain)
    certain = {"lower": positions, "upper": positions, "p_value": plain, "probability": 1.0}
    table |= {name: np.where(is_known, own, table[name]) for name, own in certain.items()}
    return table | {"known": is_known}


def coefficient_table(result: Segmentation) -> dict[str, Any]:
    """A row for each covariate."""
    effects = [part.allowance.effect for part in result._parts if part.allowance.effect]
    if not effects:
        raise ValueError("this result has no coefficients: call detect with covariates")
    each = [{"value": own.values.copy(), "std_error": own.errors.copy()} for own in effects]
    return {"name": np.array(effects[0].names, object)} | result._named(each)
