"""A search's context, and the loads that a table holds for contexts."""

from collections.abc import Mapping
from typing import NamedTuple

from elaal_client.keys import query_key

Context = Mapping[str, object]
"""The value of each dimension, as a backend gives it."""

_MOST_CACHED = 20_000
_LONGEST_CACHED = 200


class ContextLoads(NamedTuple):
    """What differs from the shorter contexts and from the plain table."""

    default_ad_load: int | None
    ad_loads: dict[str, int]


Contexts = Mapping[tuple[str, ...], ContextLoads]
"""By the keys of the values of the first dimensions, one or more."""

NO_CONTEXTS: Contexts = {}


class _Keys(dict[object, str]):
    def __missing__(self, value: object) -> str:
        if value is None or value != value:  # NaN is how a data frame says None
            return ""
        if isinstance(value, float) and value.is_integer():  # as in a data frame's column of ids
            return self[str(int(value))]
        if not isinstance(value, str):
            return self[str(value)]  # Cached as text alone: 1 and True are one key of a dict.
        key = query_key(value)
        if len(value) <= _LONGEST_CACHED:
            if len(self) >= _MOST_CACHED:
                self.clear()
            self[value] = key
        return key


_KEYS = _Keys()


def value_in(context: Context, dimension: str) -> str:
    """Returns the key of a dimension's value. It is empty for one that is missing or unusable."""
    try:
        return _KEYS[context.get(dimension)]
    except Exception:  # No value may fail a search.
        return ""


def values_in(context: Context, dimensions: tuple[str, ...]) -> tuple[str, ...]:
    try:  # the same as below, without a Python call for each value
        return tuple(map(_KEYS.__getitem__, map(context.get, dimensions)))
    except Exception:
        return tuple(value_in(context, dimension) for dimension in dimensions)


def layers_of(contexts: Contexts, values: tuple[str, ...]) -> list[ContextLoads]:
    """Returns the contexts that match these values, the longest first."""
    starts = (values[:length] for length in range(len(values), 0, -1))
    return [contexts[start] for start in starts if start in contexts]
