"""The pickled form of a Result, which users store. Importing this makes pickle use it."""

import copyreg
import dataclasses
from typing import Any

import numpy as np

from .._input.dates import Times, times_of
from .._input.source import Source
from .._noise.allowance import Allowance
from .._noise.drift import wandering
from .._noise.seasons.profile import Season
from .part import Part
from .result import Result
from .segmentation import frozen

#: The version of the pickled state. Raise it with any change to that state, and teach
#: ``_restore`` to migrate the older ones.
FORMAT = 3


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _packed(allowance: Allowance) -> dict[str, Any]:
    return _fields(allowance) | {"seasons": [list(map(tuple, own)) for own in allowance.seasons]}


def _unpacked(state: dict[str, Any]) -> Allowance:
    seasons = tuple(tuple(Season(*each) for each in own) for own in state.get("seasons", ()))
    return dataclasses.replace(Allowance(**state), seasons=seasons)


def _parts_of_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """The fields that replace those of its two other kinds of result, which are taken out."""
    if "_model" in state:
        model, columns, constant, times = map(
            state.pop, ("_model", "_columns", "_constant", "_times")
        )
        columns, source, allowance = (
            columns | {"weight": columns["count"]},
            state["_source"],
            state["_allowance"],
        )
        if "time" in columns:
            seen = np.delete(np.arange(len(source["values"])), source["holes"])
            rows = np.searchsorted(state["changepoints"], seen, side="right")
            columns["spread"] = np.bincount(
                rows, (Times(*times).at(seen) - columns["time"][rows]) ** 2
            )
        return {"_stored_parts": [(model, source, allowance, columns, times, constant)]}
    channels, sizes, levels, units = map(
        state.pop, ("_channels", "_sizes", "_levels", "_variances")
    )
    weights, rss, parts = (
        np.where(sizes > 0, sizes, np.nan),
        state["_table"]["rss"] / len(units),
        [],
    )
    for k, (source, allowance, sigma, *_) in enumerate(channels):
        columns = {"count": sizes[:, k], "weight": weights[:, k], "mean": levels[:, k], "rss": rss}
        parts.append(("mean", source, allowance, columns, times_of(None), 0.0, sigma, units[k]))
    walks = [wandering(channel[1]["rate"]) for channel in channels]
    squares = np.nan_to_num(
        np.diff(levels, axis=0) ** 2 / (1 / weights[1:] + 1 / weights[:-1] + walks)
    )
    return {"_stored_parts": parts, "_gains": squares / np.maximum(units, 1e-16 * squares + 1e-300)}


def _restore(version: int, state: dict[str, Any]) -> Result:
    """Stored pickles name this function, as ``fastcombss._result._restore``."""
    if version > FORMAT:
        raise ValueError("this result was stored by a newer fastcombss: upgrade to open it")
    if "_model" in state or "_channels" in state:
        state |= _parts_of_format_2(state)
    arrays = {name: frozen(v) for name, v in state.items() if isinstance(v, np.ndarray)}
    fields: dict[str, Any] = state | arrays | {"_source": Source(**state["_source"])}
    fields["_allowance"] = _unpacked(state.get("_allowance", {}))  # older ones lack fields
    fields["_stored_parts"] = tuple(
        Part(model, Source(**source), _unpacked(allowance), columns, Times(*times), *rest)
        for model, source, allowance, columns, times, *rest in state.get("_stored_parts", ())
    )
    return Result(**fields)


def _reduce(result: Result) -> tuple[Any, ...]:
    state = _fields(result)
    state |= {"_source": _fields(result._source), "_allowance": _packed(result._allowance)}
    state["_stored_parts"] = [
        (model, _fields(source), _packed(allowance), columns, tuple(times), *rest)
        for model, source, allowance, columns, times, *rest in result._stored_parts
    ]
    return _restore, (FORMAT, state)


_restore.__module__ = "fastcombss._result"
copyreg.pickle(Result, _reduce)
