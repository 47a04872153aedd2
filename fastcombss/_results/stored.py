"""The pickled form of a Result, which users store. Importing this makes pickle use it."""

import copyreg
import dataclasses
from typing import Any

import numpy as np

from .._input.source import Source
from .._noise.allowance import Allowance
from .._noise.seasons.profile import Season
from .result import Result
from .segmentation import frozen

#: The version of the pickled state. Raise it with any change to that state, and teach
#: ``_restore`` to migrate the older ones.
FORMAT = 2


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _restore(version: int, state: dict[str, Any]) -> Result:
    """Stored pickles name this function, as ``fastcombss._result._restore``."""
    if version > FORMAT:
        raise ValueError("this result was stored by a newer fastcombss: upgrade to open it")
    arrays = {name: frozen(v) for name, v in state.items() if isinstance(v, np.ndarray)}
    rebuilt: dict[str, Any] = state | arrays | {"_source": Source(**state["_source"])}
    allowed = state.get("_allowance", {})  # format 1 allowed for outliers at most
    seasons = tuple(tuple(Season(*each) for each in own) for own in allowed.get("seasons", ()))
    rebuilt["_allowance"] = Allowance(**allowed | {"seasons": seasons})
    return Result(**rebuilt)


def _reduce(result: Result) -> tuple[Any, ...]:
    seasons = [[tuple(each) for each in own] for own in result._allowance.seasons]
    allowance = _fields(result._allowance) | {"seasons": seasons}
    parts = {"_source": _fields(result._source), "_allowance": allowance}
    return _restore, (FORMAT, _fields(result) | parts)


_restore.__module__ = "fastcombss._result"
copyreg.pickle(Result, _reduce)
