import pickle

import dask
import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastcombss as fc
from tests.reference import assert_same

DAYS = pd.date_range("2025", periods=80, name="day")
JUMPS = {"a": 4.0, "b": 0.0, "c": -9.0}


@pytest.fixture
def signals(rng):
    """Of different lengths."""
    return {
        host: pd.Series(rng.normal(jump * (np.arange(n) >= 30), 0.3), DAYS[:n], name="load")
        for (host, jump), n in zip(JUMPS.items(), (80, 50, 65), strict=True)
    }


@pytest.fixture
def frame(signals):
    return pd.concat(signals, names=["host"]).reset_index().sample(frac=1, random_state=1)


@pytest.fixture(params=["pandas", "polars"])
def convert(request):
    return pl.from_pandas if request.param == "polars" else pd.DataFrame.copy


@pytest.mark.usefixtures("loop")
@pytest.mark.parametrize("options", [{}, {"penalty": 5, "min_jump": 6}])
def test_each_group_equals_a_single_call(frame, signals, convert, options):
    table = convert(frame)
    groups = fc.detect_groups(table, "load", by="host", time="day", **options)
    assert table.equals(convert(frame))
    assert list(groups) == list(signals)
    for host, y in signals.items():
        assert_same(groups[host], alone := fc.detect(y, **options))
        np.testing.assert_array_equal(groups[host].labels, alone.labels)
        assert repr(groups[host]) == repr(alone)


def test_tables_have_the_keys_first_and_print_the_largest_change_first(frame, convert):
    groups = fc.detect_groups(
        convert(frame.assign(count=1)), "load", by=["host", "count"], time="day"
    )
    changes, segments = groups.to_frame("changes"), groups.to_frame("segments")
    assert changes.iloc[:, :4].to_numpy().tolist() == [[k, 1, 30, DAYS[30]] for k in "ac"]
    assert list(segments)[:3] == ["host", "count", "start"]
    assert segments["count_"].sum() == len(frame)
    assert [line.split()[0] for line in repr(groups).splitlines()[2:]] == ["c", "a"]
    again = pickle.loads(pickle.dumps(groups))
    assert again.to_frame("changes").equals(changes)
    assert again["c", 1].n_changes == 1


def test_a_table_with_no_change_keeps_its_columns(frame):
    tables = [
        fc.detect_groups(frame, "load", by="host", time="day", penalty=p).to_frame("changes")
        for p in (9, 1e9)
    ]
    assert (list(tables[0]), len(tables[1])) == (list(tables[1]), 0)


TIMES = {
    "zoned": lambda days: days.dt.tz_localize("Europe/Oslo"),
    "dates": lambda days: days.dt.date,
    "text": lambda days: days.dt.strftime("%Y-%m-%d"),
    "numbers": lambda days: days.dt.day_of_year.astype("i8") + 2**60,
    "durations": lambda days: days - DAYS[0],
}


@pytest.mark.parametrize("kind", TIMES)
def test_any_kind_of_time_orders_and_labels(frame, convert, kind):
    frame["day"] = TIMES[kind](frame["day"].astype("M8[us]"))
    groups = fc.detect_groups(convert(frame), "load", by="host", time="day")
    expected = frame["day"].drop_duplicates().sort_values().iloc[30]
    assert groups["a"].changepoints.tolist() == [30]
    assert groups["a"].labels[0] == expected
    assert len(groups.to_frame("changes")) == 2


def test_index_levels_categories_and_missing_keys(frame):
    frame["host"] = pd.Categorical(frame["host"].where(frame["host"] != "a"), ["c", "unused", "b"])
    for table in (frame, frame.set_index(["host", "day"]), pl.from_pandas(frame)):
        groups = fc.detect_groups(table, "load", by="host", time="day")
        assert [(key, result.n_changes) for key, result in groups.items()] == [
            ("b", 0),
            ("c", 1),
            (None, 1),
        ]


