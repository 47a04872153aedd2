"""The folders of asv and of pytest-benchmark, in the forms that those tools write."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from fastcombss._cli import command

COLUMNS = ["result", "params", "version", "started_at", "duration", "stats_ci_99_a"]
PARAMS = [["10", "100"], ["'a'", "'b'"]]
HASHES = [f"{(k + 1) * 0x9E3779B1 % 2**32:08x}" * 5 for k in range(16)]


@pytest.fixture
def run(capsys):
    def call(folder, *flags):
        status = command.main([str(folder), "--format=json", *flags])
        out, err = capsys.readouterr()
        return status, out and json.loads(out), err

    return call


def write(file, document):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(document))


def asv_folder(folder, hashes=HASHES, day=lambda k: k):
    """On machine m2, size(100, 'a') grows at build 8. `edited` has another version before that."""
    listed = {
        "b.size": {"params": PARAMS, "version": "1", "unit": "bytes"},
        "b.edited": {"params": [], "version": "new", "unit": "seconds"},
        "b.flaky": {"params": [], "version": "1", "unit": "seconds"},
    }
    write(folder / "benchmarks.json", listed | {"version": 2})
    for machine, environment in (("m1", "py3.12"), ("m1", "py3.13"), ("m2", "py3.12")):
        write(folder / machine / "machine.json", {"machine": machine, "version": 1})
        for k, commit in enumerate(hashes):
            grown = 2000 + 1000 * (k >= 8 and machine == "m2")
            results = {
                "b.size": [[10, 20, grown, float("nan")], PARAMS, "1", 99 - k],
                "b.edited": [[1.0 + (k >= 8)], [], "new" if k >= 8 else "old", 99 - k, 0.1, [1]],
                "b.flaky": [None if k in (3, 9) else [0.5], [], "1"],
                "b.removed": [[1.0 + k], [], "1"],
            }
            if k < 2:
                results["b.size"] = [[2000, 10], [["100", "10"], ["'a'"]], "1"]
            document = {"commit_hash": commit, "env_name": environment, "version": 2}
            document |= {"date": 1735689600000 + 86400000 * day(k), "params": {"machine": machine}}
            document |= {"result_columns": COLUMNS, "results": results}
            write(folder / machine / f"{commit[:8]}-{environment}.json", document)
    return folder


def test_each_machine_environment_and_combination_is_a_series(run, tmp_path):
    status, found, err = run(asv_folder(tmp_path / ".asv" / "results"))
    groups = {tuple(own["key"].values()): own for own in found["groups"]}
    assert (status, found["by"], len(groups)) == (0, ["machine", "environment", "benchmark"], 15)
    changed = {key: own["labels"] for key, own in groups.items() if own["changepoints"]}
    assert changed == {("m2", "py3.12", "b.size(100, 'a')"): [HASHES[8][:8]]}
    missing = {key[2]: own["n_missing"] for key, own in groups.items() if own["n_missing"]}
    assert missing == {"b.edited": 8, "b.flaky": 2, "b.size(10, 'b')": 2}
    assert "left out 72 results of benchmarks since changed or removed" in err


@pytest.mark.parametrize("named", ["", ".asv", ".asv/results", ".asv/results/m2"])
def test_any_folder_on_the_way_may_be_named(capsys, tmp_path, named):
    asv_folder(tmp_path / ".asv" / "results")
    assert command.main([str(tmp_path / named), "--gate", "--format=markdown"]) == 3
    row = f"b.size(100, 'a')` | **+50.0%** | 2.00 kB | 3.00 kB | `{HASHES[7][:8]}..{HASHES[8][:8]}`"
    assert row in capsys.readouterr().out


@pytest.mark.parametrize(
    ("since", "status"), [(HASHES[8], 3), (HASHES[9][:5], 0), ("2025-01-09", 3), ("2025-01-10", 0)]
)
def test_since(run, tmp_path, since, status):
    assert run(asv_folder(tmp_path), "--gate", "--since", since)[0] == status


def test_without_its_list_the_latest_run_tells_the_version(run, tmp_path):
    (asv_folder(tmp_path) / "benchmarks.json").unlink()
    edited = [own for own in run(tmp_path)[1]["groups"] if own["key"]["benchmark"] == "b.edited"]
    assert [own["means"] for own in edited] == [[1.0]] * 3  # the first commit was run last


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_git_orders_commits_whose_dates_mislead(run, tmp_path):
    git = ["git", "-C", str(tmp_path), "-c", "user.name=a", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for k in range(16):
        commit = ["-c", "commit.gpgsign=false", "commit", "-q", "--allow-empty", "-m", str(k)]
        subprocess.run([*git, *commit], check=True)
    hashes = subprocess.check_output([*git, "rev-list", "--reverse", "HEAD"], text=True).split()
    status, found, _ = run(asv_folder(tmp_path / "results", hashes, lambda k: k * 7 % 5), "--gate")
    assert (status, [own["label"] for own in found["regressions"]]) == (3, [hashes[8][:8]])


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda text: text[:50], [], "is not as asv writes it"),
        (lambda text: "[]", [], "is not as asv writes it"),
        (lambda text: text.replace("env_name", "x"), [], "it has no 'env_name'"),
        (lambda text: text.replace("[0.5]", '["fast"]'), [], "is not as asv writes it"),
        (lambda text: text.replace('"version": 2', '"version": 1'), [], "asv update"),
        (str, ["--by=name"], "leave out --by"),
        (str, ["--column=x"], "leave out --column"),
    ],
)
def test_errors_name_the_file_or_the_flag(run, tmp_path, change, flags, message):
    file = asv_folder(tmp_path) / "m1" / f"{HASHES[0][:8]}-py3.12.json"
    file.write_text(change(file.read_text()))
    status, _, err = run(tmp_path, *flags)
    assert (status, message in err, file.name in err) == (1, True, not flags), err


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A run that pytest-benchmark itself has saved."""
    folder = tmp_path_factory.mktemp("saved")
    (folder / "test_it.py").write_text("def test_sum(benchmark):\n    benchmark(sum, [1])\n")
    flags = ["-p", "pytest_benchmark.plugin", "--benchmark-autosave", "--benchmark-max-time=0.001"]
    environment = {name: own for name, own in os.environ.items() if not name.startswith("PYTEST_")}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    subprocess.run(
        [sys.executable, "-m", "pytest", *flags], cwd=folder, env=environment, check=True
    )
    (file,) = folder.glob(".benchmarks/*/*.json")
    return json.loads(file.read_text())


