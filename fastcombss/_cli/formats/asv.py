"""The results folder of airspeed velocity: MACHINE/COMMIT-ENVIRONMENT.json, and benchmarks.json."""

import itertools
import math
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._results.display import counted
from ..history import History
from .request import Request
from .runs import Run, history_of, opened, refuse_columns

#: Where the folder of a machine may be, from the one that is named.
_PLACES = ("", "*/", "results/*/", ".asv/results/*/")
_NOT_RESULTS = ("machine.json", "benchmarks.json")
#: The seconds that git may take to list the commits.
GIT_PATIENCE = 60


class _Entry(NamedTuple):
    """The results of one benchmark in one file."""

    version: str | None
    started: float
    values: dict[str, float]  #: by the name with its parameters


def files_in(folder: Path) -> list[Path]:
    """The files of results, if this is a folder of asv's."""
    for place in _PLACES:
        if machines := sorted(folder.glob(f"{place}machine.json")):
            files = (file for own in machines for file in sorted(own.parent.glob("[!.]*.json")))
            if found := [file for file in files if file.name not in _NOT_RESULTS]:
                return found
            raise ValueError(f"{folder} holds no results of asv yet: call asv run first")
    return []


def _names(name: str, params: Any) -> list[str]:
    """One for each combination of parameters, in asv's order."""
    return [f"{name}({', '.join(own)})" for own in itertools.product(*params)] if params else [name]


def _entry(name: str, row: dict[str, Any]) -> _Entry:
    """asv writes null for what failed, and NaN for what was skipped."""
    names, results = _names(name, row.get("params")), row.get("result")
    results = results if isinstance(results, list) else [results] * len(names)
    pairs = zip(names, results, strict=True)
    values = {k: math.nan if own is None else float(own) for k, own in pairs if own == own}
    return _Entry(row.get("version"), float(row.get("started_at") or 0), values)


def _load(file: Path) -> tuple[Run, dict[str, _Entry]]:
    """A run without its values, and the entry of each benchmark."""
    with opened(file, "asv") as document:
        if document["version"] == 2:
            columns, commit = document["result_columns"], str(document["commit_hash"])
            setting = str(document["params"].get("machine", file.parent.name)), document["env_name"]
            date = np.datetime64(int(document["date"] or 0), "ms")
            return Run(tuple(map(str, setting)), commit, commit[:8], date, {}), {
                name: _entry(name, dict(zip(columns, row, strict=False)))
                for name, row in document["results"].items()
            }
    raise ValueError(
        f"{file} has version {document['version']!r:.20} of asv's format, and not 2: "
        "convert older results with asv update, or upgrade fastcombss"
    )


def _current(
    folder: Path, entries: list[dict[str, _Entry]]
) -> dict[str, tuple[Any, set[str], str]]:
    """Each benchmark's version, names and unit: by benchmarks.json, or else by its latest run."""
    everything = (pair for own in entries for pair in own.items())
    latest = dict(sorted(everything, key=lambda pair: pair[1].started))
    if not (file := folder / "benchmarks.json").exists():
        return {name: (own.version, set(own.values), "") for name, own in latest.items()}
    with opened(file, "asv") as document:
        return {
            name: (
                own.get("version", latest[name].version),
                set(_names(name, own["params"]) if "params" in own else latest[name].values),
                str(own.get("unit", "")),
            )
            for name, own in document.items()
            if name in latest
        }


def _git_order(folder: Path, commits: set[str]) -> list[str]:
    """Those that git knows there, in the order that asv gives them."""
    command = ["git", "-C", str(folder), "rev-list", "--all", "--date-order", "--reverse"]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, timeout=GIT_PATIENCE)
    except (OSError, subprocess.TimeoutExpired):
        return []
    return [commit for commit in listed.stdout.split() if commit in commits]


def _in_commit_order(runs: list[Run], folder: Path, request: Request) -> list[Run]:
    """A file has the author's date, which a rebase leaves out of order. So git decides."""
    dates = {run.build: run.date for run in runs}
    commits = sorted(dates, key=dates.__getitem__)
    known = _git_order(folder, set(dates)) or _git_order(Path(), set(dates))
    places = {commit: k for k, commit in enumerate(commits)}
    places |= zip(known, sorted(places[commit] for commit in known), strict=True)
    if len(known) < len(dates) and len(set(dates.values())) < len(dates):
        request.note(
            "commits with the same date are in the order in which they were run: "
            "for their true order, call this from a full clone of their repository"
        )
    return sorted(runs, key=lambda run: places[run.build])


def read(files: list[Path], request: Request) -> History:
    """A series for each machine, environment, benchmark and combination of parameters."""
    refuse_columns(request._replace(beside=request.beside | {"column": request.columns}), "asv")
    loaded, folder = [], files[0].absolute().parent.parent
    for k, file in enumerate(files):
        request.progress(f"{k / len(files):4.0%}")
        loaded.append(_load(file))
    loaded.sort(key=lambda pair: min((own.started for own in pair[1].values()), default=0))
    current, outdated = _current(folder, [entries for _, entries in loaded]), 0
    for run, entries in loaded:
        for name, entry in entries.items():
            version, names, _ = current.get(name, (None, (), ""))
            is_current = name in current and entry.version in (None, version)
            run.values.update({k: v for k, v in entry.values.items() if is_current and k in names})
            outdated += not is_current
    if outdated:
        request.note(
            f"left out {counted(outdated, 'result')} of benchmarks since changed or removed"
        )
    units = {k: unit for _, names, unit in current.values() for k in names if unit != "unit"}
    runs = _in_commit_order([run for run, _ in loaded], folder, request)
    return history_of(runs, ("machine", "environment"), units)
