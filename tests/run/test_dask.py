import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr
from distributed import Client, LocalCluster

import fastcombss as fc
from benchmarks.signals import correlated, steps, walk
from fastcombss.kernels.methods.problem import PART
from tests.reference import assert_same

pytestmark = pytest.mark.filterwarnings("ignore:Sending large graph")


@pytest.fixture(scope="module", autouse=True)
def client():
    fc.detect(steps(600_000, 100_000))  # so that the workers find the kernels compiled
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def assert_agree(result, expected, rel=0.01):
    assert fc.metrics.f1(expected.changepoints, result.changepoints, 0) >= 0.995
    assert result.rss == pytest.approx(expected.rss, rel=1e-5)
    assert result.penalty == pytest.approx(expected.penalty, rel=rel)


@pytest.mark.parametrize("chunks", [8192, 100_003, PART, (1, 0, 899_999, 300_000), -1])
@pytest.mark.parametrize("spacing", [64, 16_384, 500_000])
def test_any_chunking_gives_the_changes_found_in_memory(rng, chunks, spacing):
    y = walk(rng, 1_200_000, spacing, 1 if spacing == 64 else 0.1) + rng.normal(size=1_200_000)
    assert_agree(fc.detect(da.from_array(y, (chunks,))), fc.detect(y))


def test_zarr_with_missing_values_and_correlated_noise(rng, tmp_path):
    y = (walk(rng, 1_200_000, 2048) + correlated(rng, 1_200_000, 0.7)).astype(np.float32)
    y[rng.random(len(y)) < 0.05] = y[250_000:600_000] = np.nan
    zarr.open(str(tmp_path / "y"), mode="w", shape=y.shape, chunks=(65_536,), dtype="f4")[:] = y
    result, expected = fc.detect(da.from_zarr(str(tmp_path / "y"))), fc.detect(y)
    assert_agree(result, expected, rel=0.05)  # the windows may start from different excerpts
    assert result.n_missing == expected.n_missing
    restored = pickle.loads(pickle.dumps(result))
    assert np.mean(restored.changes()["lower"] == expected.changes()["lower"]) > 0.98
    assert "missing values" in repr(result)


def test_the_client_reads_no_chunk():
    def generate(block_id):
        from distributed import get_worker

        get_worker()  # raises anywhere else
        return np.random.default_rng(block_id[0]).normal(block_id[0] % 2 * 9, size=400_000)

    y = da.map_blocks(generate, chunks=((400_000,) * 4,), meta=np.empty(0))
    assert fc.detect(y).changepoints.tolist() == [400_000, 800_000, 1_200_000]


@pytest.mark.parametrize(
    "options", [{"penalty": 9, "min_size": 30}, {"rule": "confidence"}, {"rule": "bic"}]
)
@pytest.mark.parametrize("n", [300, 600_000])
def test_the_other_rules_and_a_least_size_work(options, n):
    y = steps(n, 100) + 1e9
    assert_agree(fc.detect(da.from_array(y, n // 3), **options), fc.detect(y, **options))


def test_xarray_keeps_its_labels_and_its_chunks():
    array = xr.DataArray(np.repeat([0, 3], 50), {"x": np.arange(100) * 2}).chunk(30)
    assert list(fc.detect(array).labels) == [100]


@pytest.mark.parametrize(
    "options",
    [{"robust": True, "penalty": 1}, {"n_changes": 1}, {"method": "exact"}, {"weights": [1] * 4}],
)
def test_unsupported_options_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.* on a Dask array"):
        fc.detect(da.ones(4), **options)


def test_bad_arrays_are_explained():
    y = np.zeros(600_000)
    y[555_555] = np.inf
    lazy = da.from_array(y, 1000)
    for bad, message in (
        (lazy, "position 555555"),
        (lazy[lazy < 1], "compute_chunk_sizes"),
        (da.full(9, np.nan), "all 9"),
    ):
        with pytest.raises(ValueError, match=message):
            fc.detect(bad)


def test_rows_are_spread_over_the_workers():
    signals = np.array([steps(500, 100, seed) for seed in range(7)])
    signals[4, 8] = np.nan
    expected = fc.detect_many(signals)
    results = fc.detect_many(da.from_array(signals, (3, 200)))
    for result, single in zip(results, expected, strict=True):
        assert_same(result, single)
    np.testing.assert_equal(results[4].changes(), expected[4].changes())
    signals[1] = np.nan
    with pytest.warns(UserWarning, match="1 signal could not be fitted"):
        assert list(fc.detect_many(da.from_array(signals, (3, 200))).failures) == [1]
    signals[5, 0] = np.inf
    with pytest.raises(ValueError, match="signal 5"):
        fc.detect_many(da.from_array(signals, (3, 200)))


@pytest.mark.parametrize("as_array", [False, True])
def test_integers_that_a_merge_has_made_missing(as_array):
    dd, pd = pytest.importorskip("dask.dataframe"), pytest.importorskip("pandas")
    keys = np.arange(400)
    right = pd.DataFrame({"key": keys, "y": keys % 2 + 9 * (keys >= 150)}).drop(range(300, 320))
    y = dd.from_pandas(pd.DataFrame({"key": keys}), 4).merge(right, how="left", on="key").y
    assert y.dtype == np.int64
    result = fc.detect(y.to_dask_array(lengths=True) if as_array else y, penalty=20)
    assert (result.changepoints.tolist(), result.means.tolist()) == ([150], [0.5, 9.5])
    assert result.n_missing == 20


def test_a_column_of_a_parquet_folder(tmp_path, rng):
    dd, pd = pytest.importorskip("dask.dataframe"), pytest.importorskip("pandas")
    frame = pd.DataFrame({name: rng.normal(9 * (np.arange(600) >= 250)) for name in "xyz"})
    dd.from_pandas(frame, 6).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    for y in (lazy.y, lazy[["y"]], lazy[["x", "y"]]):
        assert fc.detect(y, penalty=50).changepoints.tolist() == [250]
