import pickle

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from benchmarks.report import on_threads
from benchmarks.signals import steps
from tests.api.test_detect import METHODS, WAYS
from tests.reference import assert_same


@pytest.mark.filterwarnings("ignore:.*found no lambda")
@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_equals_one_call_at_a_time_on_any_threads(rng, method, way, loop):
    signals = [steps(n, n // 4, seed=n) for n in (60, 24, 131)]
    signals += [
        signals[0] + 1e9 * (method != "original"),
        rng.poisson(1, 50),
        np.where(signals[1] > 2, np.nan, 1),
    ]
    if method != "original":
        signals.append(steps(270_000, 9000).astype(np.float32))
    expected = [fc.detect(y, method=method, **way) for y in signals]
    for threads in (1, 2):
        results = on_threads(threads, lambda: fc.detect_many(signals, method=method, **way))()
        for result, single in zip(results, expected, strict=True):
            assert_same(result, single)
            np.testing.assert_array_equal(result.t, single.t)


@pytest.mark.parametrize("shared", [False, True])
def test_rows_take_weights_and_the_other_options(rng, shared, loop):
    signals = np.asfortranarray([steps(300, 60, seed) for seed in range(5)])
    signals[2, 17] = 99
    weights = rng.uniform(0.5, 2, signals.shape)
    options = {"robust": True, "min_size": 70}
    results = fc.detect_many(signals, weights=weights[0] if shared else weights, **options)
    for k, result in enumerate(results):
        assert_same(result, fc.detect(signals[k], weights=weights[0 if shared else k], **options))


def test_no_signals_give_no_results():
    assert fc.detect_many([]) == fc.detect_many(np.empty((0, 5))) == []


@pytest.mark.parametrize(
    ("signals", "options", "message"),
    [
        ([[1, 2], [1, np.inf]], {}, "signal 1: y is inf"),
        ([[1, 2, 3], [1, 2, 3], [1]], {"n_changes": 2}, "signal 2: n_changes=2 is impossible"),
        ([[1], ["a"]], {}, "signal 1: y holds text"),
        ([[1], [2]], {"weights": [[1]]}, "each of the 2 signals"),
        (np.zeros(4), {}, "use detect"),
        (np.zeros((4, 1)), {}, "use detect"),
        ({"a": [1]}, {}, "not dict"),
    ],
)
def test_an_error_names_the_signal_at_fault(signals, options, message, loop):
    with pytest.raises((ValueError, TypeError), match=message):
        fc.detect_many(signals, **options)


@pytest.mark.parametrize("dtype", ["f8", ">f4", "i2"])
@pytest.mark.parametrize(
    "options", [{}, {"penalty": 900, "min_jump": 15}, {"rule": "bic", "sigma": 9}], ids=str
)
def test_a_large_array_of_rows_equals_one_call_at_a_time(dtype, options):
    signals = (10 * steps(300 * 90, 30) + 1e4).reshape(300, 90).astype(dtype)
    signals[7, 40], signals[9] = 30_000, 5
    results, given = fc.detect_many(signals, **options), signals.copy()
    signals[:] = 0  # each result has its own copy
    for result, y in zip(results, given, strict=True):
        assert_same(result, fc.detect(y, **options))
    np.testing.assert_equal(results[200].changes(), fc.detect(given[200], **options).changes())


@pytest.mark.parametrize("options", [{}, {"n_changes": 1}, {"model": "normal"}], ids=str)
def test_a_signal_with_no_value_is_listed_and_the_others_are_fitted(options, loop):
    signals = steps(400, 50).reshape(4, 100)
    signals[2] = np.nan
    with pytest.warns(UserWarning, match="1 signal could not be fitted.* For 2: ") as caught:
        results = fc.detect_many(signals, **options)
    assert (results[2], list(results.failures), caught[0].filename) == (None, [2], __file__)
    assert_same(results[3], fc.detect(signals[3], **options))
    assert pickle.loads(pickle.dumps(results)).failures == results.failures


def test_a_wide_frame_is_sent_to_the_call_that_fits_each_column(rng):
    commits = pd.Index([f"c{k}" for k in range(20)], name="commit")
    frame = pd.DataFrame(rng.normal(size=(20, 30)), commits).add_prefix("b")
    frame.loc["c12":, "b7"] += 30
    frame["b9"] = np.nan
    with pytest.raises(ValueError, match=r"call detect_many\(y\) to fit each column"):
        fc.detect(frame)
    with pytest.warns(UserWarning, match="For 'b9'"):
        groups = fc.detect_many(frame, min_jump=9)
    assert isinstance(groups, fc.Groups)
    assert (list(groups), list(groups.failures)) == (list(frame.columns.drop("b9")), ["b9"])
    changes = groups.to_frame("changes")
    assert changes[["column", "label"]].to_numpy().tolist() == [["b7", "c12"]]
    with pytest.raises(TypeError, match=r"column 'commit' holds .* make that column the index"):
        fc.detect_many(frame.reset_index())


def test_a_wide_frame_takes_its_time_and_weights_from_columns(rng):
    frame = pd.DataFrame(rng.normal(np.arange(40)[:, None] >= [10, 30], 0.01), columns=["a", "b"])
    weights = frame * 0 + rng.uniform(1, 2, frame.shape)
    days = pd.date_range("2025", periods=40)
    groups = fc.detect_many(frame.assign(day=days), time="day", weights=weights)
    assert_same(groups["b"], fc.detect(frame["b"], weights=weights["b"]))
    assert [own.labels[0] for own in groups.values()] == [days[10], days[30]]
    with pytest.raises(ValueError, match="different columns"):
        fc.detect_many(frame, weights=weights[["b", "a"]])
