"""Find where the mean of a signal changes.

>>> import fastcombss as fc
>>> y, _ = fc.datasets.staircase(jump=5)
>>> fc.detect(y).changepoints.tolist()
[30, 60, 90, 120]
"""

from . import datasets, metrics, relaxation
from ._detect import detect
from ._estimator import Combss
from ._many import detect_many
from ._options import OriginalOptions
from ._path import Path, path
from ._result import Result

__version__ = "0.1.0"
__all__ = [
    "Combss",
    "OriginalOptions",
    "Path",
    "Result",
    "datasets",
    "detect",
    "detect_many",
    "metrics",
    "path",
    "relaxation",
]
