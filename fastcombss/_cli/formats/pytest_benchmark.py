"""The runs that pytest-benchmark has saved: MACHINE/NUMBER_NAME.json."""

import datetime
from pathlib import Path

import numpy as np

from ..history import History
from .request import Request
from .runs import Run, history_of, opened, refuse_columns

#: Where the runs may be, from the folder that is named.
_PLACES = ("", "*/", ".benchmarks/*/")
#: What ``--column`` may name. The first is the default.
STATISTICS = ("median", "min", "mean", "max", "q1", "q3")
_TOOL = "pytest-benchmark"


def _is_run(file: Path) -> bool:
    with open(file, "rb") as stream:
        start = stream.read(1 << 16)
    return b'"machine_info"' in start or b'"commit_info"' in start


def files_in(folder: Path) -> list[Path]:
    """The files of runs, if this is a folder of them."""
    for place in _PLACES:
        files = sorted(file for file in folder.glob(f"{place}[!._]*.json") if file.is_file())
        if any(map(_is_run, files)):
            return files
    return []


def _date(text: str) -> np.datetime64:
    """In UTC, as one without a zone is."""
    date = datetime.datetime.fromisoformat(text)
    return np.datetime64(
        date.replace(tzinfo=None) - (date.utcoffset() or datetime.timedelta()), "us"
    )


def _load(file: Path, statistic: str) -> Run:
    """Its build is its file's name, and its label is its commit if it has one."""
    with opened(file, _TOOL) as document:
        values = {str(own["fullname"]): own["stats"][statistic] for own in document["benchmarks"]}
        commit = str(document.get("commit_info", {}).get("id") or "")
        label = file.stem if commit in ("", "unversioned", "unknown") else commit[:8]
        values = {name: np.nan if own is None else float(own) for name, own in values.items()}
        machine = file.absolute().parent.name
        return Run((machine,), file.stem, label, _date(document["datetime"]), values)


def read(files: list[Path], request: Request) -> History:
    """A series for each machine and benchmark, in the order in which the runs were made."""
    refuse_columns(request, _TOOL)
    statistic, *others = request.columns or STATISTICS[:1]
    if others or statistic not in STATISTICS:
        raise ValueError(f"{_TOOL}'s runs take one --column, among {', '.join(STATISTICS)}")
    loaded = []
    for k, file in enumerate(files):
        request.progress(f"{k / len(files):4.0%}")
        loaded.append(_load(file, statistic))
    runs, seen = [], set()
    for run in sorted(loaded, key=lambda run: run.date):
        is_repeat = (run.setting, run.label) in seen
        label = f"{run.label} run {run.build.partition('_')[0]}" if is_repeat else run.label
        seen.add((run.setting, run.label))
        runs.append(run._replace(build=label, label=label))
    return history_of(runs, ("machine",), {name: "seconds" for run in runs for name in run.values})
