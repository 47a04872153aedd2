"""``wrap``."""

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.hazards import sine, step


@pytest.mark.parametrize(("turn", "low"), [(360, 0), (360, -180), (2 * np.pi, 0), (24, 0)])
def test_a_heading_that_turns_across_the_end_of_its_range_has_one_change(rng, turn, low):
    unit = turn / 360
    y = rng.normal(355 + step(600, 300, 25), 6) % 360 * unit + low
    result = fc.detect(y, wrap=turn)
    table = result.changes()
    assert (table["position"].tolist(), len(result.outliers)) == ([300], 0)
    assert table["jump"] / unit == pytest.approx([25], abs=2)
    for levels in (
        result.means,
        result.fitted[[0, -1]],
        np.r_[table["level_before"], table["level_after"]],
    ):
        assert (levels - low) / unit == pytest.approx([355, 20], abs=1.5)
    assert not result.hints
    assert any("wrap=" in hint for hint in fc.detect(y).hints) == (turn != 24)


@pytest.mark.parametrize("sd", [1, 6, 50])
def test_a_steady_heading_near_0_has_no_change(rng, sd):
    signals = rng.normal(0, sd, (10, 1000)) % 360
    signals[:, ::97] = rng.uniform(0, 360, (10, 11))
    assert sum(result.n_changes for result in fc.detect_many(signals, wrap=360)) == 0


def test_turns_add_up_and_each_goes_the_shorter_way(rng):
    jumps = [120, 170, -175, 100, 150]
    result = fc.detect(rng.normal(np.repeat(np.cumsum([0, *jumps]), 80), 10) % 360, wrap=360)
    assert result.changes()["jump"] == pytest.approx(jumps, abs=5)
    assert not len(result.outliers)


def test_angles_may_spin_have_a_season_or_come_in_channels(rng):
    speeds = 50 + step(400, 200, 30)
    result = fc.detect(rng.normal(np.cumsum(speeds), 5) % 360, wrap=360, model="slope")
    assert result.segments()["slope"] == pytest.approx([50, 80], abs=0.1)
    result = fc.detect(rng.normal(sine(720, 24, 60) + step(720, 400, 30), 6) % 360, wrap=360)
    assert (result.changepoints.tolist(), result.period) == ([400], 24)
    result = fc.detect(rng.normal(step(400, 200, 20)[:, None] - [10, 90], 6) % 360, wrap=360)
    np.testing.assert_allclose(result.means, [[350, 270], [10, 290]], atol=1.5)


def test_values_that_only_fill_such_a_range_get_no_hint(rng):
    for y in (rng.uniform(0, 360, 600), 360.0 * (np.arange(600) // 50 % 2)):
        assert not any("wrap=" in hint for hint in fc.detect(y).hints)


@pytest.mark.parametrize(
    "options", [{"wrap": 0}, {"model": "poisson"}, {"levels": 2}, {"min_jump": "5%"}], ids=str
)
def test_what_angles_cannot_have_is_refused(options):
    with pytest.raises(ValueError, match="wrap"):
        fc.detect([1, 2, 3, 4], **{"wrap": 360} | options)
