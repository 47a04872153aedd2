"""An attribute that is worked out when it is first read."""

import functools
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")


class lazy(functools.cached_property[T]):  # noqa: N801
    """Before Python 3.12, ``cached_property`` makes threads wait for each other's instances."""

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            instance.__dict__[self.attrname] = value = self.func(instance)
            return value