def test_without_time_rows_keep_their_order(frame, convert):
    groups = fc.detect_groups(convert(frame), "load", by="host", penalty=5)
    assert_same(groups["c"], fc.detect(frame["load"][frame["host"] == "c"], penalty=5))


def test_weights_models_and_channels(frame):
    frame = frame.assign(w=frame["day"].dt.day, other=frame["load"] ** 2)
    own = frame[frame["host"] == "a"].set_index("day").sort_index()
    for value, options in (("load", {"model": "linear"}), (["load", "other"], {})):
        groups = fc.detect_groups(frame, value, by="host", time="day", **options)
        assert_same(groups["a"], fc.detect(own[value], **options))
        assert repr(groups).splitlines()[2].split()[0] == "c"
    groups = fc.detect_groups(frame, "load", by="host", time="day", weights="w")
    assert_same(groups["a"], fc.detect(own["load"], weights=own["w"]))


@pytest.mark.usefixtures("loop")
def test_a_group_that_cannot_be_fitted_does_not_lose_the_others(frame, convert):
    bad = pd.DataFrame(
        {
            "host": ["empty", "huge", "short", "undated"],
            "day": [*DAYS[:3], pd.NaT],
            "load": [np.nan, np.inf, 1, 1],
        }
    )
    with pytest.warns(UserWarning, match="4 groups could not be fitted"):
        groups = fc.detect_groups(
            convert(pd.concat([bad, frame])), "load", by="host", time="day", min_size=2
        )
    assert {key: result.n_changes for key, result in groups.items()} == {"a": 1, "b": 0, "c": 1}
    for reason, word in zip(
        groups.failures.values(), ("missing", "inf", "min_size", "'day'"), strict=True
    ):
        assert word in reason
        assert reason in repr(groups)
    assert "short" not in groups
    with pytest.raises(KeyError, match="min_size"):
        groups["short"]


