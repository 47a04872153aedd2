"""``--transform``: the signals as logarithms, or as differences."""

import dataclasses
from typing import Any

import numpy as np

from .._input.groups import Packed
from ..kernels.machine.arrays import Floats


def _log(values: Floats, starts: Any) -> Floats:
    if np.any(values <= 0):
        raise ValueError(
            f"--transform log needs values above 0, and the signal has {np.nanmin(values):g}: "
            "leave the flag out, or those values"
        )
    return np.log(values)


def _diff(values: Floats, starts: Any) -> Floats:
    """The first of each signal is missing, so that no position moves."""
    with np.errstate(invalid="ignore"):
        moves = np.diff(values, prepend=np.nan)
    moves[starts] = np.nan
    return moves


TRANSFORMS = {"log": _log, "diff": _diff}


def transformed(signals: Packed, name: str) -> Packed:
    """The same rows, under names that say what was done."""
    columns = [TRANSFORMS[name](own, signals.edges[:-1]) for own in signals.floats()]
    names = [f"{name}({own})" if own != "" else own for own in signals.names]
    return dataclasses.replace(signals, columns=columns, names=names)
