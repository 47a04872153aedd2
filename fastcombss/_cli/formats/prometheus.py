"""The answer to a Prometheus range query, with a group for each series."""

import json
from typing import Any

import numpy as np

from ..._results.display import counted
from .request import Request
from .roles import Roles, named_roles
from .sheet import Chronology, Keys, Labels, Sheet

_RANGE = "query /api/v1/query_range, with a start, an end and a step"


def series_in(document: Any, request: Request) -> list[Any] | None:
    """Those of an answer, of its data or of its result; or None for any other document."""
    if isinstance(document, dict) and document.get("status") == "error" and "errorType" in document:
        raise ValueError(f"Prometheus answered {document.get('error')!r:.200}: correct the query")
    data = document.get("data", document) if isinstance(document, dict) else None
    if isinstance(data, dict) and "resultType" in data:
        if data["resultType"] != "matrix":
            raise ValueError(f"this is Prometheus' answer for one instant: {_RANGE}")
        for remarks in filter(None, map(document.get, ("warnings", "infos"))):
            request.note(f"Prometheus warns: {remarks!s:.300}")
        return result if isinstance(result := data.get("result") or [], list) else [result]
    first = document[0] if isinstance(document, list) and document else None
    is_series = isinstance(first, dict) and isinstance(first.get("metric"), dict)
    return document if is_series and "values" in document[0] else None


def _title(labels: dict[str, str]) -> str:
    """As Prometheus writes it."""
    pairs = [
        f"{name}={json.dumps(text, ensure_ascii=False)}"
        for name, text in sorted(labels.items())
        if name != "__name__"
    ]
    name = labels.get("__name__", "")
    return name if name and not pairs else f"{name}{{{','.join(pairs)}}}"


def _parts(number: int, series: Any) -> tuple[dict[str, str], Any]:
    """The labels of a series, and its times and values."""
    if isinstance(series, dict) and series.get("histograms"):
        raise ValueError(
            "a series holds histograms: query histogram_quantile or histogram_avg of it"
        )
    try:
        labels = {name: str(text) for name, text in series.get("metric", {}).items()}
        pairs = [(float(time), float(value)) for time, value in series["values"]]
        samples = np.array(pairs).reshape(-1, 2)
        if not np.all(np.abs(samples[:, 0]) < 1e11):
            raise ValueError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ValueError(
            f"series {number} is not a metric with pairs of a time in seconds and a value: {_RANGE}"
        ) from None
    return labels, samples


def _keys(rows: list[list[str]], sizes: list[int], by: list[int]) -> list[Keys]:
    """``rows`` has the text of each series in each column."""
    if len({tuple(row[k] for k in by) for row in rows}) < len({row[0] for row in rows}):
        raise ValueError("several series agree in the labels of --by: add more, or leave it out")
    keys, codes = [Keys() for _ in by], np.repeat(np.arange(len(rows)), sizes)
    for own, k in zip(keys, by, strict=True):
        texts = (row[k] for row, size in zip(rows, sizes, strict=True) if size)
        own.add(texts, np.unique(codes, return_inverse=True)[1])
    return keys


def _all_parts(series: list[Any]) -> list[tuple[dict[str, str], Any]]:
    parts = [_parts(k, own) for k, own in enumerate(series, 1)]
    if not any(len(samples) for _, samples in parts):
        raise ValueError(
            "Prometheus found no series with samples: check the query, its start and its end"
        )
    return parts


def sheet_of(series: list[Any], request: Request) -> Sheet:
    """Its columns are the series, time and value, and then each label."""
    metrics, samples = zip(*_all_parts(series), strict=True)
    labels = list(dict.fromkeys(name for metric in metrics for name in metric))
    names = ["series", "time", "value"]
    names += [f"label_{name}" if name in names else name for name in labels]
    named = named_roles(names, request)
    others = set(named.values) - {2} or named.beside
    if others or named.label not in (None, 1) or {1, 2} & set(named.by):
        raise ValueError(
            "a Prometheus answer has one time and one value: only --by can name a label"
        )
    seconds, values = np.concatenate(samples).T
    if infinite := np.count_nonzero(np.isinf(values)):
        request.note(f"read {counted(int(infinite), 'infinite value')} as missing")
    rows = [[_title(own), "", "", *(own.get(name, "") for name in labels)] for own in metrics]
    roles = Roles([2], named.by or [0], 1)
    times = np.rint(1000 * seconds).astype("i8").view("M8[ms]")
    unit: Any = "ms" if np.any(seconds % 1) else "s"
    texts = Labels(
        lambda at: np.datetime_as_string(times[at], unit, "UTC").tolist(), range(len(times))
    )
    keys = _keys(rows, list(map(len, samples)), roles.by)
    finite = np.where(np.isinf(values), np.nan, values)
    return Sheet(names, roles, [finite], keys, texts, Chronology({"": times}, is_local=False))
