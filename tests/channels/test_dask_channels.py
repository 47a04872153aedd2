"""Channels in Dask: loaded if they are few, and otherwise fitted by windows."""

import pickle

import dask.array as da
import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastcombss as fc
from fastcombss._run import dispatch
from fastcombss._run.generic import dask_channels
from tests.reference import assert_same

X = np.arange(100_000)[:, None]
CHANGES = [16_384, 41_000, 77_777]


@pytest.fixture
def y(rng):
    return rng.normal(np.sum([(at <= X) * rng.choice([-4, 5], 3) for at in CHANGES], axis=0))


@pytest.fixture
def windows(monkeypatch):
    """Of 16,384 rows."""
    for module in (dask_channels, dispatch):
        monkeypatch.setattr(module, "LOADED", 1000)


@pytest.mark.parametrize("how", [{}, {"n_changes": 2}, {"model": "normal"}], ids=str)
def test_a_short_array_or_frame_equals_memory(y, how):
    frame = pd.DataFrame(y := y[::50], columns=list("abc"))
    assert_same(fc.detect(da.from_array(y, (300, 2)), **how), fc.detect(y, **how))
    assert fc.detect(dd.from_pandas(frame, 3), **how).channels == ("a", "b", "c")


@pytest.mark.usefixtures("windows")
@pytest.mark.parametrize("how", [{}, {"penalty": 60}, {"min_size": 500}, {"min_jump": 1}], ids=str)
def test_windows_find_what_memory_does(y, how, rng):
    y[rng.random(y.shape) < 0.01] = y[48_000:70_000] = np.nan
    found, expected = fc.detect(da.from_array(y, (7000, 2)), **how), fc.detect(y, **how)
    assert found.changepoints.tolist() == expected.changepoints.tolist()
    assert (found.n_missing, found.rss) == (expected.n_missing, pytest.approx(expected.rss, 1e-3))
    np.testing.assert_allclose(found.means, expected.means, atol=1e-3)
    for name, column in expected.changes().items():
        if name.startswith(("jump", "std_error", "lower", "upper")):
            np.testing.assert_allclose(found.changes()[name], column, rtol=0.05, err_msg=name)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


@pytest.mark.usefixtures("windows")
def test_windows_allow_for_seasons_drift_and_spikes(y, rng):
    baseline = np.c_[3 * np.sin(X / 5), X / 3000, 0 * X]
    y += baseline
    y[[500, 50_000], 2] += 50
    found = fc.detect(xr.DataArray(da.from_array(y, 30_000), {"t": X[:, 0] / 2, "c": list("abc")}))
    assert fc.metrics.f1(CHANGES, found.changepoints, 3) == 1
    assert {500, 50_000} <= set(found.outliers.tolist())
    assert (found.channels, found.labels[0]) == (("a", "b", "c"), found.changepoints[0] / 2)
    assert np.median(np.abs(y - found.fitted), axis=0).max() < 0.72
    plt.close(found.plot().figure)


@pytest.mark.usefixtures("windows")
def test_a_change_too_weak_for_a_window_is_found(rng):
    y = rng.normal(0.03 * (X >= 50_000), 1, (len(X), 4))
    frame = dd.from_pandas(pd.DataFrame(y, columns=list("abcd")), 4)
    assert fc.metrics.f1([50_000], fc.detect(frame).changepoints, 5000) == 1


@pytest.mark.usefixtures("windows")
def test_errors_name_the_cause(y):
    with pytest.raises(ValueError, match=r"other models.*y\.compute\(\)"):
        fc.detect(da.from_array(y), model="normal")
    with pytest.raises(TypeError, match=r"y\.compute\(\)"):
        fc.path(da.from_array(y))
    with pytest.raises(ValueError, match="transposed"):
        fc.detect(da.from_array(y.T))
    with pytest.raises(ValueError, match="missing"):
        fc.detect(da.from_array(y * np.nan))
    y[5, 1] = np.inf
    with pytest.raises(ValueError, match="channel 1: y is inf at position 5"):
        fc.detect(da.from_array(y))


@pytest.mark.usefixtures("windows")
def test_channels_may_outnumber_the_pieces(rng):
    y = rng.normal(X[:3000] >= 1700, 1, (3000, 12))
    assert fc.detect(da.from_array(y)).changepoints.tolist() == [1700]
