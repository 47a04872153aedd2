"""How often the default answer is right, and whether its intervals and p-values hold.

python -m benchmarks.accuracy [FOLDER] [--write]
"""

import numpy as np

from . import field, inference, scoreboard, scored
from .report import markdown, parser_for, publish


def _weak() -> str:
    header = [f"{n:,} points, {jump:g} every {spacing}" for n, spacing, jump in scored.SETTINGS]
    rows = (
        [noise, *("{:.2f} ({:.2f})".format(*scored.weak_f1(noise, own)) for own in scored.SETTINGS)]
        for noise in scored.NOISES
    )
    return markdown(["F1 (of the best fixed penalty)", *header], rows)


def main() -> None:
    arguments = parser_for(__doc__, data=True).parse_args()
    rows = scoreboard.scores(arguments.data).items()
    publish("scoreboard", markdown(["", "the default"], rows), arguments.write)
    publish("weak", _weak(), arguments.write)
    if arguments.data:
        publish("field", field.table(arguments.data), arguments.write)
    shares = inference.rows(np.random.default_rng(scored.SEED))
    publish("inference", markdown(["", "share of runs"], shares), arguments.write)


if __name__ == "__main__":
    main()
