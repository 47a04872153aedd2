"""The whole penalised call against other libraries, and the plot of time against length.

python -m benchmarks.peers [--write]
"""

import platform
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from matplotlib.figure import Figure
from tqdm import tqdm

import fastcombss as fc

from .report import best_times, markdown, on_threads, parser_for, picture, publish
from .rivals import RIVALS
from .signals import bic, layouts, steps

ONE, TWO, LIMIT = "fastcombss, 1 thread", "fastcombss, 2 threads", "y.sum()"
#: A quadratic rival is left out where n times the spacing of the changes exceeds this.
PATIENCE = 1e9
#: The exponents of the lengths in the table, and in the plot.
TABLE, PLOT = (6, 7), range(3, 9)


def measure(n: int, spacing: int) -> dict[str, float]:
    """Seconds for each contestant that can be waited for."""
    y, penalty = steps(n, spacing), bic(n)
    y -= y.mean()
    ours = partial(fc.detect, y, penalty=penalty)
    quick: dict[str, Callable[[], object]] = {
        ONE: on_threads(1, ours),
        TWO: on_threads(2, ours),
        LIMIT: y.sum,
    }
    slow = {}
    for name, rival in RIVALS.items() if n <= 10**7 else ():
        if not rival.quadratic:
            quick[name] = partial(rival.call, y, penalty)
        elif n * spacing <= PATIENCE:
            slow[name] = partial(rival.call, y, penalty)
    rounds = 25 if n <= 10**6 else 4
    times = [
        *best_times(list(quick.values()), rounds),
        *best_times(list(slow.values()), 1 + (n < 10**6)),
    ]
    return dict(zip([*quick, *slow], times, strict=True))


def _draw(times: dict[int, dict[str, float]], write: bool) -> None:
    figure = Figure((7, 4.4), layout="constrained")
    ax = figure.subplots()
    for name in (*RIVALS, ONE, TWO, LIMIT):
        sizes = [n for n in times if name in times[n]]
        style = (
            {"color": "0.5", "ls": ":"}
            if name == LIMIT
            else {"lw": 2.5 if name in (ONE, TWO) else 1.2}
        )
        ax.loglog(sizes, [times[n][name] for n in sizes], marker="o", ms=3, label=name, **style)
    ax.set(xlabel="points", ylabel="seconds", title="A change every 1000 points")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small")
    figure.savefig(picture("scaling.png", write), dpi=110)


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    cases = {(10**k, name): spacing for k in TABLE for name, spacing in layouts(10**k).items()}
    plotted = {(10**k, "every 1000"): 1000 for k in PLOT}
    times = {case: measure(case[0], spacing) for case, spacing in tqdm((plotted | cases).items())}

    def row(name: str) -> list[str]:
        per_point = [times[case].get(name, 0) / case[0] * 1e9 for case in cases]
        return [
            f"`{name}`" if name == LIMIT else name,
            *(f"{t:,.{t < 10:d}f}" if t else "-" for t in per_point),
        ]

    def ratios(name: str) -> list[str]:
        speedups = (times[case]["skchange"] / times[case][name] for case in cases)
        return [name, *(f"{speedup:.1f}" for speedup in speedups)]

    columns = [f"{n:.0e}, {name}".replace("e+0", "e") for n, name in cases]
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", *RIVALS))
    table = markdown(["ns a point", *columns], map(row, (ONE, TWO, *RIVALS, LIMIT)))
    publish("peers", f"{table}\n\nPython {platform.python_version()}, {versions}.", arguments.write)
    lines = [["times as fast as skchange", *columns], *map(ratios, (ONE, TWO))]
    publish("speedups", markdown(lines[0], lines[1:]), arguments.write)
    shortest = [line[: 1 + len(cases) // len(TABLE)] for line in lines]
    publish("headline", markdown(shortest[0], shortest[1:]), arguments.write)
    _draw({n: times[n, name] for n, name in plotted}, arguments.write)


if __name__ == "__main__":
    main()
