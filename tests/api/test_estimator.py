import matplotlib.pyplot as plt
import pytest
import ruptures
from ruptures import metrics

import fastcombss as fc
from tests.reference import rss

SIGNAL, TRUE = ruptures.pw_constant(600, 1, 4, noise_std=1, seed=3)


@pytest.mark.parametrize("how", [{"n_bkps": 4}, {"n_bkps": 7}, {"pen": 15}, {"pen": 3}])
def test_one_changed_line_gives_ruptures_answer(how):
    found = fc.Combss(kernel="linear", min_size=2).fit(SIGNAL).predict(**how)
    assert found == ruptures.KernelCPD(kernel="linear", min_size=2).fit(SIGNAL).predict(**how)
    assert {type(found), *map(type, found)} == {list, int}


def test_epsilon_bounds_the_rss():
    bound = rss(SIGNAL[:, 0], TRUE[:-1]) + 5
    found = fc.Combss(model="l2", jump=5).fit_predict(SIGNAL, epsilon=bound)
    assert len(found) == len(TRUE)
    assert rss(SIGNAL[:, 0], found[:-1]) <= bound


def test_ruptures_own_metrics_and_display_take_the_output():
    found = fc.Combss().fit_predict(SIGNAL)
    assert metrics.precision_recall(TRUE, found) == (1, 1)
    assert metrics.hausdorff(TRUE, found) <= 3
    assert metrics.randindex(TRUE, found) > 0.98
    figure, axes = ruptures.display(SIGNAL, TRUE, found)
    assert len(axes[0].lines) == len(found)
    plt.close(figure)


def test_misuse_is_explained():
    with pytest.raises(ValueError, match="mean only"):
        fc.Combss(model="rbf")
    with pytest.raises(ValueError, match="call fit"):
        fc.Combss().predict(pen=1)
    with pytest.raises(ValueError, match="only one"):
        fc.Combss().fit_predict(SIGNAL, n_bkps=1, pen=1)
