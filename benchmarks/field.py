"""The default on real noise with known changes, beside other libraries' defaults."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc

from .report import markdown
from .signals import Floats

#: Each set, and how far from the true place a change may be found.
TOLERANCES = {"timings": 5, "copy_number": 20, "metrics": 10, "gnss": 3, "ion_channel": 1}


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


def _on_observed(call: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
    def found(y: Floats) -> Any:
        seen = np.flatnonzero(~np.isnan(y))
        return seen[np.asarray(call(y[seen]), np.int64)]

    return found


DETECTORS: dict[str, Callable[[Floats], Any]] = {
    "fastcombss": lambda y: fc.detect(y).changepoints,
    "fastcombss, allowing for nothing": lambda y: (
        fc.detect(y, robust=False, period=False, drift=False).changepoints
    ),
    "asv's `detect_steps`": _on_observed(_asv),
    "changeforest": _on_observed(_changeforest),
    "skchange's FPOP, on scaled values": _on_observed(_skchange),
}


def table(folder: Path) -> str:
    """The mean F1 of each detector on each set."""
    rows = [[name] for name in DETECTORS]
    for name, tolerance in TOLERANCES.items():
        arrays = np.load(folder / "field" / f"{name}.npz")
        cases = [
            (arrays[f"y{k}"].astype(float), arrays[f"changes{k}"])
            for k in range(len(arrays.files) // 2)
        ]
        for row, detector in zip(rows, DETECTORS.values(), strict=True):
            scores = [fc.metrics.f1(true, detector(y), tolerance) for y, true in cases]
            row.append(f"{np.mean(scores):.2f}")
    return markdown(["mean F1", *TOLERANCES], rows)
