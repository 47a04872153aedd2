"""Find where a signal changes: in its mean, or in its slope, variance or rate.

>>> import fastcombss as fc
>>> y, _ = fc.datasets.staircase(jump=5)
>>> fc.detect(y).changepoints.tolist()
[30, 60, 90, 120]
"""

from . import datasets, metrics, relaxation
from ._api import stored_names as _stored_names  # noqa: F401
from ._api.detect import detect
from ._api.estimator import Combss
from ._api.groups import detect_groups
from ._api.many import detect_many
from ._api.monitor import Alarm, Monitor
from ._api.path import path
from ._api.warm_up import warm_up
from ._input.original import OriginalOptions
from ._results.groups import Groups
from ._results.path import Path
from ._results.result import Result
from ._support.version import __version__ as __version__

__all__ = [
    "Alarm",
    "Combss",
    "Groups",
    "Monitor",
    "OriginalOptions",
    "Path",
    "Result",
    "datasets",
    "detect",
    "detect_groups",
    "detect_many",
    "metrics",
    "path",
    "relaxation",
    "warm_up",
]
