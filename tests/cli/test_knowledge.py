"""``--known``, ``--where``, ``--covariate`` and ``--wrap``."""

import json

import numpy as np
import pandas as pd
import pytest

from fastcombss._cli.command import main


@pytest.fixture(params=["csv", "parquet"])
def file(request, tmp_path, rng):
    days, heat, crew = (
        pd.date_range("2025", periods=300),
        rng.normal(size=300),
        rng.choice(["a", "b"], 300),
    )
    frame = pd.DataFrame({"day": days, "heat": heat, "crew": crew, "site": "x"})
    frame["load"] = rng.normal(3 * heat + 4 * (crew == "b") + 2 * (np.arange(300) >= 170), 0.3)
    frame["release"] = np.where(np.arange(300) % 50 == 20, "v", None)
    getattr(frame[::-1], f"to_{request.param}")(
        name := str(tmp_path / f"y.{request.param}"), index=False
    )
    return name


def run(capsys, *arguments):
    assert main([*arguments, "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_covariates_may_be_numbers_or_text(file, capsys):
    found = run(
        capsys, file, "--covariate", "heat", "--covariate", "crew", "--table", "coefficients"
    )
    assert found["changepoints"] == [170]
    assert found["coefficients"]["name"] == ["heat", "crew=b"]
    assert found["coefficients"]["value"] == pytest.approx([3, 4], abs=0.1)


@pytest.mark.parametrize("by", [[], ["--by", "site"]])
def test_known_changes_and_marked_rows(file, capsys, by):
    flags = "--known", "2025-02-01", "--known", "100", "--where", "release", "--covariate", "heat"
    found = run(capsys, file, *flags, *by)
    table = (found["groups"][0] if by else found)["changes"]
    assert (table["position"], table["known"]) == ([31, 100, 170], [True, True, False])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--known", "2030-01-01"], "2030-01-01, which is outside"),
        (["--covariate", "site"], "'site=x' is constant"),
        (["--where", "deploy"], "no column 'deploy'"),
        (["--table", "coefficients"], "pass --covariate"),
    ],
)
def test_trouble_is_named(file, capsys, flags, message):
    assert main([file, "--column", "load", *flags]) == 1
    assert message in capsys.readouterr().err


def test_angles(tmp_path, capsys, rng):
    np.save(
        name := str(tmp_path / "y.npy"), rng.normal(355 + 25 * (np.arange(400) >= 200), 6) % 360
    )
    assert run(capsys, name, "--wrap", "360")["changes"]["jump"] == pytest.approx([25], abs=2)
    main([name])
    assert "--wrap 360" in capsys.readouterr().out
