"""The names of modules in users' pickles, which must resolve in every release."""

import sys

from .._input import original
from .._results import path, stored
from . import estimator

sys.modules.update(
    {
        "fastcombss._result": stored,
        "fastcombss._path": path,
        "fastcombss._options": original,
        "fastcombss._estimator": estimator,
    }
)
