"""Parquet and Feather as pandas and polars write them, and folders of parts."""

import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastcombss._cli import command
from tests.cli.samples import DAYS, ISO, LOAD, ORDERS, assert_rises, saved

INDEXES = {
    "days": (pd.period_range("2025-01-01", periods=60, freq="D"), "2025-02-05"),
    "months": (pd.period_range("2020-01", periods=60, freq="M", name="month"), "2022-12"),
    "quarters": (pd.period_range("2000Q1", periods=60, freq="Q"), "2008Q4"),
    "weeks": (pd.period_range("2025-01-01", periods=60, freq="W"), "2025-09-01/2025-09-07"),
    "range": (pd.RangeIndex(100, 220, 2, name="trial"), 170),
    "uneven": (pd.Index(np.arange(60) ** 2, name="step"), 1225),
    "floats": (pd.Index(np.arange(60) / 4), 8.75),
    "durations": (pd.to_timedelta(np.arange(60), "s"), "0:00:35"),
    "two levels": (pd.MultiIndex.from_arrays([["a"] * 60, DAYS]), "2025-02-05"),
}


def parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("step", [1, -1])
def test_a_pandas_index_orders_and_labels_the_rows(as_json, name, step):
    index, label = INDEXES[name]
    found = as_json(saved(pd.DataFrame({"total": LOAD}, index)[::step]))[0]
    assert_rises(found)
    assert str(found["labels"][0]).endswith(str(label))


def test_a_total_that_only_rises_is_the_signal_beside_an_index(as_json):
    frame = pd.DataFrame({"total": np.sort(LOAD) + np.arange(60) / 1e4}, INDEXES["uneven"][0])
    found = as_json(saved(frame), "--n-changes", "1")[0]
    assert (found["changepoints"], found["labels"]) == ([35], [1225])


def test_columns_of_one_name_are_told_apart_by_number(cli, as_json):
    content = parquet(pa.table([LOAD[::-1], LOAD], ["load", "load"]))
    assert "one of 0 ('load'), 1 ('load')" in cli(content)[2]
    assert "pass one's number" in cli(content, "--column", "load")[2]
    assert_rises(as_json(content, "--column", "1")[0])


def test_durations_and_booleans_are_numbers(cli, as_json):
    frame = pd.DataFrame({"day": DAYS, "took": pd.to_timedelta(LOAD, "s"), "rows": LOAD[::-1]})
    assert "one of 'took', 'rows'" in cli(saved(frame))[2]
    assert_rises(as_json(saved(frame), "--column", "took")[0], ISO[35])
    frame["took"] = pd.array([None, *(LOAD[1:] > 15)], "boolean")
    assert "one of 'took', 'rows'" in cli(saved(frame))[2]
    assert "one of 'took', 'rows'" in cli(saved(frame[["took", "rows"]]))[2]
    found = as_json(saved(frame), "--column", "took")[0]
    assert (found["changepoints"], found["means"], found["n_missing"]) == ([35], [0, 1], 1)


def test_a_first_column_of_durations_is_the_time(as_json):
    frame = pd.DataFrame({"elapsed": INDEXES["durations"][0], "load": LOAD})
    assert_rises(as_json(saved(frame[::-1], index=False))[0])


@pytest.mark.parametrize("method", ["write_ipc", "write_parquet"])
@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["b", "a"])], ids=str)
def test_polars_text_gives_keys_and_labels(as_json, method, kind):
    frame = pl.DataFrame({"host": pl.Series(["a"] * 60 + [None] * 60, dtype=kind), "day": ISO * 2})
    frame = frame.with_columns(load=pl.Series([*LOAD, *LOAD])).reverse()
    for each in (frame, frame.with_columns(pl.col("day").cast(pl.Categorical))):
        groups = as_json(saved(each, method), "--by", "host")[0]["groups"]
        assert [group["key"]["host"] for group in groups] == ["", "a"]
        for group in groups:
            assert_rises(group, ISO[35])
    named = pl.DataFrame({"commit": [f"c{k}" for k in range(60)], "load": LOAD})
    assert_rises(as_json(saved(named, method))[0], "c35")


@pytest.fixture
def folder(tmp_path, capsys):
    def call(*flags):
        status = command.main([str(tmp_path), "--format", "json", *flags])
        out, err = capsys.readouterr()
        return None if status else json.loads(out), err

    return call


