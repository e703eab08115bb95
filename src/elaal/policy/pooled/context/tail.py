"""The searches for rare, new and empty queries by context, as a goal needs them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from elaal.dimensions import OTHER
from elaal.metrics import Metric
from elaal.policy.pooled.algebra import sums_by
from elaal.policy.pooled.context.effects import ContextModel
from elaal.policy.pooled.context.sample import Sample
from elaal.policy.pooled.context.table import LEAST_MARKET_SHARE
from elaal.policy.pooled.history import Floats

_UNKNOWN_SHARE = 0.02
"""The share of searches taken to come without a known context. The default must suit them."""


class Tail(NamedTuple):
    """Arrays are by context, and end with the searches that get the plain default load."""

    contexts: list[tuple[str, ...]]
    shares: Floats
    means: Mapping[Metric, Floats]
    """By arm and context."""


def tail_of(model: ContextModel, sample: Sample, is_rare: NDArray[np.bool_]) -> Tail | None:
    """Returns the contexts of these queries and of all that the history lacks, if there are any."""
    if not (rows := np.append(is_rare, True)[sample.query]).any():
        return None
    length = model.used[-1] + 1
    sizes = [len(values) for values in model.values[:length]]
    codes = np.ravel_multi_index([own[rows] for own in sample.context[:length]], sizes)
    found, context = np.unique(codes, return_inverse=True)
    places = np.unravel_index(found, sizes)
    shares = sums_by(context, sample.searches[rows], len(found)) / sample.searches[rows].sum()
    is_listed = shares >= LEAST_MARKET_SHARE
    for values, own in zip(model.values, places, strict=False):
        is_listed &= np.array(values)[own] != OTHER
    by_default = shares * np.where(is_listed, _UNKNOWN_SHARE, 1)
    means = {}
    for metric, effects in model.metrics.items():
        factors = np.prod([effects.of(own)[:, places[own]] for own in model.used], axis=0)
        mean = effects.level * effects.curve[:, None] * factors
        means[metric] = np.column_stack([mean[:, is_listed], mean @ by_default / by_default.sum()])
    contexts = [
        tuple(model.values[dimension][own[at]] for dimension, own in enumerate(places))
        for at in np.flatnonzero(is_listed)
    ]
    return Tail(contexts, np.append((shares - by_default)[is_listed], by_default.sum()), means)
