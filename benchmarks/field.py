"""The default on real signals with known changes, beside other libraries' defaults.

python -m benchmarks.field FOLDER [--write]
"""

from pathlib import Path
from typing import Any

import numpy as np

import fastcombss as fc

from .report import markdown, parser_for, publish
from .scored import REAL, Detector, default, mean_f1, real_cases, tcpd_scores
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
    "never a change": lambda y: np.empty(0, np.int64),
}
#: Where the true changes of each set come from.
ORIGINS = dict.fromkeys(REAL, "planted") | {
    "ion_channel": "simulated",
    "latency": "labelled",
    "gaze": "labelled",
    "TCPD": "labelled",
}


def score(folder: Path, name: str, detector: Detector) -> float:
    """The mean F1 on one set."""
    if name in REAL:
        return mean_f1(real_cases(folder, name), detector)
    return float(np.mean([f1 for f1, _ in tcpd_scores(folder, detector).values()]))


def table(folder: Path) -> str:
    """A row for each set, and a column for each detector."""
    rows = [
        [name, origin, *(f"{score(folder, name, each):.2f}" for each in DETECTORS.values())]
        for name, origin in ORIGINS.items()
    ]
    return markdown(["mean F1", "changes", *DETECTORS], rows)


def main() -> None:
    parser = parser_for(__doc__, data=True)
    arguments = parser.parse_args()
    if not arguments.data:
        parser.error("give the folder of real signals")
    publish("field", table(arguments.data), arguments.write)


if __name__ == "__main__":
    main()
