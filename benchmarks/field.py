"""The default on real signals with known changes, beside other libraries' defaults."""

from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc

from .report import markdown
from .scored import REAL, Detector, default, mean_f1, real_cases
from .signals import Floats


def _asv(y: Floats) -> Any:
    from asv.step_detect import detect_steps

    return [segment[0] for segment in detect_steps(y.tolist())[1:]]


def _changeforest(y: Floats) -> Any:
    from changeforest import changeforest

    return changeforest(y[:, None]).split_points()


def _skchange(y: Floats) -> Any:
    from skchange.detectors import FPOP

    # Its default penalty is for noise of sd 1.
    moves = np.abs(np.diff(y))
    return np.ravel(FPOP().fit_predict(y[:, None] / (1.048 * np.median(moves[moves > 0]))))


def _on_observed(call: Detector) -> Detector:
    def found(y: Floats) -> Any:
        seen = np.flatnonzero(~np.isnan(y))
        return seen[np.asarray(call(y[seen]), np.int64)]

    return found


DETECTORS: dict[str, Detector] = {
    "fastcombss": default,
    "fastcombss, allowing for nothing": lambda y: (
        fc.detect(y, robust=False, period=False, drift=False).changepoints
    ),
    "asv's `detect_steps`": _on_observed(_asv),
    "changeforest": _on_observed(_changeforest),
    "skchange's FPOP, on scaled values": _on_observed(_skchange),
}


def table(folder: Path) -> str:
    """The mean F1 of each detector on each set."""
    rows = [
        [name, *(f"{mean_f1(real_cases(folder, each), detector):.2f}" for each in REAL)]
        for name, detector in DETECTORS.items()
    ]
    return markdown(["mean F1", *REAL], rows)