@pytest.mark.parametrize(
    ("commits", "label"),
    [(HASHES, HASHES[8][:8]), (HASHES[:1] * 16, f"{HASHES[0][:8]} run 0009"), (None, "0009_x")],
)
def test_each_saved_run_is_a_build(run, tmp_path, saved, commits, label):
    for k in range(16):
        saved["benchmarks"][0]["stats"] |= {"median": 1e-3 * (1 + (k >= 8)), "min": 1e-3}
        saved["commit_info"]["id"] = commits[k] if commits else "unversioned"
        saved["datetime"] = f"2025-01-{k + 1:02}T00:00:00" + "+00:00" * (k % 2)
        write(tmp_path / ".benchmarks" / "Linux" / f"{k + 1:04}_x.json", saved)
    for folder in (tmp_path, tmp_path / ".benchmarks", tmp_path / ".benchmarks" / "Linux"):
        status, found, _ = run(folder, "--gate", "--since=2025-01-09")
        (own,) = found["regressions"]
        assert own["key"] == {"machine": "Linux", "benchmark": "test_it.py::test_sum"}
        assert (status, own["label"], own["percent"]) == (3, label, 100)
    assert run(tmp_path, "--gate", "--column=min")[0] == 0
    assert "among median, min" in run(tmp_path, "--column=rounds")[2]
