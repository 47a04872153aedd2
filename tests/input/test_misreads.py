"""Inputs that could be read wrongly in silence, or refused without a remedy."""

import dask.array as da
import dask.dataframe as dd
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import ruptures
import zarr

import fastcombss as fc

STEP = np.repeat([1.0, 5.0], 30)
GAPS = np.isin(np.arange(60), [4, 5, 40])


def assert_step(result, n_missing=3):
    assert (result.changepoints.tolist(), result.n_missing) == ([30], n_missing)


def test_a_netcdf_variable_keeps_its_mask(tmp_path):
    with netCDF4.Dataset(tmp_path / "y.nc", "w") as file:
        file.createDimension("row", 2), file.createDimension("time", 60)
        file.createVariable("y", "f4", ("time",))[:] = np.ma.masked_array(STEP, GAPS)
        file.createVariable("rows", "i2", ("row", "time"))[:] = np.ma.masked_array(
            [STEP] * 2, [GAPS] * 2
        )
        for result in (fc.detect(file["y"]), *fc.detect_many(file["rows"])):
            assert_step(result)


def test_rows_can_be_in_zarr():
    assert_step(fc.detect_many(zarr.array(np.array([STEP, STEP])))[1], 0)


@pytest.mark.parametrize("encode", [False, True])
@pytest.mark.parametrize("values", [STEP, STEP.astype(np.int64) + 2**60], ids=["float", "large"])
def test_arrow_keeps_its_nulls_and_its_digits(values, encode):
    array = pa.array(values, mask=GAPS)
    chunks = [part.dictionary_encode() if encode else part for part in (array[:20], array[20:])]
    assert_step(fc.detect(pa.chunked_array(chunks)))
    assert_step(fc.detect(pa.table({"y": pa.chunked_array(chunks)})))


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "float64"])
def test_a_dask_series_may_be_nullable(dtype):
    series = dd.from_pandas(pd.Series(STEP).mask(GAPS).astype(dtype), npartitions=3)
    for y in (series, series.to_frame(), series.to_dask_array(lengths=True)):
        assert_step(fc.detect(y))


def test_a_dask_array_may_be_a_column():
    assert_step(fc.detect(da.from_array(np.where(GAPS, np.nan, STEP)[:, None], 25)))


@pytest.mark.parametrize("call", [fc.detect, lambda y: fc.detect_many(y[None])])
def test_chunks_must_have_the_lengths_they_declare(call):
    with pytest.raises(ValueError, match="declared as"):
        call(da.from_array(STEP, 20).map_blocks(lambda chunk: chunk[1:], dtype=float))


def test_narrow_chunk_lengths_do_not_overflow():
    from fastcombss._run.dask_signal import checked_chunks

    narrow = da.zeros(3 * 2**30, chunks=2**30)
    narrow._chunks = (tuple(map(np.int32, narrow.chunks[0])),)
    assert len(checked_chunks(narrow)) == 3 * 2**30


@pytest.mark.parametrize("wrap", [np.asarray, lambda y: pd.Series(y, copy=False), pl.Series])
@pytest.mark.parametrize("n", [60, 10_000])
def test_a_generator_may_reuse_its_buffer(wrap, n):
    def signals():
        buffer = np.empty(n)
        for place in (10, 20, 30):
            buffer[:] = np.arange(n) >= place
            yield wrap(buffer)

    assert [result.changepoints.tolist() for result in fc.detect_many(signals())] == [
        [10],
        [20],
        [30],
    ]


@pytest.mark.parametrize(
    "call", [fc.detect, fc.path, fc.Combss().fit, lambda y: fc.detect_many([y, y])]
)
def test_dates_out_of_order_get_a_warning(call, recwarn):
    y = pd.Series(STEP, pd.date_range("2025-01-01", periods=60))
    call(y), call(y.reset_index(drop=True)[::-1])
    assert not recwarn
    for disordered in (y[::-1], y.to_period().sample(frac=1, random_state=0)):
        with pytest.warns(UserWarning, match=r"sort_index\(\)") as caught:
            call(disordered)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_count_by_position_gets_a_warning(recwarn):
    estimator = fc.Combss().fit(STEP)
    assert estimator.predict(n_bkps=1) == estimator.fit_predict(STEP, pen=1) == [30, 60]
    assert not recwarn
    for call in (estimator.predict, lambda count: estimator.fit_predict(STEP, count)):
        with pytest.warns(UserWarning, match="n_bkps= or pen="):
            assert len(call(3)) == 4


def test_the_estimator_has_what_ruptures_reads():
    ours, theirs = fc.Combss().fit(STEP), ruptures.Pelt(jump=1).fit(STEP)
    assert (ours.n_samples, ours.jump, ours.min_size) == (theirs.n_samples, 1, theirs.min_size)


LISTS = pl.Series([[1.0, 1.0], [5.0, 5.0]])


@pytest.mark.parametrize(
    ("call", "remedy", "mended"),
    [
        (lambda: fc.detect(LISTS), "explode", lambda: fc.detect(LISTS.explode())),
        (lambda: fc.detect(LISTS), "to_list", lambda: fc.detect_many(LISTS.to_list())),
        (
            lambda: fc.detect(pl.LazyFrame({"y": STEP})),
            "collect",
            lambda: fc.detect(pl.LazyFrame({"y": STEP}).collect()),
        ),
        (
            lambda: fc.detect(pd.Series(STEP).rolling(3)),
            "mean",
            lambda: fc.detect(pd.Series(STEP).rolling(3).mean()),
        ),
        (lambda: fc.Combss("linear"), "kernel='linear'", lambda: fc.Combss(kernel="linear")),
        (lambda: fc.Combss().fit(STEP).predict(pen=STEP), "path", lambda: fc.path(STEP, STEP)),
    ],
)
def test_an_error_names_a_remedy_that_works(call, remedy, mended):
    with pytest.raises((TypeError, ValueError), match=remedy):
        call()
    assert mended() is not None
