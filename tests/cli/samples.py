"""Sixty days: 35 near 10, then 25 near 20."""

import csv
import io

import numpy as np
import pandas as pd

DAYS = pd.date_range("2025-01-01", periods=60)
ISO = DAYS.strftime("%Y-%m-%d").tolist()
LOAD = (np.random.default_rng(0).normal(10, 0.2, 60) + 10 * (np.arange(60) >= 35)).round(2)
ORDERS = {
    "in order": np.arange(60),
    "newest first": np.arange(60)[::-1],
    "shuffled": np.random.default_rng(1).permutation(60),
}


def text(order="in order", delimiter=",", **columns):
    """A delimited file of these columns."""
    rows = list(zip(*columns.values(), strict=True))
    writer = csv.writer(file := io.StringIO(), delimiter=delimiter, lineterminator="\n")
    writer.writerows(
        [columns, *(rows if order == "in order" else [rows[k] for k in ORDERS[order]])]
    )
    return file.getvalue()


def saved(frame, method="to_parquet", **how):
    """The bytes that a method of a frame writes."""
    getattr(frame, method)(file := io.BytesIO(), **how)
    return file.getvalue()


def assert_rises(found, label=None):
    """There is one rise of 10, at 35."""
    assert (found["changepoints"], found["n"]) == ([35], 60)
    assert 9.8 < found["changes"]["jump"][0] < 10.2
    assert label is None or found["labels"] == [label]


def appending(path, text):
    """A step for the fixture ``follow``."""

    def step():
        with path.open("a") as file:
            file.write(text)

    return step
