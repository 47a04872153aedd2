import matplotlib.pyplot as plt
import numpy as np
import pytest
import ruptures
from ruptures import metrics

import fastcombss as fc
from benchmarks.model_signals import regular
from tests.reference import rss

SIGNAL, TRUE = ruptures.pw_constant(600, 1, 4, noise_std=1, seed=3)


@pytest.mark.parametrize("how", [{"n_bkps": 4}, {"n_bkps": 7}, {"pen": 15}, {"pen": 3}])
def test_one_changed_line_gives_ruptures_answer(how):
    found = fc.Combss(kernel="linear", min_size=2).fit(SIGNAL).predict(**how)
    assert found == ruptures.KernelCPD(kernel="linear", min_size=2).fit(SIGNAL).predict(**how)
    assert {type(found), *map(type, found)} == {list, int}


@pytest.mark.parametrize(
    ("model", "signal"),
    [
        ("l2", ruptures.pw_constant(150, 3, 3, noise_std=2, seed=1)[0]),
        ("normal", regular("normal", 150, 50, size=2.0)[:, None]),
    ],
)
@pytest.mark.filterwarnings("ignore:New behaviour")
def test_other_costs_are_in_ruptures_units(model, signal):
    theirs = ruptures.Pelt(model=model, jump=1).fit(signal)
    for penalty in (12, 60):
        assert fc.Combss(model).fit_predict(signal, pen=penalty) == theirs.predict(penalty)


def test_clinear_gives_joined_lines():
    signal = np.abs(np.arange(120.0) - 49)
    theirs = ruptures.Dynp(model="clinear", jump=1).fit_predict(signal, 1)
    assert fc.Combss("clinear").fit_predict(signal, n_bkps=1) == theirs == [50, 120]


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
    with pytest.raises(ValueError, match="has the models"):
        fc.Combss(model="rbf")
    with pytest.raises(ValueError, match="call fit"):
        fc.Combss().predict(pen=1)
    with pytest.raises(ValueError, match="only one"):
        fc.Combss().fit_predict(SIGNAL, n_bkps=1, pen=1)
