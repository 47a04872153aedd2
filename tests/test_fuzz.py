"""Damaged files and odd objects get an answer or a clear error. FUZZ_RUNS sets how many."""

import bz2
import decimal
import gzip
import io
import lzma
import os
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastcombss as fc
from fastcombss._cli import command
from tests.cli import samples, test_json, test_xlsx
from tests.cli.test_command import SAVED_AS
from tests.cli.test_dates import STANDARD

RUNS = int(os.environ.get("FUZZ_RUNS", 400))
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t|"\n\r #.-e09:/$%()[]{}<>\x00\x01\xff'),
    *b"NA 1e999 2024-13-45 null true [] {} Feb PM +99 \\ud800 #REF! \xc2\xa0 \xc4\xb0".split(),
    b"9" * 30,
]
FRAME = pd.DataFrame({"host": "a", "day": samples.DAYS, "load": samples.LOAD})[28:42]


def damaged(data, rng):
    data, keeps_size = bytearray(data), rng.random() < 0.5
    for _ in range(rng.integers(1, 5)):
        at, scrap = rng.integers(len(data) + 1), SCRAPS[rng.integers(len(SCRAPS))]
        data[at : at + (len(scrap) if keeps_size else rng.choice([0, 1, 3, 50]))] = scrap
    return bytes(data)


def damaged_within(data, rng):
    """A zip file that is sound, but for the content of one member."""
    source = zipfile.ZipFile(io.BytesIO(data))
    chosen = rng.choice([name for name in source.namelist() if "sheet" in name or "book" in name])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(
                name, damaged(source.read(name), rng) if name == chosen else source.read(name)
            )
    return file.getvalue()


def arrays():
    records = FRAME.to_records(index=False, column_dtypes={"host": "S2"})
    for array in (np.arange(24.0).reshape(12, 2)[:, :1], records):
        np.save(file := io.BytesIO(), array)
        yield file.getvalue()


def tables():
    indexes = (FRAME["day"].dt.to_period("D"), pd.RangeIndex(14, name="step"))
    return [
        samples.saved(FRAME.set_index(index.rename("at")), compression=None) for index in indexes
    ]


def feathers():
    coded = pl.from_pandas(FRAME).with_columns(pl.col("host").cast(pl.Categorical))
    return [samples.saved(coded, "write_ipc"), samples.saved(FRAME, "to_feather")]


ORIGINALS = {
    "text": SAVED_AS.values,
    "dates": lambda: (
        FRAME.assign(day=FRAME["day"].dt.strftime(spelling)).to_csv(index=False)
        for spelling in STANDARD
    ),
    "amounts": lambda: (
        FRAME.assign(host="#a", load=FRAME["load"].map(form.format)).to_csv(index=False)
        for form in ("${}", "({})", "{} %")
    ),
    "packed": lambda: (2 * each.compress(b"1\n2\n3\n") for each in (gzip, bz2, lzma)),
    "json": test_json.DATED.values,
    "prometheus": lambda: [test_json.answer(*(test_json.series([1, 2, 9], a=a) for a in "bc"))],
    "xlsx": lambda: [test_xlsx.workbook(data=test_xlsx.ROWS[:9])],
    "npy": arrays,
    "parquet": tables,
    "folder": tables,
    "feather": feathers,
}


@pytest.mark.parametrize("kind", ORIGINALS)
def test_a_damaged_file_gives_a_result_or_one_line_of_error(kind, rng, tmp_path, capsys):
    originals = [each.encode() if isinstance(each, str) else each for each in ORIGINALS[kind]()]
    file, statuses = tmp_path / "signal", set()
    damage = damaged_within if kind == "xlsx" else damaged
    for run in range(RUNS // (2 if kind == "text" else 10)):
        data = originals[rng.integers(len(originals))]
        (tmp_path / "another").write_bytes(data)
        file.write_bytes(data := damage(data, rng) if run else originals[0])
        flags = ["--format", rng.choice(["table", "csv", "json"]), *["--by", "0"] * (run % 4 == 3)]
        status = command.main([str(tmp_path if kind == "folder" else file), *flags])
        statuses.add(status)
        assert capsys.readouterr().err.count("fastcombss: error") == status, data
    assert statuses == {0, 1}


DTYPES = ["i1", "i8", "u8", "f2", "f4", "f8", "?"]
WRAPPERS = [
    lambda y, gaps: np.ma.masked_array(y, gaps),
    lambda y, gaps: [None if gap else value for value, gap in zip(y.tolist(), gaps, strict=True)],
    lambda y, gaps: [
        None if gap else decimal.Decimal(float(x)) for x, gap in zip(y, gaps, strict=True)
    ],
    lambda y, gaps: pd.Series(y.astype(float)).mask(gaps).astype("category"),
    lambda y, gaps: pd.Series(y.tolist()).convert_dtypes().mask(gaps),
    lambda y, gaps: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(y.tolist(), mask=gaps))),
    lambda y, gaps: pd.Series(pd.arrays.SparseArray(np.where(gaps, np.nan, y))),
    lambda y, gaps: pa.array(y, mask=gaps),
    lambda y, gaps: pa.chunked_array([pa.array(y.tolist(), mask=gaps).dictionary_encode()]),
    lambda y, gaps: pl.from_arrow(pa.array(y.tolist(), mask=gaps)).to_frame(),
]


def test_every_container_gives_the_values_that_were_put_in(rng):
    for _ in range(RUNS):
        n = rng.integers(1, 12)
        y, gaps = (
            rng.integers(0, 90, n).astype(rng.choice(DTYPES)),
            rng.random(n) < rng.choice([0, 0.4]),
        )
        gaps[rng.integers(n)] = False
        wrapped = WRAPPERS[rng.integers(len(WRAPPERS))](y, gaps)
        result = fc.detect(wrapped, penalty=0)
        assert result.n_missing == gaps.sum(), wrapped
        np.testing.assert_allclose(
            result.fitted[~gaps], y[~gaps].astype(float), err_msg=repr(wrapped)
        )
