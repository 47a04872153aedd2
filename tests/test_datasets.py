import functools

import numpy as np
import pytest

from fastcombss import datasets

MAKERS = [datasets.staircase, datasets.random_steps]
MAKERS += [functools.partial(datasets.standard, name) for name in datasets.STANDARD]


@pytest.mark.parametrize("make", MAKERS)
def test_changes_are_where_they_are_said_to_be_and_seeds_repeat(make):
    y, changes = make(sigma=0)
    np.testing.assert_array_equal(np.flatnonzero(np.diff(y)) + 1, changes)
    np.testing.assert_array_equal(make(seed=5)[0], make(seed=5)[0])
    assert not np.array_equal(make(seed=5)[0], make(seed=6)[0])


def test_random_steps_can_fill_the_signal_but_not_overfill_it():
    assert datasets.random_steps(5, 4)[1].tolist() == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="n must be at least 6"):
        datasets.random_steps(5, 5)
