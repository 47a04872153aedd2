"""The pictures in the README and the guide.

python -m benchmarks.pictures [--write]
"""

import fastcombss as fc

from .report import parser_for, picture


def main() -> None:
    write = parser_for(__doc__).parse_args().write
    y, _ = fc.datasets.random_steps(2000, 4, jump=0.8, seed=3)
    for name, ax in (("example.png", fc.detect(y).plot()), ("elbow.png", fc.path(y).plot())):
        ax.figure.savefig(picture(name, write), dpi=100)  # type: ignore[union-attr]


if __name__ == "__main__":
    main()
