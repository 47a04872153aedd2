"""Damaged files and odd objects get an answer or a clear error. FUZZ_RUNS sets how many."""

import decimal
import os

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

import fastcombss as fc
from fastcombss._cli import command
from tests.cli.test_command import SAVED_AS

RUNS = int(os.environ.get("FUZZ_RUNS", 400))
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t|"\n\r #.-e0\x00\xff'),
    b"NA",
    b"1e999",
    b"2024-13-45",
    b"9" * 30,
]


def test_a_damaged_file_gives_a_result_or_one_line_of_error(rng, tmp_path, capsys):
    np.save(file := tmp_path / "signal.npy", np.arange(24.0).reshape(12, 2)[:, :1])
    originals = [
        file.read_bytes(),
        *(x.encode() if isinstance(x, str) else x for x in SAVED_AS.values()),
    ]
    originals, statuses = [each for each in originals if isinstance(each, bytes)], set()
    for _ in range(RUNS):
        data = bytearray(originals[rng.integers(len(originals))])
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(data) + 1)
            data[at : at + rng.choice([0, 1, 3, 50])] = SCRAPS[rng.integers(len(SCRAPS))]
        (file := tmp_path / "signal").write_bytes(data)
        status = command.main([str(file), "--format", rng.choice(["table", "csv", "json"])])
        statuses.add(status)
        assert capsys.readouterr().err.count("fastcombss: error") == status, bytes(data)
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
