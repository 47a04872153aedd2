"""What a result with levels tells: its tables, its pictures, in groups and from the command."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.levels import chain, evenly
from fastcombss._cli.command import main

SIZES = [7, 10, 20, 30, 40, 14, 500]
Y = np.random.default_rng(0).normal(np.repeat([0, 5, 0, 5, 9, 5, 0], SIZES), 0.1)


def test_the_tables_count_visits_and_leave_the_ends_out_of_the_dwells():
    result = pickle.loads(pickle.dumps(fc.detect(Y, levels=3)))
    assert result.segments()["level"].tolist() == [0, 1, 0, 1, 2, 1, 0]
    levels, moves = result.to_frame("levels"), result.to_frame("transitions")
    assert levels[["count", "visits", "mean_dwell"]].T.values.tolist() == [
        [527, 54, 40],
        [3, 3, 1],
        [20, 18, 40],
    ]
    np.testing.assert_allclose(levels[["mean", "std"]].T, [[0, 5, 9], [0.1] * 3], atol=0.04)
    assert levels["share"].tolist() == pytest.approx(levels["count"] / len(Y))
    assert moves[["from", "to", "count"]].values.tolist() == [
        [0, 1, 2],
        [1, 0, 2],
        [1, 2, 1],
        [2, 1, 1],
    ]
    assert moves["rate"].tolist() == pytest.approx([2 / 527, 2 / 54, 1 / 54, 1 / 40])


def test_dwells_and_rates_are_in_the_units_of_time():
    timed = fc.detect(Y, levels=3, time=np.arange(len(Y)) / 4)
    assert timed.to_frame("levels")["mean_dwell"].tolist() == [5, 4.5, 10]
    dated = fc.detect(pd.Series(Y, pd.date_range("2025", periods=len(Y), freq="min")), levels=3)
    assert dated.to_frame("levels")["mean_dwell"][2] == pd.Timedelta("40min")
    assert dated.to_frame("transitions")["rate"][3] == pytest.approx(1 / 2400)


def test_the_mean_dwells_are_those_of_the_chain(rng):
    result = fc.detect(rng.normal(4.0 * chain(rng, 150_000, evenly([20, 50, 100]))), levels=3)
    assert result.to_frame("levels")["mean_dwell"].tolist() == pytest.approx([20, 50, 100], rel=0.1)


def test_the_pictures_have_the_levels_and_their_dwells():
    result = fc.detect(Y, levels=3)
    lines = [line.get_ydata()[0] for line in result.plot().lines if line.get_label() == "levels"]
    assert lines == pytest.approx([0, 5, 9], abs=0.04)
    ax = result.plot(kind="dwells")
    assert ax.get_xscale() == "log"
    assert ax.get_legend().get_texts()[1].get_text() == "level 1: 3 visits, mean 18"


def test_many_signals_and_groups_each_have_their_levels():
    assert [len(r.to_frame("levels")) for r in fc.detect_many([Y, -Y] * 40, levels=3)] == [3] * 80
    frame = pd.DataFrame({"cell": np.repeat(["a", "b"], len(Y)), "current": np.r_[Y, 2 * Y]})
    table = fc.detect_groups(frame, "current", by="cell", levels=3).to_frame("levels")
    assert table["cell"].tolist() == list("aaabbb")
    assert table["mean"].tolist() == pytest.approx([0, 5, 9, 0, 10, 18], abs=0.1)


def test_the_command_prints_the_tables(tmp_path, capsys):
    np.save(file := str(tmp_path / "y.npy"), Y)
    assert main([file, "--levels", "3", "--table", "levels", "--format", "csv"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == "level,mean,std,count,share,visits,mean_dwell"
    assert main([file, "--levels", "--min-probability", "0.9", "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["allowed_for"] == ["3 levels"]
    assert document["changes"]["probability"] == pytest.approx([1] * 6, abs=0.01)
