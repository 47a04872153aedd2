"""Long text, packed text, Parquet and Feather."""

import bz2
import gzip
import io
import lzma
import sys

import numpy as np
import pandas as pd
import pytest

import fastcombss as fc
from fastcombss._cli import command
from fastcombss._cli.formats.text import body
from fastcombss._cli.formats.text.decimals import plain_decimals
from tests.cli.samples import DAYS, ISO, LOAD, assert_rises, saved, text
from tests.cli.test_command import CLEAN, SAVED_AS, VALUES


@pytest.fixture
def frame(rng):
    y = rng.normal(5.0 * (np.arange(3000) // 700)).round(3)
    y[rng.choice(3000, 30)] = np.nan
    return pd.DataFrame({"time": pd.date_range("2025", periods=3000, freq="min"), "é": y})


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("fastcombss._cli.files.CHUNK", 1000)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    "how",
    [
        {},
        {
            "sep": ";",
            "decimal": ",",
            "na_rep": "NA",
            "lineterminator": "\r\n",
            "encoding": "cp1252",
        },
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r", "quoting": 2},
        {"quoting": 1, "lineterminator": "\r\r\n"},
    ],
)
@pytest.mark.parametrize("remark", ["ok", "two\nlines", "naïve; quite, so"])
def test_blocks_of_text_give_what_the_frame_gives(as_json, frame, how, remark):
    frame.assign(remark=remark).to_csv(file := io.BytesIO(), index=False, **how)
    found, expected = as_json(file.getvalue())[0], fc.detect(frame.set_index("time")["é"])
    assert found["labels"] == list(map(str, expected.labels))
    assert (found["means"], found["n_missing"]) == (expected.means.tolist(), expected.n_missing)


@pytest.mark.parametrize("form", SAVED_AS)
def test_numpy_splits_rows_as_the_csv_module_does(cli, form, monkeypatch):
    fast = cli(SAVED_AS[form])
    monkeypatch.setattr(body.Body, "_by_numpy", lambda *_: None)
    assert cli(SAVED_AS[form]) == fast


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-01-02,oops", "line 2500: 'oops'"),
        ("2025-01-02,1_0", "line 2500: '1_0'"),
        ("2025-01-02,1e999", "line 2500: the value is infinite"),
        ("2025-01-02,1,2", "line 2500 has 3 cells"),
        ("soon,1", "line 2500: 'soon' is not a date"),
        ("2025-01-02," + "1" * 1_000_001, "line 2500 is longer than the limit of 1,000,000"),
    ],
    ids=range(6),
)
def test_an_error_in_a_later_block_names_its_line(cli, frame, row, message):
    lines = frame.to_csv(index=False).splitlines()
    lines[1500], lines[2499] = "# a comment", row
    status, _, err = cli("\n".join(lines))
    assert (status, message in err) == (1, True)


def test_an_endless_line_is_refused_without_reading_on(monkeypatch, capsys):
    stream = io.BytesIO(b"1," * 10**7)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    assert command.main([]) == 1
    assert "line 1 is longer" in capsys.readouterr().err
    assert stream.tell() < 2 * 10**6


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_text_is_unpacked(cli, packer):
    packed = packer.compress(CLEAN.encode())
    assert cli(packed) == cli(CLEAN)
    for damaged in (packed[:-9], packed[:20] + bytes(20) + packed[40:]):
        status, _, err = cli(damaged)
        assert (status, "damaged or cut short" in err) == (1, True)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_every_stream_is_unpacked_or_said_to_be_damaged(cli, packer):
    whole = text(day=ISO, load=LOAD).encode()
    first, second = packer.compress(whole[:9]), packer.compress(whole[9:])
    for padding in (b"", bytes(8)):
        assert cli(first + padding + second + padding) == cli(whole)
    for damaged in (b"x" + second[1:], second[:12] + bytes(9) + second[21:], second[:-3], b"junk"):
        status, _, err = cli(first + damaged)
        assert (status, "damaged or cut short" in err) == (1, True)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_unpacking_has_a_limit(cli, as_json, monkeypatch, packer):
    monkeypatch.setattr("fastcombss._cli.formats.limits.SMALL", 10**6)
    stream = packer.compress(b"10.000000\n" * 30_000)
    assert as_json(stream * 3, "--penalty", "1")[0]["n"] == 90_000
    status, _, err = cli(stream * 10_000)
    assert (status, "limit of 1 MB and 200 times its size: unpack it" in err) == (1, True)


def test_a_parquet_file_has_that_limit_too(cli, monkeypatch):
    monkeypatch.setattr("fastcombss._cli.formats.limits.SMALL", 10**5)
    assert "unpacks to more" in cli(saved(pd.DataFrame({"y": np.zeros(300_000)})))[2]


def test_a_feather_file_has_it_too(cli, monkeypatch):
    monkeypatch.setattr("fastcombss._cli.formats.limits.SMALL", 10**5)
    pd.DataFrame({"y": np.zeros(300_000)}).to_feather(file := io.BytesIO(), compression="zstd")
    assert "unpacks to more" in cli(file.getvalue())[2]


def test_the_fields_of_a_npy_file_may_be_many_and_have_dates(as_json):
    fields = [("day", "M8[D]"), ("host", "S9"), *((f"sensor_number_{k}", "f8") for k in range(500))]
    array = np.zeros(60, fields)
    array["day"], array["host"], array["sensor_number_499"] = DAYS, "Città".encode(), LOAD
    (group,) = as_json(array[::-1], "--column", "sensor_number_499", "--by", "host")[0]["groups"]
    assert_rises(group, ISO[35])
    assert group["key"] == {"host": "Città"}


def test_reading_shows_its_progress(cli, monkeypatch):
    monkeypatch.setattr(command, "PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "reading 100%" in cli(CLEAN)[2]


@pytest.mark.parametrize("method", ["to_parquet", "to_feather"])
def test_parquet_and_feather_give_what_text_gives(cli, frame, method):
    frame["host"] = pd.Categorical(["b", "a7"] * 1500)
    dated = frame.assign(time=frame["time"].dt.strftime("%m/%d/%Y %H:%M"))
    daily = frame.assign(time=pd.date_range("2025", periods=3000))
    for each in (frame, dated, daily, frame[::-1].reset_index(drop=True)):
        for flags in ([], ["--by", "host"]):
            assert cli(saved(each, method), *flags) == cli(each.to_csv(index=False), *flags)
    status, _, err = cli(saved(frame, method)[:-40])
    assert (status, "cannot be read" in err) == (1, True)


def test_a_stored_pandas_index_is_no_signal(as_json):
    frame = pd.DataFrame({"y": VALUES}, np.arange(12) ** 2)
    assert as_json(saved(frame, "to_parquet"))[0]["changepoints"] == [6]


def test_parquet_names_its_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "[parquet]" in cli(b"PAR1\0")[2]


def test_plain_decimals_are_rounded_as_python_rounds_them(rng):
    digits = [str(rng.integers(10**k)) for k in rng.integers(1, 19, 20_000).tolist()]
    cuts = rng.integers(0, 19, len(digits))
    texts = [f"{'-' * (k % 2)}{text[:k]}.{text[k:]}" for text, k in zip(digits, cuts, strict=True)]
    texts += [*digits[:100], "9007199254740993", "4503599627370496.5", "4503599627370497.5"]
    assert plain_decimals(np.array(texts, "S"), ".").tolist() == list(map(float, texts))
    others = ["", "-", ".", "1.2.3", "1-2", "--1", "1e5", " 1", "1,5", "1" * 19, "1" * 300]
    assert np.isnan(plain_decimals(np.array(others, "S"), ".")).all()