def test_keys_and_labels_stay_text(frame):
    frame["host"] = "<b>$\\x$\x1b" + frame["host"]
    frame = frame.sort_values("day")
    frame.index = "<i>$\\y$" + frame["day"].astype(str)
    groups = fc.detect_groups(frame, "load", by="host")
    assert not any(tag in groups._repr_html_() for tag in ("<b>", "<i>", "\x1b"))
    figure = groups.plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title("left") == "host <b>$\\x$\\x1bc: 1 change"
    assert figure.axes[0].texts[0].get_text() == "<i>$\\y$2025-01-31"
    plt.close(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: fc.detect_groups(f, "lode", by="host"), "'lode' is not a column.*'load'"),
        (lambda f: fc.detect_groups(f, "host", by="day"), "column 'host' holds"),
        (lambda f: fc.detect_groups(f, "load", by="day", time="host"), "not ISO dates"),
        (lambda f: fc.detect_groups(f, "load", by="load"), "named twice"),
        (lambda f: fc.detect_groups(f, "load", by=[]), "by is empty"),
        (lambda f: fc.detect_groups(f, "load", by=f["host"]), "name of a column"),
        (lambda f: fc.detect_groups(f[:0], "load", by="host"), "empty"),
        (lambda f: fc.detect_groups(f["load"], "load", by="host"), "data frame"),
        (
            lambda f: fc.detect_many(
                f.group_by("host") if hasattr(f, "group_by") else f.groupby("host")
            ),
            "detect_groups",
        ),
    ],
)
def test_errors_name_the_cause(frame, convert, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(convert(frame))


@pytest.fixture
def lazy(frame):
    """Its groups span partitions, one of which is empty. One has no key, and one no value."""
    bad = pd.DataFrame({"host": "empty", "day": DAYS[:2], "load": np.nan})
    frame = pd.concat([frame.assign(host=frame["host"].where(frame["host"] != "a")), bad])
    frame = frame.assign(w=frame["day"].dt.day, other=frame["load"] ** 2, chunks=1)
    parts = [frame[:70], frame[:0], frame[70:150], frame[150:]]
    with dask.config.set(scheduler="synchronous"):
        yield dd.from_map(lambda k: parts[k], range(4), meta=frame[:0])


@pytest.mark.filterwarnings("ignore:1 group could not", "ignore:the dates")
@pytest.mark.parametrize(
    ("prepare", "value", "options"),
    [
        (lambda f: f, "load", {"by": "host", "time": "day", "weights": "w"}),
        (lambda f: f, ["load", "other"], {"by": ["host", "chunks"], "time": "day"}),
        (lambda f: f, "load", {"by": "host", "penalty": 5}),
        (lambda f: f.set_index("day"), "load", {"by": "host"}),
        (lambda f: f.set_index("day"), "load", {"by": "host", "time": "day"}),
        (
            lambda f: f.astype({"host": "category", "day": str}),
            "load",
            {"by": "host", "time": "day"},
        ),
        (lambda f: f.groupby(["host", "day"]).mean(), "load", {"by": "host", "time": "day"}),
    ],
)
def test_a_dask_frame_gives_the_groups_of_the_computed_one(lazy, prepare, value, options):
    table = prepare(lazy)
    groups, expected = (fc.detect_groups(f, value, **options) for f in (table, table.compute()))
    assert list(groups) == list(expected)
    assert len(groups) >= 2
    assert groups.failures == expected.failures
    assert len(groups.failures) == 1
    for key, result in expected.items():
        assert_same(groups[key], result)
    assert groups.to_frame("changes").equals(expected.to_frame("changes"))


def test_only_the_named_columns_of_a_dask_frame_are_read_and_only_once(frame):
    reads = []

    def read(part, columns=None):
        reads.append(sorted(columns))
        return frame[part::2][columns]

    frame["unused"] = 0
    table = dd.from_map(read, range(2), meta=frame[:0])
    with dask.config.set(scheduler="synchronous"):
        with pytest.raises(ValueError, match=r"'lode' is not a column.*'unused'"):
            fc.detect_groups(table, "lode", by="host")
        assert not reads
        assert fc.detect_groups(table, "load", by="host", time="day")["c"].n_changes == 1
    assert reads == [["day", "host", "load"]] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: fc.detect_groups(f["load"], "load", by="host"), "data frame, not Series"),
        (lambda f: fc.detect_groups(f[f["w"] < 0], "load", by="host"), "frame is empty"),
        (lambda f: fc.detect_groups(f.groupby("host"), "load", by="host"), "the frame itself"),
        (lambda f: fc.detect(f.groupby("host")["load"]), "the frame itself"),
        (lambda f: fc.detect(f.set_index("day")["load"].rolling(3)), r"call \.mean\(\)"),
        (lambda f: fc.detect(f["load"].sum()), r"call \.compute\(\)"),
        (lambda f: fc.detect_many(f), "Dask DataFrame: .* detect_groups"),
        (lambda f: fc.detect_many(f["load"]), "Dask Series: use detect"),
        (lambda f: fc.detect_many([f["load"]]), "use detect on each"),
    ],
)
def test_errors_name_the_cause_for_dask(lazy, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(lazy)


def test_long_titles_keep_clear_of_the_legend_and_stay_in_the_figure():
    names = [f"suite.{'long_name.' * 3 * k}case_{k}" for k in range(1, 5)]
    figure = fc.detect_many(pd.DataFrame({name: [1] * 9 + [5] * 9 for name in names})).plot()
    figure.draw_without_rendering()
    for ax, name in zip(figure.axes, names, strict=True):
        box = ax._left_title.get_window_extent()
        assert not box.overlaps(ax.get_legend().get_window_extent())
        assert figure.bbox.contains(*box.max)
        assert name[-6:] in ax.get_title("left").replace("\n", "")
