"""The pictures in the README and the guide.

python -m benchmarks.pictures [--write]
"""

import numpy as np

import fastcombss as fc

from .report import parser_for, picture


def main() -> None:
    write = parser_for(__doc__).parse_args().write
    y, _ = fc.datasets.random_steps(2000, 4, jump=0.8, seed=3)
    rng = np.random.default_rng(0)  # as in the README
    hours = np.arange(720)
    load = 50 + 10 * np.sin(2 * np.pi * hours / 24) + 5 * (hours >= 400) + rng.normal(size=720)
    load[rng.choice(720, 12, replace=False)] += 25
    for name, ax in (("example.png", fc.detect(load).plot()), ("elbow.png", fc.path(y).plot())):
        ax.figure.savefig(picture(name, write), dpi=100)  # type: ignore[union-attr]


if __name__ == "__main__":
    main()
