import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import fastcombss as fc
from benchmarks.signals import steps


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


def test_thinning_loses_no_spike(ax):
    y = steps(2_000_001, 1000) + 5 * np.sin(np.arange(2_000_001))
    y[[123_457, 2_000_000, 9]] = [1e4, -1e4, np.nan]
    assert fc.detect(y, penalty=1e12).plot(ax) is ax
    x, heights = ax.lines[0].get_data()
    assert len(x) < 5000
    assert (x[np.nanargmax(heights)], x[np.nanargmin(heights)]) == (123_457, 2_000_000)


def test_steps_and_intervals_are_drawn_where_they_are(ax):
    result = fc.detect(steps(300, 100))
    result.plot(ax)
    np.testing.assert_array_equal(ax.lines[1].get_xdata()[1:-1:2], result.changepoints)
    np.testing.assert_array_equal(ax.lines[1].get_ydata()[::2], result.means)
    lefts = [path.vertices[0, 0] for path in ax.collections[0].get_paths()]
    np.testing.assert_array_equal(lefts, result.changes()["lower"])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_go_on_the_axis(ax, zone):
    index = pd.date_range("2024-01-01", periods=300, freq="h", tz=zone)
    fc.detect(pd.Series(steps(300, 100), index, name="$\\broken$")).plot(ax)
    assert ax.get_xlim() == pytest.approx(dates.date2num(index[[0, -1]]), abs=0.2)


@pytest.mark.parametrize(
    "index", [list("abcdef"), [5, 3, 1, 2, 4, 0], pd.period_range("2020", periods=6, freq="M")]
)
def test_any_index_can_be_drawn(ax, index):
    fc.detect(pd.Series([0, 0, 0, 4, 4, 4], index)).plot(ax)
    assert np.all(np.diff(ax.lines[0].get_xydata()[:, 0]) > 0)


def test_the_elbow_is_rss_against_count(ax):
    results = fc.path(steps(300, 100))
    assert results.plot(ax) is ax
    np.testing.assert_array_equal(
        ax.lines[0].get_data(), [results.n_changes[::-1], results.rss[::-1]]
    )


def test_the_baseline_is_drawn_and_the_spikes_are_marked(rng):
    y = rng.normal(5 * np.sin(np.arange(500) * np.pi / 12))
    y[100] += 30
    result = fc.detect(y)
    lines = {line.get_label(): line for line in result.plot().get_lines()}
    np.testing.assert_allclose(lines["steps + baseline"].get_ydata(), result.fitted)
    assert lines["spikes"].get_xdata().tolist() == [100]
