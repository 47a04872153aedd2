"""Experiments A1, A2, B1 and B2 of arXiv 2407.03383, for all three methods and the fused lasso.

python -m benchmarks.paper [--replicates N] [--write]
"""

import warnings
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import fastcombss as fc

from .report import markdown, parser_for, picture, publish
from .rivals import fused_lasso_with_count
from .signals import Floats


class Experiment(NamedTuple):
    """A staircase whose jump or whose step length varies."""

    n_changes: int
    axis: str
    points: list[tuple[float, int]]  #: jump and length
    known: bool


EXPERIMENTS = {
    "A1": Experiment(4, "jump", [(k / 4, 30) for k in range(1, 17)], True),
    "A2": Experiment(4, "L", [(2.0, length) for length in range(15, 66, 5)], True),
    "B1": Experiment(3, "jump", [(k / 2, 25) for k in range(2, 9)], False),
    "B2": Experiment(3, "L", [(2.0, length) for length in range(10, 51, 5)], False),
}
COLOURS = {"original": "#c8372d", "combss": "#1f77b4", "exact": "black", "fused lasso": "#e69f00"}
HISTOGRAM_JUMPS = (1.0, 2.0, 4.0)
#: For each method and rule, the changes found in each replicate at each point.
Found = dict[tuple[str, str], list[list[Any]]]


def _fit(method: str, signals: list[Any], options: dict[str, Any]) -> list[Any]:
    if method == "fused lasso":
        return [fused_lasso_with_count(y, options["n_changes"]) for y in signals]
    if method == "original":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "signals .* found no lambda")
            results = fc.detect_many(signals, method="original", **options)
    else:  # so quick that compiling a batch would take longer
        results = [fc.detect(y, method=method, **options) for y in signals]  # type: ignore[arg-type]
    return [result.changepoints for result in results]


def run(name: str, replicates: int, bar: Any) -> Found:
    """One experiment. All methods see the same signals."""
    experiment, found = EXPERIMENTS[name], defaultdict(list)
    rng = np.random.default_rng(list(name.encode()))
    for jump, length in experiment.points:
        signals = [
            fc.datasets.staircase(experiment.n_changes, length, jump=jump, seed=rng)[0]
            for _ in range(replicates)
        ]
        for method in COLOURS:
            if experiment.known:
                found[method, ""].append(_fit(method, signals, {"n_changes": experiment.n_changes}))
            elif method != "fused lasso":
                for rule in ("discrepancy", "confidence"):
                    found[method, rule].append(_fit(method, signals, {"rule": rule, "sigma": 1}))
        bar.update()
    return found


def curves(experiment: Experiment, found: list[list[Any]]) -> Floats:
    """Mean F1, Hausdorff distance over L, and count, as ``[measure, point]``."""
    rows = []
    for (_, length), runs in zip(experiment.points, found, strict=True):
        true = length * np.arange(1, experiment.n_changes + 1)
        # As in the paper, a run that missed a known count is left out of the distance.
        scored = [r for r in runs if (len(r) == len(true) if experiment.known else len(r))]
        f1 = np.mean([fc.metrics.f1(true, r, tolerance=length / 20) for r in runs])
        distance = np.mean([fc.metrics.hausdorff(true, r) for r in scored]) / length
        rows.append([f1, distance, np.mean([len(r) for r in runs])])
    return np.transpose(rows)


def _draw_curves(
    letter: str, scores: dict[str, dict[tuple[str, str], Floats]], write: bool
) -> None:
    figure = Figure((9, 6), layout="constrained")
    for name, pair in zip((f"{letter}1", f"{letter}2"), figure.subplots(2, 2), strict=True):
        experiment = EXPERIMENTS[name]
        x = [point[experiment.axis == "L"] for point in experiment.points]
        for measure, (ax, label) in enumerate(
            zip(pair, ("F1", "Hausdorff distance / L"), strict=True)
        ):
            for (method, rule), values in scores[name].items():
                width = 3.5 if method == "combss" else 1.3
                style = "--" if rule == "discrepancy" else "-"
                text = f"{method}, {rule}" if rule else method
                ax.plot(x, values[measure], style, color=COLOURS[method], lw=width, label=text)
            ax.set(
                title=f"{name}: {label}",
                xlabel=experiment.axis,
                ylim=(0, None if measure else 1.02),
            )
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4 - (letter == "B")
    )
    figure.savefig(picture(f"paper_{letter.lower()}.png", write), dpi=100)


def _draw_histograms(found: Found, write: bool) -> None:
    figure = Figure((9, 6), layout="constrained")
    grid = figure.subplots(len(found), len(HISTOGRAM_JUMPS), sharex=True, sharey="col")
    for row, ((method, _), points) in zip(grid, found.items(), strict=True):
        for ax, jump in zip(row, HISTOGRAM_JUMPS, strict=True):
            places = np.concatenate(points[EXPERIMENTS["A1"].points.index((jump, 30))])
            ax.hist(places, np.arange(-1.5, 152, 3), color=COLOURS[method])
            ax.set(xticks=[30, 60, 90, 120], title=f"{method}, jump {jump:g}")
    figure.supxlabel("position, in bins of 3")
    figure.supylabel("changes found")
    figure.savefig(picture("paper_locations.png", write), dpi=100)


def _summary(found: dict[str, Found], scores: dict[str, dict[tuple[str, str], Floats]]) -> str:
    rows = []
    for name, table in scores.items():
        for rule in dict.fromkeys(rule for _, rule in table):
            means = [table[m, rule].mean(axis=1) if (m, rule) in table else None for m in COLOURS]
            cells = ["" if m is None else "{:.2f} / {:.2f} / {:.1f}".format(*m) for m in means]
            apart = np.abs(table["combss", rule][0] - table["exact", rule][0]).max()
            rows.append([f"{name} {rule}".strip(), *cells, f"{apart:.4f}"])
    text = markdown(["", *COLOURS, "largest F1 difference, combss to exact"], rows)

    rows = []
    for (method, _), points in found["A1"].items():
        runs = points[EXPERIMENTS["A1"].points.index((2.0, 30))]
        hits = [np.mean([np.any(abs(r - true) <= 1) for r in runs]) for true in (30, 60, 90, 120)]
        doubled = np.mean([np.any(np.diff(r) <= 2) for r in runs])
        rows.append([method, *(f"{share:.0%}" for share in (*hits, doubled))])
    header = ["A1, jump 2", "finds 30", "60", "90", "120", "has two changes within 2"]
    return f"{text}\n\n{markdown(header, rows)}"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    arguments = parser.parse_args()
    with tqdm(total=sum(len(e.points) for e in EXPERIMENTS.values()), unit="point") as bar:
        found = {name: run(name, arguments.replicates, bar) for name in EXPERIMENTS}
    scores = {
        name: {key: curves(EXPERIMENTS[name], runs) for key, runs in table.items()}
        for name, table in found.items()
    }
    publish("paper", _summary(found, scores), arguments.write)
    for letter in "AB":
        _draw_curves(letter, scores, arguments.write)
    _draw_histograms(found["A1"], arguments.write)


if __name__ == "__main__":
    main()
