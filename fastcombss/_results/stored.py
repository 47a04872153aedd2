"""The pickled form of a Result, which users store. Importing this makes pickle use it."""

import copyreg
import dataclasses
from typing import Any

import numpy as np

from .._input.axis import POINTS, Axis, GivenAxis, Times
from .._input.source import Source
from .._noise.allowance import Allowance, Effect
from .._noise.drift import wandering
from .._noise.seasons.calendar import Dial
from .._noise.seasons.fold import Season
from .part import Part
from .result import Result
from .segmentation import frozen

#: The version of the pickled state. Raise it with any change to that state, and teach
#: ``_restore`` to migrate the older ones.
FORMAT = 4


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _packed(allowance: Allowance) -> dict[str, Any]:
    seasons = [[(*s[:2], *(s.dial or ())) for s in own] for own in allowance.seasons]
    sizes = [[season.sizes for season in own] for own in allowance.seasons]
    effect = allowance.effect and tuple(allowance.effect)
    return _fields(allowance) | {"seasons": seasons, "sizes": sizes, "effect": effect}


def _unpacked(state: dict[str, Any]) -> Allowance:
    fields = dict(state)
    packed = fields.pop("seasons", ())
    sizes = fields.pop("sizes", None) or [[None] * len(own) for own in packed]  # up to format 3
    seasons = tuple(
        tuple(
            Season(period, profile, Dial(*dial) if dial else None, sized)
            for (period, profile, *dial), sized in zip(*window, strict=True)
        )
        for window in zip(packed, sizes, strict=True)
    )
    effect = fields.pop("effect", None)
    return Allowance(**fields, seasons=seasons, effect=effect and Effect(*effect))


def _packed_source(source: Source) -> dict[str, Any]:
    time = source.time
    return _fields(source) | {"time": time and (time.values, time.name, time.is_exact)}


def _unpacked_source(state: dict[str, Any]) -> Source:
    fields = dict(state)
    dates = fields.pop("dates", None)  # as in format 2
    values, name, *is_exact = fields.pop("time", None) or (dates, None)
    kind = GivenAxis if all(is_exact) else Axis
    time = None if values is None else kind(values, fields["labels"], name)
    return Source(**fields, time=time)


def _model_of_format_2(state: dict[str, Any]) -> None:
    """Turn the fields that a result under another model had into one Part."""
    columns, times, source = state.pop("_columns"), state.pop("_times"), state["_source"]
    columns = columns | {"weight": columns["count"]}
    if "time" in columns:  # lines did not keep the spread of their times
        seen = np.delete(np.arange(len(source["values"])), source["holes"])
        rows = np.searchsorted(state["changepoints"], seen, side="right")
        columns["spread"] = np.bincount(rows, (Times(*times).at(seen) - columns["time"][rows]) ** 2)
    model, constant = state.pop("_model"), state.pop("_constant")
    state["_stored_parts"] = [(model, source, state["_allowance"], columns, times, constant)]


def _channels_of_format_2(state: dict[str, Any]) -> None:
    """Turn the fields that a result for channels had into a Part for each, and their gains."""
    sizes, levels, units = state.pop("_sizes"), state.pop("_levels"), state.pop("_variances")
    weights, rss = np.where(sizes > 0, sizes, np.nan), state["_table"]["rss"] / len(units)
    parts, walks = [], []
    for k, (source, allowance, sigma, *_) in enumerate(state.pop("_channels")):
        columns = {"count": sizes[:, k], "weight": weights[:, k], "mean": levels[:, k], "rss": rss}
        parts.append(("mean", source, allowance, columns, POINTS, 0.0, sigma, units[k]))
        walks.append(wandering(allowance["rate"]))
    gains = np.nan_to_num(
        np.diff(levels, axis=0) ** 2 / (1 / weights[1:] + 1 / weights[:-1] + walks)
    )
    state["_stored_parts"] = parts
    state["_gains"] = gains / np.maximum(units, 1e-16 * gains + 1e-300)  # a unit may be 0


def _restore(version: int, state: dict[str, Any]) -> Result:
    """Stored pickles name this function, as ``fastcombss._result._restore``."""
    if version > FORMAT:
        raise ValueError("this result was stored by a newer fastcombss: upgrade to open it")
    if "_model" in state:
        _model_of_format_2(state)
    elif "_channels" in state:
        _channels_of_format_2(state)
    arrays = {name: frozen(v) for name, v in state.items() if isinstance(v, np.ndarray)}
    fields: dict[str, Any] = state | arrays | {"_source": _unpacked_source(state["_source"])}
    fields["_allowance"] = _unpacked(state.get("_allowance", {}))  # older ones lack fields
    fields["_stored_parts"] = tuple(
        Part(model, _unpacked_source(source), _unpacked(allowance), columns, Times(*times), *rest)
        for model, source, allowance, columns, times, *rest in state.get("_stored_parts", ())
    )
    return Result(**fields)


def _reduce(result: Result) -> tuple[Any, ...]:
    state = _fields(result)
    state |= {"_source": _packed_source(result._source), "_allowance": _packed(result._allowance)}
    state["_stored_parts"] = [
        (model, _packed_source(source), _packed(allowance), columns, tuple(times), *rest)
        for model, source, allowance, columns, times, *rest in result._stored_parts
    ]
    return _restore, (FORMAT, state)


_restore.__module__ = "fastcombss._result"
copyreg.pickle(Result, _reduce)
