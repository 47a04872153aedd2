import numpy as np
import pytest

from fastcombss._noise.series import segment_quantiles


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.98])
@pytest.mark.parametrize("digits", [0, 9])
def test_each_segment_gets_its_order_statistic(rng, share, digits):
    stops = np.cumsum([1, 2, 3, 50, 1001, 7])
    values = rng.normal(size=stops[-1]).round(digits)
    expected = [np.sort(each)[int(share * len(each))] for each in np.split(values, stops[:-1])]
    assert segment_quantiles(values, stops, share).tolist() == expected


def test_a_long_segment_is_sampled_at_every_phase():
    values = np.tile([0.0, 1, 2, 3], 1001)
    assert [segment_quantiles(values, [4004], share)[0] for share in (0.1, 0.9)] == [0, 3]
