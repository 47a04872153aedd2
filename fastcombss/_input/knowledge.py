"""What the caller knows of a signal, as it was given. It is checked against each signal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support.checks import check_number


class Each(list[Any]):
    """One for each of several signals."""


class Knowledge(NamedTuple):
    """The arguments of ``detect`` that have these names."""

    known: Any = None
    where: Any = None
    covariates: Any = None
    wrap: float | None = None
    is_shared: bool = False  #: among signals, so a place may lie outside this one

    def of(self, k: int, is_shared: bool) -> "Knowledge":
        """That of one of several signals."""
        known, where, covariates = (own[k] if isinstance(own, Each) else own for own in self[:3])
        return Knowledge(known, where, covariates, self.wrap, is_shared)


def knowledge_in(arguments: Mapping[str, Any]) -> Knowledge | None:
    """That among a call's arguments, if there is any."""
    known, where, covariates, wrap = given = [arguments.get(k) for k in Knowledge._fields[:4]]
    if all(each is None for each in given):
        return None
    wrap = None if wrap is None else check_number("wrap", wrap, above=1e-50, below=1e50)
    return Knowledge(known, where, covariates, wrap)