def test_parts_follow_in_the_order_of_their_numbers(folder, tmp_path):
    for k in range(12):
        load = LOAD[5 * k : 5 * k + 5]
        pq.write_table(pa.table({"load": load if k else [10] * 5}), tmp_path / f"part.{k}.parquet")
    for name in ("_SUCCESS", ".part.0.parquet.crc", "README"):
        (tmp_path / name).write_text("x")
    found, err = folder()
    assert_rises(found)
    assert "skipped 1 file" in err
    (tmp_path / "part.12.parquet").write_bytes(b"")
    assert "part.12.parquet cannot be read" in folder()[1]


def test_folder_names_are_columns(folder, tmp_path):
    frame = pd.DataFrame({"load": LOAD, "day": DAYS, "month": DAYS.month}).iloc[ORDERS["shuffled"]]
    frame = pd.concat([frame.assign(host=host) for host in ("007", "a/b")])
    frame.to_parquet(tmp_path, partition_cols=["host", "month"])
    groups = folder("--by", "host")[0]["groups"]
    assert [group["key"]["host"] for group in groups] == ["007", "a/b"]
    for group in groups:
        assert_rises(group, ISO[35])


def test_folders_that_are_no_table_are_refused(folder, tmp_path):
    assert "no Parquet parts" in folder()[1]
    pq.write_table(pa.table({"load": LOAD}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"load": ["x"]}), tmp_path / "b.parquet")
    assert "column 'load' as double and" in folder()[1]
    (tmp_path / "_delta_log").mkdir()
    assert "may hold old parts" in folder()[1]


def write_part(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def test_a_partition_may_be_a_link_and_is_read_once(folder, tmp_path, tmp_path_factory):
    write_part(tmp_path / "half=1" / "p.parquet", load=LOAD[:30])
    write_part((far := tmp_path_factory.mktemp("far")) / "p.parquet", load=LOAD[30:])
    for link, target in (("half=2", far), ("a", tmp_path / "half=1"), ("half=2/loop", far)):
        (tmp_path / link).symlink_to(target)
    found, err = folder()
    assert_rises(found)
    assert err.count("read under another name") == 2
    (tmp_path / "half=3").symlink_to(far / "gone")
    assert "half=3: No such file" in folder()[1]


@pytest.mark.parametrize(
    ("name", "values", "rows", "label"),
    [
        ("x", (np.arange(60) / 4 - 7.75).tolist(), 1, 1.0),
        ("x", [-7.75, -7.5, -1, 0.25, 0.5, 1e3], 10, None),
        ("date", DAYS[25:37].strftime("%Y%m%d"), 5, 20250202),
    ],
)
def test_partitions_of_numbers_follow_their_values(folder, tmp_path, name, values, rows, label):
    for value, load in zip(values, LOAD.reshape(-1, rows), strict=True):
        write_part(tmp_path / f"{name}={value}" / "p.parquet", load=load)
    assert_rises(folder()[0], label)
    assert_rises(folder("--time", name)[0])
    if name == "date":
        assert folder("--model", "linear")[0]["segments"]["slope_per"][0] == "day"


def test_random_names_are_no_order(folder, tmp_path):
    for rows in (slice(30), slice(30, 60)):
        pq.write_to_dataset(pa.table({"load": LOAD[rows]}), tmp_path / "bare")
    assert "random names" in folder()[1]
    for path, rows in zip((tmp_path / "bare").iterdir(), (slice(30), slice(30, 60)), strict=True):
        write_part(path, load=LOAD[rows], day=DAYS[rows])
    found, err = folder()
    assert_rises(found, ISO[35])
    assert "random names" not in err


@pytest.mark.parametrize("log", ["_spark_metadata/0", "metadata/v1.metadata.json"])
@pytest.mark.parametrize("within", ["", "data"])
def test_tables_with_dead_parts_are_refused(tmp_path, capsys, log, within):
    write_part(tmp_path / "data" / "p.parquet", load=LOAD)
    (tmp_path / log).parent.mkdir()
    (tmp_path / log).write_text("{}")
    assert command.main([str(tmp_path / within)]) == 1
    assert "may hold old parts" in capsys.readouterr().err


def test_the_index_that_dask_writes_is_no_time(as_json):
    index = pd.Index(np.tile(np.arange(30), 2), name="__null_dask_index__")
    found, err = as_json(saved(pd.DataFrame({"load": LOAD}, index)))
    assert_rises(found, 35)
    assert err == ""
