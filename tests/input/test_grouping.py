import numpy as np
import pytest

from fastcombss._input.groups import rows_by_code, sort_groups


@pytest.mark.parametrize("n_times", [5, 10**12])
@pytest.mark.parametrize("n_groups", [1, 900, 70_000])
def test_rows_are_sorted_by_group_and_time_and_ties_stay(rng, n_groups, n_times):
    codes = rng.permutation(np.arange(150_000) % n_groups)
    times = rng.integers(n_times, size=len(codes))
    order, sizes = rows_by_code(codes)
    ordered = sort_groups(order, np.append(0, np.cumsum(sizes)), times)
    np.testing.assert_array_equal(order, np.lexsort((times, codes)))
    np.testing.assert_array_equal(ordered, times[order])
