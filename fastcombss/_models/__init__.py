"""What each model makes of a fit to one channel: its parameters, its noise and their errors."""

from .family import Family
from .lines import Linear, Slope
from .mean import Mean
from .normal import Normal
from .poisson import Poisson

FAMILIES: dict[str, type[Family]] = {
    "mean": Mean,
    "linear": Linear,
    "slope": Slope,
    "normal": Normal,
    "poisson": Poisson,
}
