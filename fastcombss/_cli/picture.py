"""What ``--plot`` draws."""

from typing import Any

from .._results.display import printable
from .._results.groups import Groups
from .._results.plots.channels import size_for
from .._results.result import Result
from .._support.extras import require


def new_figure() -> Any:
    """A figure that needs no screen."""
    return require("matplotlib.figure", "plot", "--plot").Figure((9, 3.4), layout="constrained")


def save(found: Result | Groups, axis_name: str, figure: Any, file: str) -> None:
    """``axis_name`` is that of the labels."""
    if isinstance(found, Groups):
        found.plot(figure)
    else:
        figure.set_size_inches(size_for(len(found.channels or "1")))
        found.plot(figure.add_subplot())
    for ax in figure.axes:
        if not ax.get_xlabel() and ax.get_title("left"):
            ax.set_xlabel(printable(axis_name), parse_math=False)
    figure.savefig(file, dpi=130)
