"""Fit the changes, then mend the angles and the coefficients, until neither moves."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ..._input.channels import common_holes
from ..._input.covariates import Design, as_design
from ..._input.knowledge import Knowledge
from ..._input.options import Plan
from ..._input.places import places_in
from ..._input.source import NOWHERE, Source
from ..._models import FAMILIES
from ..._noise.allowance import Effect
from ..._noise.series import gains
from ..._results.build import count_rss
from ..._results.part import Part
from ..._results.result import Result
from ..._results.segmentation import frozen
from ..._support.threads import Job
from ...kernels.machine.arrays import Floats, Ints
from .angles import rewound, unwound
from .places import placed
from .regression import Estimate, first_guess, improved, leaps_in, less_effect

MOST_FITS = 6
#: The coefficients are settled once none would move by this share of its error.
SETTLED = 0.25
#: A change is firm with these log odds, if it gains so many times its penalty.
FIRM, FIRM_GAIN = 8.0, 5.0
#: The ordinary fit to checked channels.
Ordinary = Callable[[Sequence[Source], Plan], Result]


def _without_rows(source: Source, design: Design) -> Source:
    """With the rows that lack a covariate missing."""
    holes = np.union1d(source.holes, design.missing)
    more = len(holes) - len(source.holes)
    return dataclasses.replace(source, holes=holes, n_missing=source.n_missing + more)


def _restored(result: Result, sources: Sequence[Source], fields: list[dict[str, object]]) -> Result:
    """With each channel's own values, and these further fields in its allowance."""
    parts = list[Part]()
    for part, given, own in zip(result._parts, sources, fields, strict=True):
        source = dataclasses.replace(part.source, values=given.values, weights=given.weights)
        source.keep_excerpt()
        parts.append(part._replace(source=source, allowance=part.allowance.but(**own)))
        if FAMILIES[part.model].multiplies:
            part.columns["rss"] = count_rss(parts[-1], result._edges)
    allowance = result._allowance.but(near_misses=result._near_misses, **fields[0])
    means = np.transpose([part.parameters()["mean"] for part in parts])
    return dataclasses.replace(
        result,
        means=frozen(means if result.channels else means[:, 0]),
        _source=parts[0].source,
        _allowance=allowance,
        _stored_parts=tuple(parts) if result._stored_parts else (),
    )


class _Loop:
    """The channels as they stand, and their coefficients."""

    def __init__(self, sources: Sequence[Source], knowledge: Knowledge, model: str) -> None:
        self.sources, self.wrap, self.design = list(sources), knowledge.wrap, None
        self.multiplies, self.estimates = FAMILIES[model].multiplies, list[Estimate]()
        # Angles are reported in the range in which they came.
        self.signed = [bool(np.any(source.floats() < 0)) for source in sources if self.wrap]
        if self.wrap:
            self.sources = [unwound(source, self.wrap) for source in sources]
        if knowledge.covariates is not None:
            self.design = design = as_design(
                knowledge.covariates, sources[0], common_holes(sources)
            )
            self.sources = [_without_rows(source, design) for source in self.sources]
            guesses = (first_guess(source, design, self.multiplies) for source in self.sources)
            self.estimates = [Estimate(values, values) for values in guesses]

    def _effects(self) -> list[Floats]:
        return [self.design.matrix @ own.values for own in self.estimates] if self.design else []

    @property
    def nets(self) -> list[Source]:
        """Each without the effect of the covariates."""
        pairs = zip(self.sources, self._effects(), strict=False)
        return [less_effect(*pair, self.multiplies) for pair in pairs] or self.sources

    def regress(self, result: Result, trusted: Ints, may_move: bool) -> bool:
        """Learn the coefficients from a fit to the ``nets``, and say whether they have moved."""
        if not (design := self.design):
            return False
        pairs = list(zip(result._parts, self.estimates, strict=True))
        news = [
            improved(part, result.changepoints, trusted, design, old.values) for part, old in pairs
        ]
        olds = [Estimate(old.values, new.errors) for (_, old), new in zip(pairs, news, strict=True)]
        (values, errors), before = np.stack(news, axis=1), np.stack(olds, axis=1)[0]
        moved = may_move and not np.allclose(
            values, before, 1e-12, SETTLED * np.minimum(errors, 1e300)
        )
        self.estimates = news if moved else olds
        return moved

    def rewind(self, result: Result) -> bool:
        """Put the angles nearest to a fit to the ``nets``, and say whether any has moved."""
        if not (wrap := self.wrap):
            return False
        before, pairs = self.sources, zip(self.sources, self.restored(result)._parts, strict=True)
        self.sources = [rewound(source, part, result.changepoints, wrap) for source, part in pairs]
        each = zip(before, self.sources, strict=True)
        return not all(np.array_equal(a.floats(), b.floats(), equal_nan=True) for a, b in each)

    def settled(self, fit: Callable[[], Result], suspects: Ints = NOWHERE) -> Result:
        """The fit to the ``nets`` once they no longer move. The ``suspects`` may be changes."""
        for fits_left in reversed(range(MOST_FITS)):
            result = fit()
            moved = fits_left > 0 and self.rewind(result)
            trusted = np.union1d(result.changepoints, suspects)
            if not (moved or self.regress(result, trusted, fits_left > 0)):
                break
        return result

    def restored(self, result: Result) -> Result:
        """A result for the ``nets``, as one for the caller's signal."""
        fields: list[dict[str, object]] = [{} for _ in self.sources]
        for own, is_signed in zip(fields, self.signed, strict=False):
            own["wrap"] = (-(self.wrap or 0) / 2 * is_signed, self.wrap)
        for own, effect, estimate in zip(fields, self._effects(), self.estimates, strict=False):
            assert self.design
            own["effect"] = Effect(effect, self.design.names, *estimate, len(self.design.missing))
        return _restored(result, self.sources, fields) if fields[0] else result


def _firm(result: Result) -> Ints:
    """The changes that stand, whatever the coefficients."""
    if result._own_odds is None:
        return result.changepoints
    stands = result._own_odds >= FIRM
    if result.model == "mean" and not result.channels and result.drift is None:
        stands &= gains(result._table) >= FIRM_GAIN * result.penalty
    return result.changepoints[stands]


def informed(sources: Sequence[Source], plan: Plan, job: Job, ordinary: Ordinary) -> Result:
    """Carry out a plan that has ``knowledge``."""
    assert plan.knowledge
    places, loop = places_in(plan.knowledge, sources[0]), _Loop(sources, plan.knowledge, plan.model)
    plan = dataclasses.replace(plan, knowledge=None, levels=False if loop.wrap else plan.levels)

    def fit(own: Plan) -> Result:
        if places is None:
            return ordinary(loop.nets, own)
        is_free = own.has_odds and places.allowed is None
        first = own if is_free else dataclasses.replace(own, min_jump=None, min_probability=None)
        return placed(ordinary(loop.nets, first), places, own, job)

    # Which changes are reported must not bend the rest.
    whole = dataclasses.replace(plan, min_jump=None, min_probability=None)
    if not (loop.design or loop.wrap):
        return fit(plan)
    leaps = leaps_in(loop.design) if loop.design else NOWHERE
    result = loop.settled(lambda: fit(whole), leaps)
    # A weak change and a wrong coefficient can hold each other up. A true one is found again.
    firm = _firm(result)
    if (len(leaps) or len(firm) < result.n_changes) and loop.regress(result, firm, True):
        result = loop.settled(lambda: fit(whole))
    return loop.restored(result if whole == plan else fit(plan))
