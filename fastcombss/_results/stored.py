"""The pickled form of a Result, which users store. Importing this makes pickle use it."""

import copyreg
import dataclasses
from typing import Any

import numpy as np

from .._channels.channel import Channel
from .._input.dates import Times
from .._input.source import Source
from .._noise.allowance import Allowance
from .._noise.seasons.profile import Season
from .channels import ChannelResult
from .modelled import ModelResult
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


def _restore(version: int, state: dict[str, Any]) -> Result:
    """Stored pickles name this function, as ``fastcombss._result._restore``."""
    if version > FORMAT:
        raise ValueError("this result was stored by a newer fastcombss: upgrade to open it")
    arrays = {name: frozen(v) for name, v in state.items() if isinstance(v, np.ndarray)}
    fields: dict[str, Any] = state | arrays | {"_source": Source(**state["_source"])}
    fields["_allowance"] = _unpacked(state.get("_allowance", {}))  # older ones lack fields
    if "_channels" in state:
        fields["_channels"] = tuple(
            Channel(Source(**source), _unpacked(allowance), *rest)
            for source, allowance, *rest in state["_channels"]
        )
        return ChannelResult(**fields)
    if "_model" in state:
        fields["_times"] = Times(*state["_times"])
        return ModelResult(**fields)
    return Result(**fields)


def _reduce(result: Result) -> tuple[Any, ...]:
    state = _fields(result)
    state |= {"_source": _fields(result._source), "_allowance": _packed(result._allowance)}
    if "_channels" in state:
        state["_channels"] = [
            (_fields(source), _packed(allowance), *rest)
            for source, allowance, *rest in state["_channels"]
        ]
    if "_model" in state:
        state["_times"] = tuple(state["_times"])
    return _restore, (FORMAT, state)


_restore.__module__ = "fastcombss._result"
for kind in (Result, ModelResult, ChannelResult):
    copyreg.pickle(kind, _reduce)
