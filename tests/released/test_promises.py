"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastcombss as fc
from tests.released.record import contents, flags, public_names, run_with_state

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda file: file.stem)
def release(request):
    stored = pickle.loads(request.param.with_suffix(".pickle").read_bytes())
    return json.loads(request.param.read_text()) | {"objects": stored}


def positional(parameters):
    return [parameter for parameter in parameters if parameter[1] != "KEYWORD_ONLY"]


def test_every_name_keeps_its_arguments(release):
    today = public_names()
    for name, promised in release["names"].items():
        parameters = today[name]
        # None means False wherever a released program set the number of changes itself.
        promised = [[*p[:2], "None"] if p[0] == "robust" else p for p in promised]
        assert [parameter for parameter in promised if parameter not in parameters] == [], name
        assert positional(parameters)[: len(positional(promised))] == positional(promised), name
        added = [parameter for parameter in parameters if parameter not in promised]
        assert all(default is not None for _, _, default in added), name


def test_every_flag_keeps_its_choices(release):
    today = flags()
    for flag, choices in release["flags"].items():
        assert set(choices) <= set(today[flag]), flag


def assert_holds(found, promised):
    if "results" in promised:
        assert found["picks"] == promised["picks"]
        assert found.get("segment_ids") == promised.get("segment_ids")
        for pair in zip(found["results"], promised["results"], strict=True):
            assert_holds(*pair)
        return
    for name, value in promised.items():
        # Error bars are worked out when asked for, by today's method, which is no bolder.
        if name in ("changes.p_value", "changes.slope_std_error"):
            assert np.all(np.array(found[name]) >= 0.99 * np.array(value))
        elif name in ("changes.std_error", "changes.lower", "changes.upper"):
            np.testing.assert_allclose(found[name], value, rtol=0.25, atol=0.02, err_msg=name)
        elif name != "changes.channels" and np.asarray(value).dtype.kind == "f":
            np.testing.assert_allclose(found[name], value, rtol=1e-9, err_msg=name)
        elif name == "hints":  # their remedies name what today's release offers
            assert [h.split(". ")[0] for h in found[name]] == [h.split(". ")[0] for h in value]
        else:
            assert found[name] == value, name


def test_stored_results_and_paths_open_whole_and_can_be_stored_again(release):
    for name, promised in release["stored"].items():
        opened = release["objects"][name]
        assert_holds(contents(opened), promised)
        assert_holds(contents(pickle.loads(pickle.dumps(opened))), promised)
        assert repr(opened)


@pytest.mark.parametrize("name", ["0.3.0"])
def test_stored_monitors_and_state_files_go_on(name, tmp_path):
    objects = pickle.loads((HERE / f"{name}.pickle").read_bytes())
    (tmp_path / "monitor").write_bytes(objects["saved monitor"])
    x = np.arange(300, 400)
    later = np.random.default_rng(0).normal(x % 6 - 2.5 + 2 * (x >= 320), 0.3)
    for monitor in (objects["monitor"], fc.Monitor.load(tmp_path / "monitor")):
        alarms = monitor.update(later, time=10 * x)
        assert [(alarm.position, alarm.label) for alarm in alarms] == [(320, 3200)]
    assert (run_with_state(b"")[0], run_with_state(objects["state file"])[0]) == (3, 0)


def test_stored_estimators_and_options_work(release):
    assert release["objects"]["estimator"].predict(pen=20) == [20, 40, 60]
    assert release["objects"]["options"] == fc.OriginalOptions(merge_distance=5)
