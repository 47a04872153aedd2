"""Dates as NumPy has them, whatever held them: an index, Arrow, objects or ISO text."""

import datetime
import re
import warnings
from typing import Any

import numpy as np

_ISO = re.compile(r"\d{4}-\d\d")
_OFFSET = re.compile(r":\d\d[\d.,]* ?([+-])(\d\d):?(\d\d)?$")


def _is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ == "NAType" or item != item


def first_known(items: Any) -> Any:
    """The first item that is not missing, or None."""
    return next((item for item in items if not _is_missing(item)), None)


def _naive(item: Any) -> Any:
    if _is_missing(item):
        return None
    if not isinstance(item, datetime.date | datetime.timedelta | np.datetime64):
        raise TypeError
    if isinstance(item, datetime.datetime) and item.tzinfo is not None:
        return item.astimezone(datetime.UTC).replace(tzinfo=None)
    return item


def _from_objects(items: Any) -> Any:
    first = first_known(items)
    if not isinstance(first, datetime.date | datetime.timedelta | np.datetime64):
        return None
    try:
        kind = "m8[us]" if isinstance(first, datetime.timedelta) else "M8[us]"
        return np.array([_naive(item) for item in items], kind)
    except (TypeError, ValueError):
        return None


def as_dates(labels: Any) -> Any:
    """Labels as an array of datetime64 in UTC or of timedelta64, or None if they are neither."""
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    dtype = getattr(labels, "dtype", None)
    if (kind := getattr(dtype, "kind", None)) == "O":
        return _from_objects(labels)
    if kind not in ("M", "m"):
        return None
    if hasattr(dtype, "pyarrow_dtype"):  # pandas would give objects
        return np.asarray(getattr(labels, "array", labels).__arrow_array__())
    return np.asarray(labels.tz_convert(None) if getattr(labels, "tz", None) else labels)


def looks_like_iso(labels: Any) -> bool:
    """Whether labels begin with text such as 2025-01."""
    textual = getattr(getattr(labels, "dtype", None), "kind", None) in ("O", "U", "T")
    first = first_known(labels) if textual and hasattr(labels, "tolist") else None
    return isinstance(first, str) and bool(_ISO.match(first))


def from_iso(labels: Any) -> Any:
    """ISO text as datetime64 in UTC, or None. No other text has an order that we could know."""
    texts = [item if isinstance(item, str) and item else "NaT" for item in labels.tolist()]
    texts = [text.replace(" +", "+").replace(" -", "-") for text in texts]
    if not all(_ISO.match(text) or text == "NaT" for text in texts):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that zones are turned into UTC
            return np.array(texts, "datetime64[us]")
    except ValueError:
        return None


def from_cftime(labels: Any) -> Any:
    """The dates of a climate model as the same days of our calendar, if it has them all.

    If not, they are durations. Days and longer steps are stretched, so that a year is one of ours.
    """
    if (dates := from_iso(np.array([item.isoformat() for item in labels]))) is not None:
        return dates
    spans, first = np.array([item - labels[0] for item in labels], "m8[us]"), labels[0]
    if np.any(np.abs(np.diff(spans)) < np.timedelta64(1, "D")):
        return spans
    first = first.replace(month=1, day=1)
    return spans * (365.25 * 4 / (first.replace(year=first.year + 4) - first).days)


def utc_offset(label: Any) -> float | None:
    """In seconds, that of a date with a zone, or of text such as "12:00+01:00"."""
    if isinstance(label, str) and (match := _OFFSET.search(label)):
        return int(match[1] + "60") * (60.0 * int(match[2]) + int(match[3] or 0))
    zoned = getattr(label, "tzinfo", None) is not None
    return float(label.utcoffset().total_seconds()) if zoned else None
