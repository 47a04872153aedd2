"""Record what a release promises: its interface, and stored results with what they hold.

Run this file with the release installed, and commit the two files that it writes:

    python tests/released/record.py NAME
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars

import fastcombss as fc
from fastcombss._cli import command
from fastcombss._cli.flags import new_parser

MODELS = ("linear", "slope", "normal", "poisson")
STORED = (fc.Result, fc.Path, fc.Groups)


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in {*dir(kind), *fields} if name[0] != "_"]


def public_names():
    """Each public name, with its parameters if users call it."""
    names = {}
    for module in (fc, fc.datasets, fc.metrics, fc.relaxation):
        for name in module.__all__:
            item, full = getattr(module, name), f"{module.__name__}.{name}"
            called = callable(item) and item not in STORED
            names[full] = _parameters(item) if called else []
            for member in _members(item) if inspect.isclass(item) else []:
                method = getattr(item, member, None)
                names[f"{full}.{member}"] = (
                    _parameters(method) if inspect.isfunction(method) else []
                )
    return dict(sorted(names.items()))


def flags():
    """Each flag of the command, with its choices."""
    actions = new_parser()._actions
    return {flag: list(a.choices or []) for a in actions for flag in a.option_strings}


def contents(item):
    """All that a result, a path or some groups show, in plain lists and numbers."""
    if isinstance(item, fc.Groups):
        shown = {"results": list(map(contents, item.values())), "picks": [*item, *item.failures]}
        with contextlib.suppress(ValueError):  # older releases did not keep the order of the rows
            shown["segment_ids"] = item.segment_ids.tolist()
        return shown
    if isinstance(item, fc.Path):
        picks = [{"rule": "bic"}, {"penalty": 40}, {"n_changes": 0}, {}][item[0].model != "mean" :]
        return {
            "results": [contents(result) for result in item],
            "picks": [item.select(**pick).changepoints.tolist() for pick in picks],
        }
    names = [name for name in _members(fc.Result) if not callable(getattr(item, name))]
    shown = {name: getattr(item, name) for name in sorted(names)}
    shown |= {f"segments.{name}": column for name, column in item.segments().items()}
    shown |= {f"changes.{name}": column for name, column in item.changes().items()}
    return json.loads(json.dumps({name: np.asarray(v).tolist() for name, v in shown.items()}))


def run_with_state(state):
    """The exit status of the command on a signal with a rise, and its state file afterwards."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("y.csv").write_text("load\n" + "1\n" * 30 + "5\n" * 30)
        Path("state").write_bytes(state)
        with contextlib.redirect_stdout(io.StringIO()):
            status = command.main(["y.csv", "--state", "state", "--fail-on", "up"])
        return status, Path("state").read_bytes()


def _streams(rng):
    """A monitor that has seen 300 values of a season with a mean of 0, and the stream's files."""
    monitor = fc.Monitor(period=6)
    monitor.update(rng.normal(np.arange(300) % 6 - 2.5, 0.3), time=np.arange(300) * 10)
    with tempfile.TemporaryDirectory() as folder:
        monitor.save(file := Path(folder, "monitor"))
        saved = file.read_bytes()
    return {"monitor": monitor, "saved monitor": saved, "state file": run_with_state(b"")[1]}


def _timed(rng):
    years = np.r_[1800:1940:10, 1940:1980]
    hours = np.delete(np.arange(240), np.s_[50:60])
    local = hours + (hours >= 100)
    stamps = np.datetime64("2025-03-25T22:00") + local.astype("m8[h]")
    texts = [f"{stamp}+0{1 + (hour >= 100)}:00" for stamp, hour in zip(stamps, hours, strict=True)]
    return {
        "years": fc.detect(rng.normal(np.abs(years - 1870), 1), time=years, model="slope"),
        "summer time": fc.detect(rng.normal(local % 24 + 9 * (hours >= 170), 0.5), time=texts),
    }


def _examples():
    y = fc.datasets.staircase(2, 20, jump=5)[0]
    gappy = np.where(np.arange(60) % 17 == 3, np.nan, y)
    gappy[8] = 70
    x, rng = np.arange(120), np.random.default_rng(0)
    drifting = rng.normal(8 * np.sin(x) + x / 4 + 9 * (x >= 70), 0.3)
    columns = {"host": ["a"] * 60 + ["b"], "load": [*y, np.nan]}
    with warnings.catch_warnings(action="ignore"):  # that one group cannot be fitted
        groups = fc.detect_groups(polars.DataFrame(columns), "load", by="host")
    return {
        "baseline": fc.detect(drifting),
        "channels": fc.detect(np.stack([drifting[:60], gappy], axis=1)),
        **{model: fc.detect(np.abs(gappy), model=model) for model in MODELS},
        "path of lines": fc.path(y, [10, 40, 1e6], model="linear"),
        "groups": groups,
        "default": fc.detect(y),
        "robust": fc.detect(gappy, robust=True),
        "weighted": fc.detect(y, weights=np.arange(60) % 3, penalty=20, sigma=1),
        "offset": fc.detect((10 * y).astype(np.int64) + 2**62, n_changes=2),
        "original": fc.detect(y, method="original", penalty=30),
        "path": fc.path(gappy, [2, 5, 15, 40, 1e6], robust=True),
        "estimator": fc.Combss(min_size=3).fit(y),
        "options": fc.OriginalOptions(merge_distance=5),
        **_timed(rng),
        **_streams(rng),
    }


def main(name):
    examples = _examples()
    Path(__file__).with_name(f"{name}.pickle").write_bytes(pickle.dumps(examples, 4))
    stored = {k: contents(v) for k, v in examples.items() if isinstance(v, STORED)}
    sections = {"names": public_names(), "flags": flags(), "stored": stored}
    blocks = (
        f' "{title}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in section.items())
        + "\n }"
        for title, section in sections.items()
    )
    Path(__file__).with_name(f"{name}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
