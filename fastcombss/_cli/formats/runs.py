"""What the folders of benchmark tools share: a file for each run of the suite."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._input.groups import Grouped, Packed
from ..history import History
from .request import Request


class Run(NamedTuple):
    """That of a suite, at one commit and in one setting."""

    setting: tuple[str, ...]  #: such as the machine
    build: str  #: runs in other settings share it if they are of the same commit
    label: str
    date: np.datetime64
    values: dict[str, float]  #: NaN for a benchmark that failed


@contextlib.contextmanager
def opened(file: Path, tool: str) -> Iterator[Any]:
    """A JSON document. Whatever is wrong with it, there or here, is named."""
    try:
        yield json.loads(file.read_bytes())
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as e:
        cause = f"it has no {e}" if isinstance(e, KeyError) else e
        raise ValueError(
            f"{file} is not as {tool} writes it ({cause!s:.150}): restore it, or remove it"
        ) from None


def refuse_columns(request: Request, tool: str) -> None:
    """Refuse the flags that name columns."""
    for flag, given in ({"by": request.by, "time": request.time} | request.beside).items():
        if given:
            raise ValueError(f"each benchmark of {tool} is a series already: leave out --{flag}")


def history_of(runs: list[Run], setting: tuple[str, ...], units: dict[str, str]) -> History:
    """A series for each benchmark in each setting, from runs in order. ``setting`` names keys."""
    builds = {build: k for k, build in enumerate(dict.fromkeys(run.build for run in runs))}
    alike: dict[tuple[str, ...], list[int]] = {}
    for k, run in enumerate(runs):
        alike.setdefault(run.setting, []).append(k)
    series = {
        (*key, name): own
        for key, own in alike.items()
        for name in dict.fromkeys(name for k in own for name in runs[k].values)
    }
    if not series:
        raise ValueError("the folder holds no result of any benchmark: run them first")
    values = np.array([runs[k].values.get(key[-1], np.nan) for key in series for k in series[key]])
    rows = np.concatenate(list(series.values()))
    labels, dates, numbers = zip(*((r.label, r.date, builds[r.build]) for r in runs), strict=True)
    edges = np.cumsum([0, *map(len, series.values())]).tolist()
    values[np.isinf(values)] = np.nan
    signals = Packed([values], [""], edges, np.array(labels, object)[rows])
    grouped = Grouped((*setting, "benchmark"), list(series), signals, [None] * len(series), {})
    known = {key: units[key[-1]] for key in series if key[-1] in units}
    return History(grouped, "", known, np.array(dates)[rows], np.array(numbers)[rows])
