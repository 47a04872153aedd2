"""JSON, JSON lines, and the answers of Prometheus."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from tests.cli.samples import DAYS, ISO, LOAD, ORDERS, assert_rises, text

VALUES = LOAD.tolist()
RECORDS = [{"day": ISO[k], "load": VALUES[k]} for k in ORDERS["shuffled"]]
PAIRS = [list(record.values()) for record in RECORDS]


def lines(items):
    return "".join(json.dumps(item) + "\n" for item in items)


DATED = {
    "records": json.dumps(RECORDS),
    "indented": json.dumps(RECORDS, indent=2).replace("\n", "\r\n"),
    "lines": lines(RECORDS),
    "indented lines": "\n\n".join(json.dumps(record, indent=1) for record in RECORDS),
    "commented": "// an export\n" + lines(RECORDS),
    "utf-16": json.dumps(RECORDS).encode("utf-16"),
    "byte-order mark": lines(RECORDS).encode("utf-8-sig"),
    "packed": gzip.compress(lines(RECORDS).encode()),
    "pairs": json.dumps(PAIRS),
    "pairs with a header": json.dumps([["day", "load"], *PAIRS]),
    "lines of pairs": lines(PAIRS),
    "wrapped": json.dumps({"count": 60, "tags": ["a"], "body": {"data": RECORDS}}),
    "nested": lines({"at": r["day"], "cpu": {"load": r["load"]}, "tags": ["a"]} for r in RECORDS),
    "quoted numbers": lines(r | {"load": str(r["load"]), "ok": True} for r in RECORDS),
    "columns": json.dumps({"day": ISO, "load": VALUES}),
    "by day": json.dumps(dict(PAIRS)),
} | {
    orient: pd.DataFrame(RECORDS).set_index("day").to_json(orient=orient)
    for orient in ("columns", "index", "split", "table")
}


@pytest.mark.parametrize("form", DATED)
def test_a_table_is_found_in_each_form(as_json, form):
    assert_rises(as_json(DATED[form])[0], ISO[35])


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records"])
def test_what_pandas_writes_by_default(as_json, orient):
    stamps = (DAYS - pd.Timestamp(0)) // pd.Timedelta("1ms")
    assert_rises(
        as_json(pd.DataFrame({"date": stamps, "load": LOAD})[::-1].to_json(orient=orient))[0]
    )
    assert_rises(as_json(pd.DataFrame({"load": LOAD}).to_json(orient=orient))[0])


@pytest.mark.parametrize("missing", [None, np.nan])
def test_an_array_of_numbers_keeps_its_missing_values(as_json, missing):
    values = [missing, *VALUES[1:]]
    for document in (values, [values], [[value] for value in values], {"y": values}):
        found = as_json(json.dumps(document))[0]
        assert_rises(found)
        assert found["n_missing"] == 1


def test_records_have_keys_and_may_lack_fields(as_json):
    records = [{"host": {"id": host}} | record for record in RECORDS * 20 for host in (7, "é")]
    del records[-1]["load"]
    found = as_json(lines(records), "--by", "host.id", "--n-changes", "1")[0]["groups"]
    summary = [(own["key"]["host.id"], own["changepoints"], own["n_missing"]) for own in found]
    assert summary == [("7", [700], 0), ("é", [700], 1)]


def test_text_that_begins_with_a_bracket_is_no_json(as_json):
    assert_rises(as_json(text(**{"[day]": ISO, "[V]": LOAD}))[0])
    assert_rises(as_json(text(a=[f"[{k}]" for k in range(60)], b=LOAD).partition("\n")[2])[0])


def answer(*series, kind="matrix", **more):
    data = {"resultType": kind, "result": list(series)}
    return json.dumps({"status": "success", "data": data} | more)


def series(values=VALUES, **labels):
    samples = [[1735689600 + 60 * k, str(value)] for k, value in enumerate(values)]
    return {"metric": labels, "values": samples}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS)[:-9], "line 1, character"),
        (lines(RECORDS) + '{"day": \n', "line 62, character 1: the JSON is damaged"),
        (str(RECORDS), "double quotes"),
        ("[]", "have 0 fields"),
        ('[1, 2, "x", 4]', "record 3: 'x' is not a number"),
        ("[1, 2, 1e999]", "record 3: the value is infinite"),
        ("[1, 2, [3], 4]", "mixes records"),
        ('[{"a": 1, "a": 2}]', "'a' twice"),
        ('{"a": [1, 2, 3], "b": [1, 2, 3, 4]}', "differ in length"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "several tables"),
        (lines(record | {"cpu": 1} for record in RECORDS), "one of 'load', 'cpu'"),
        ("[" * 200 + "1" + "]" * 200, "deeper than the limit of 100"),
        ("[" * 100_000, "deeper than the limit of 100"),
        ('{"a":' * 200 + "[1]" + "}" * 200, "deeper than the limit of 100"),
        (f"[1, 2, {'1' * 100_000}]", "record 3 has a cell longer"),
        (answer(), "found no series"),
        (answer({"metric": {}, "value": [1, "1"]}, kind="vector"), "query_range"),
        (answer({"metric": {}, "histograms": [[1, {}]]}), "histogram_quantile"),
        (answer(series(), series(["x"])), "series 2 is not"),
        ('{"status": "error", "errorType": "bad_data", "error": "parse error"}', "'parse error'"),
    ],
    ids=lambda each: each[:20],
)
def test_errors_name_the_cause(cli, content, message):
    status, _, err = cli(content)
    assert (status, message in err) == (1, True), err


def test_each_series_of_a_range_query_is_a_group(cli, as_json):
    first = series(__name__="up", job="api", instance="a:80")
    second = series(["NaN", "+Inf", *VALUES[2:]], __name__="up", job="api", instance="b:80")
    found, err = as_json(content := answer(first, second, warnings=["partial"]))
    titles = [f'up{{instance="{host}:80",job="api"}}' for host in "ab"]
    assert [own["key"]["series"] for own in found["groups"]] == titles
    assert [own["n_missing"] for own in found["groups"]] == [0, 2]
    for group in found["groups"]:
        assert_rises(group, "2025-01-01T00:35:00Z")
    assert ("partial" in err, "1 infinite value" in err) == (True, True)
    assert as_json(json.dumps([first, second]))[0] == found
    assert as_json(content, "--by", "instance")[0]["groups"][1]["key"] == {"instance": "b:80"}
    assert "several series agree" in cli(content, "--by", "job")[2]
    assert_rises(as_json(answer(series()))[0]["groups"][0])


def test_json_cannot_be_followed(cli):
    status, _, err = cli(lines(RECORDS), "--follow")
    assert (status, "--follow reads delimited text" in err) == (1, True)


STAMPS = [f"{day}T00:00:00Z" for day in ISO]
METRIC = {"Id": "m1", "Timestamps": STAMPS[::-1], "Values": VALUES[::-1], "Messages": []}
TABLE = {
    "name": "cpu",
    "columns": ["time", "load"],
    "values": list(zip(STAMPS, VALUES, strict=True)),
}


@pytest.mark.parametrize(
    ("document", "flags"),
    [
        ({"MetricDataResults": [METRIC], "Messages": []}, []),
        ([METRIC], []),
        ({"results": [{"statement_id": 0, "series": [TABLE]}]}, []),
        ({"results": [{"mean": 1, "times": VALUES, "exit_codes": [0] * 60}]}, ["--column=times"]),
    ],
    ids=["CloudWatch", "its results", "InfluxDB", "hyperfine"],
)
def test_parallel_arrays_within_a_list_of_one_record(as_json, document, flags):
    assert_rises(as_json(json.dumps(document), *flags)[0])


def test_fields_may_come_and_go_after_the_first_records(cli, as_json):
    late = [{"step": 1100 + k, "cpu": value} for k, value in enumerate(VALUES)]
    content = lines([*({"step": k, "load": 1} for k in range(1100)), *late])
    assert "'load' is absent from 60 records; later records have ['cpu']" in as_json(content)[1]
    found = as_json(content, "--column", "cpu")[0]
    assert (found["changepoints"], found["n_missing"]) == ([1135], 1100)
    assert "there is no column 'gpu'" in cli(content, "--column", "gpu")[2]


def test_all_that_prometheus_remarks_is_passed_on(cli, as_json):
    assert "not a counter" in as_json(answer(series(), infos=["not a counter"]))[1]
    assert "store is down" in cli(answer(warnings=["store is down"]))[2]


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_page_may_be_empty(as_json, place):
    pages = [answer(series(job="a")), answer(series(job="b"))]
    whole = as_json("\n".join(pages))[0]
    pages.insert(place, answer())
    assert as_json("\n".join(pages))[0] == whole
