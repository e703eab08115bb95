"""An owner's rules, as they bind the simulated market's queries."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from elaal.hours import start_of
from elaal.market.names import QueryNames
from elaal.policy.bounds import Bounds
from elaal_client.rules import Rule, RuleBook


def loads_under(rules: Sequence[Rule], arms: tuple[int, ...]) -> tuple[int, ...]:
    """Returns every load that can be served, since a rule's need not be an arm."""
    limits = {load for rule in rules for load in (rule.min_ad_load, rule.max_ad_load)}
    return tuple(sorted({*arms, *(load for load in limits if load is not None)}))


def bounds_of(
    rules: Sequence[Rule], hour: int, queries: NDArray[np.int64], names_of: QueryNames
) -> Bounds:
    if not rules:
        return Bounds.none(len(queries))
    book, (distinct, places) = RuleBook(rules, start_of(hour)), np.unique_inverse(queries)
    names = names_of(distinct).to_pylist()
    return Bounds.of([book.bounds(str(name)) for name in names]).take(places)
