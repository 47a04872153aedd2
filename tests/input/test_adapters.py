import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import fastcombss as fc

VALUES = [1, 1, None, 1, 1, 6, 6, 6]
DATES = pd.date_range("2024-03-28", periods=8, tz="Europe/Berlin")
COLUMNS = {
    "pandas": lambda: pd.Series(VALUES),
    "pandas Int64": lambda: pd.Series(VALUES, dtype="Int64"),
    "pandas Float32": lambda: pd.Series(VALUES, dtype="Float32"),
    "pandas boolean": lambda: pd.Series(VALUES, dtype="Int64") > 2,
    "pandas arrow": lambda: pd.Series(VALUES, dtype="int32[pyarrow]"),
    "pandas object": lambda: pd.Series([pd.NA if v is None else v for v in VALUES], dtype=object),
    "pandas categorical": lambda: pd.Series(VALUES, dtype="category"),
    "pandas array": lambda: pd.array(VALUES),
    "pandas frame": lambda: pd.DataFrame({"y": VALUES}),
    "polars": lambda: pl.Series(VALUES),
    "polars boolean": lambda: pl.Series(VALUES) > 2,
    "polars frame": lambda: pl.DataFrame({"y": VALUES}),
    "pyarrow": lambda: pa.array(VALUES),
    "pyarrow chunks": lambda: pa.chunked_array([VALUES[:3], VALUES[3:]]),
    "pyarrow table": lambda: pa.table({"y": VALUES}),
    "xarray": lambda: xr.DataArray(np.array(VALUES, float)),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_columns_go_in_as_they_are(kind):
    result = fc.detect(COLUMNS[kind]())
    assert (result.changepoints.tolist(), list(result.labels), result.n_missing) == ([5], [5], 1)


def test_labels_and_tables_keep_the_time_zone():
    result = fc.detect(pd.Series(VALUES, DATES))
    assert result.changepoints.tolist() == [5]
    pd.testing.assert_index_equal(result.labels, DATES[[5]])
    assert result.to_frame()["end_label"].tolist() == [DATES[4], DATES[7]]
    changes = result.to_frame("changes")
    assert changes["label"].dtype == changes["upper_label"].dtype == DATES.dtype
    assert "2024-04-02 00:00:00+02:00" in str(result)


def test_xarray_coordinates_are_labels():
    array = xr.DataArray(np.array(VALUES, float), {"depth": np.arange(8) * 0.5})
    assert list(fc.detect(array).labels) == [2.5]


def test_an_index_of_several_levels_and_no_changes_still_give_tables():
    index = pd.MultiIndex.from_product([["a", "b"], range(4)])
    result = fc.detect(pd.Series(VALUES, index))
    assert result.to_frame("changes")["label"].tolist() == [("b", 1)]
    assert "('b', 1)" in str(result)
    assert len(fc.detect(pd.Series([1.0] * 8, DATES)).to_frame("changes")) == 0


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_of_several_columns_is_not_taken_for_one(make):
    frame = make({"left": [1.0, 2.0], "right": [3.0, 4.0]})
    with pytest.raises(ValueError, match="'left', 'right'"):
        fc.detect([1, 2], weights=frame)
    assert [own.means.tolist() for own in fc.detect_many(frame, n_changes=0).values()] == [
        [1.5],
        [3.5],
    ]


@pytest.mark.parametrize(
    "column", [pd.Series(["a"]), pl.Series(["a"]), pa.array(["1"]), pd.Series(DATES)]
)
def test_columns_of_other_things_are_refused(column):
    with pytest.raises(TypeError, match="holds"):
        fc.detect(column)


def test_weights_in_another_order_are_refused():
    with pytest.raises(ValueError, match="different indexes"):
        fc.detect(pd.Series(VALUES, DATES), weights=pd.Series(range(8), DATES[::-1]))


def test_users_text_stays_text():
    result = fc.detect(pd.Series(VALUES, ["<img src=x>\x1b[2J"] * 8, name="<script>&"))
    page = result._repr_html_()
    assert "<script>" not in page
    assert "<img" not in page
    assert "&lt;script&gt;&amp;" in page
    assert "\x1b" not in str(result)


@pytest.mark.parametrize(
    ("module", "method"), [("pandas", "to_frame"), ("matplotlib.pyplot", "plot")]
)
def test_a_missing_extra_says_what_to_install(monkeypatch, module, method):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}"):
        getattr(fc.detect(VALUES), method)()
