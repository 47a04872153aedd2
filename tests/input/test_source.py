import decimal
import fractions
import tracemalloc

import numpy as np
import pytest

import fastcombss as fc
from benchmarks.report import on_threads
from benchmarks.signals import steps
from fastcombss.kernels.stages import screen
from tests.reference import assert_same

Y = (10 * fc.datasets.staircase(3, 5000, jump=2)[0] + 45).round().clip(0, 120)
DTYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "g"]


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_real_dtype_gives_the_same_without_compiling(dtype, order):
    y = Y if dtype[0] == "u" else Y - 60
    expected = fc.detect(y)
    compiled = len(screen._relax.signatures)
    assert_same(fc.detect(y.astype(np.dtype(dtype).newbyteorder(order))), expected)
    assert len(screen._relax.signatures) == compiled


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", ">u2"])
def test_unsigned_values_use_their_top_bit(dtype):
    top = np.iinfo(dtype).max
    assert fc.detect(np.array([1, 1, 1, top, top], dtype)).means.tolist() == [1, top]


def unaligned(y):
    packed = np.zeros(len(y), [("pad", "u1"), ("y", "f8")])
    packed["y"] = y
    return packed["y"]


def read_only(y):
    y = y.copy()
    y.flags.writeable = False
    return y


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        read_only,
        unaligned,
        lambda y: y[:, None],
        lambda y: np.repeat(y, 3)[::3],
        lambda y: y[::-1].copy()[::-1],
        lambda y: y.astype(object),
        np.ma.masked_array,
    ],
)
def test_every_layout_gives_the_same(form):
    assert_same(fc.detect(form(Y)), fc.detect(Y))


def test_other_kinds_of_number_are_taken():
    assert fc.detect([False] * 5 + [True] * 5).changepoints.tolist() == [5]
    assert fc.detect([decimal.Decimal(1)] * 3 + [fractions.Fraction(7, 2)] * 3).means.tolist() == [
        1,
        3.5,
    ]


def test_integers_beyond_a_floats_precision_keep_their_changes():
    y = Y.astype(np.int64)
    np.testing.assert_array_equal(fc.detect(y + 2**62).changepoints, fc.detect(y).changepoints)
    assert fc.detect([2**60] * 5 + [None] + [2**60 + 9] * 5).changepoints.tolist() == [6]


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"method": "exact"}, {"n_changes": 2}])
def test_the_callers_data_is_never_changed(options):
    y, weights = Y.copy(), np.ones(len(Y))
    y[7], weights[9] = np.nan, 0
    before = y.copy(), weights.copy()
    fc.detect(y, weights=weights, **options).changes()
    np.testing.assert_array_equal((y, weights), before)
    assert y.flags.writeable


@pytest.mark.parametrize("dtype", ["f8", "f4", ">i2"])
def test_a_long_memory_map_is_not_copied(tmp_path, dtype):
    np.save(tmp_path / "y.npy", (100 * steps(6_000_000, 1000)).astype(dtype))
    y = np.load(tmp_path / "y.npy", mmap_mode="r")
    fc.detect(y[:600_000])
    tracemalloc.start()
    result = on_threads(1, lambda: fc.detect(y))()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.n_changes == 5999
    assert peak < 3 * len(y)


@pytest.mark.parametrize("mark", [np.nan, None, np.ma.masked])
def test_missing_values_are_left_out_and_positions_kept(rng, mark):
    y = steps(40_000, 1000)
    gone = rng.random(len(y)) < 0.2
    gone[:3] = gone[-2:] = gone[5000:6500] = True
    holed = (
        np.ma.masked_array(np.where(gone, np.inf, y), gone)
        if mark is np.ma.masked
        else np.where(gone, mark, y)
    )
    result, expected = fc.detect(holed), fc.detect(y[~gone])
    np.testing.assert_array_equal(result.changepoints, np.flatnonzero(~gone)[expected.changepoints])
    assert (result.n_missing, result.rss, len(result.fitted)) == (gone.sum(), expected.rss, len(y))
    places, changes = np.flatnonzero(~gone), expected.changes()
    np.testing.assert_array_equal(result.changes()["upper"], places[changes["upper"]])
    # A change could lie anywhere in the gap before a point.
    np.testing.assert_array_equal(result.changes()["lower"], places[changes["lower"] - 1] + 1)


def test_weights_equal_repeated_samples(rng):
    y, weights = steps(400, 80), rng.integers(0, 4, 400)
    weighted = fc.detect(y, weights=weights, penalty=40, method="exact")
    repeated = fc.detect(np.repeat(y, weights), penalty=40, method="exact")
    np.testing.assert_array_equal(
        np.cumsum(weights)[weighted.changepoints - 1], repeated.changepoints
    )
    np.testing.assert_allclose(weighted.means, repeated.means)
    assert weighted.rss == pytest.approx(repeated.rss)


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        ([], ValueError, "empty"),
        ([1, np.inf, 2], ValueError, "inf at position 1"),
        ([1, 1e300], ValueError, "rescale"),
        ([1e-200, 3e-200], ValueError, "rescale"),
        ([np.nan, None], ValueError, "all 2 values"),
        ([1j, 2], TypeError, "complex"),
        (["1", "2"], TypeError, "text"),
        ([1, None, "2"], TypeError, "position 2"),
        ("123", TypeError, "not str"),
        (5, TypeError, "not int"),
        ({1, 2}, TypeError, "not set"),
        (np.zeros((2, 5)), ValueError, "detect_many"),
        ([[1, 2], [3]], ValueError, "detect_many"),
        (np.arange(3).astype("m8[s]"), TypeError, "durations"),
    ],
)
def test_bad_signals_name_their_cause(y, error, message):
    with pytest.raises(error, match=message):
        fc.detect(y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": -1}, "at least 0"),
        ({"penalty": np.nan}, "finite"),
        ({"penalty": "bic"}, "must be a number"),
        ({"penalty": 1, "n_changes": 1}, "only one"),
        ({"penalty": 1, "rule": "bic"}, "only one"),
        ({"n_changes": 1.5}, "integer"),
        ({"n_changes": True}, "integer"),
        ({"n_changes": 4}, "at most 3"),
        ({"n_changes": 2, "min_size": 2}, "at most 1"),
        ({"min_size": 0}, "at least 1"),
        ({"min_size": 5}, "exceeds"),
        ({"rule": "aic"}, "one of"),
        ({"method": "pelt"}, "one of"),
        ({"sigma": 0}, "sigma"),
        ({"alpha": 0.1}, "confidence"),
        ({"rule": "confidence", "alpha": 1}, "below 1"),
        ({"robust": "yes"}, "True or False"),
        ({"options": fc.OriginalOptions()}, "original"),
        ({"weights": [1, 2]}, "one for each"),
        ({"weights": [1, -1, 1, 1]}, "position 1"),
        ({"weights": [1, 1, np.nan, 1]}, "position 2"),
        ({"weights": [0] * 4}, "weight 0"),
        ({"progress": True}, "function"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fc.detect([1, 2, 3, 4], **options)


def test_a_far_value_in_a_short_signal_keeps_its_digits():
    assert fc.detect([5e16, 5e16 + 16, -0.8], n_changes=1).means[1] == -0.8
