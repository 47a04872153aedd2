"""The default on real signals with known changes, beside other libraries' defaults.

python -m benchmarks.field FOLDER [--write]
"""

from pathlib import Path
from typing import Any

import numpy as np

from .report import markdown, parser_for, publish
from .scored import REAL, Detector, default, real_cases, tcpd_scores
from .signals import Floats


def _asv(y: Floats) -> Any:
    from asv.step_detect import detect_steps

    return [segment[0] for segment in detect_steps(y.tolist())[1:]]


def _changeforest(y: Floats) -> Any:
    from changeforest import changeforest

    return changeforest(y[:, None]).split_points()


def _one_line(y: Floats, min_size: int = 1) -> Any:
    """What one line with any exact peer gives: standardise, and charge 3 ln n."""
    return default(
        (y - y.mean()) / (y.std() or 1.0),
        penalty=3 * np.log(len(y)),
        method="exact",
        min_size=min_size,
    )


def _on_observed(call: Detector, takes_options: bool = False) -> Detector:
    def found(y: Floats, **options: Any) -> Any:
        seen = np.flatnonzero(~np.isnan(y))
        return seen[np.asarray(call(y[seen], **(options if takes_options else {})), np.int64)]

    return found


DETECTORS: dict[str, Detector] = {
    "fastcombss": default,
    "standardised, at 3 ln n": _on_observed(_one_line, takes_options=True),
    "asv's `detect_steps`": _on_observed(_asv),
    "changeforest": _on_observed(_changeforest),
    "never a change": lambda y, **_: np.empty(0, np.int64),
}


def scores(folder: Path, name: str, detector: Detector) -> list[float]:
    """The F1 of each signal in one set."""
    if name in REAL:
        return [case.f1(detector) for case in real_cases(folder, name)]
    return [f1 for f1, _ in tcpd_scores(folder, detector).values()]


def table(folder: Path) -> str:
    """A row for each set, and a column for each detector."""
    rows, means = [], []
    for name in (*REAL, "TCPD"):
        ours, *others = each = [scores(folder, name, own) for own in DETECTORS.values()]
        means.append(np.mean(each, axis=1))
        first = f"{np.mean(ours):.2f} ({min(ours):.2f})", f"{np.mean(ours[1::2]):.2f}"
        rows.append([name, *first, *(f"{np.mean(own):.2f}" for own in others)])
    overall = [f"{mean:.2f}" for mean in np.mean(means, axis=0)]
    header = ["mean F1", "fastcombss (its worst signal)", "on the odd half", *list(DETECTORS)[1:]]
    return markdown(header, [*rows, ["mean", overall[0], "", *overall[1:]]])


def main() -> None:
    parser = parser_for(__doc__, data=True)
    arguments = parser.parse_args()
    if not arguments.data:
        parser.error("give the folder of real signals")
    publish("field", table(arguments.data), arguments.write)


if __name__ == "__main__":
    main()
