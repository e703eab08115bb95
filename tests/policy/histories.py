"""Histories drawn search by search, from markets that owe nothing to `elaal.market`."""

from dataclasses import replace

import numpy as np

from elaal.metrics import CONVERSION, REVENUE, Metric
from elaal.policy.counts import ArmCounts
from elaal.policy.pooled import History, block_edges
from elaal.policy.pooled.history import Amounts

ARMS = (1, 2, 3, 4, 5, 6)
ORDER_VALUE = Metric("order_value")
ALONG = np.linspace(0, 1, len(ARMS))


def draw_history(
    volumes,
    rates,
    *,
    seed=0,
    arms=ARMS,
    static_share=0.3,
    piled=None,
    payment=None,
    window=72,
    expected=None,
    basket=None,
):
    """`volumes` are searches per window. `rates(age, arm, query)` gives the chances of a
    conversion and of a payment, and `piled(age, query)` the adaptive cohort's arm.
    `expected(age, arm, query)` is the mean of a noisy expected revenue, and
    `basket(random, arm, query)` draws the `order_value` of a conversion."""
    random, edges = np.random.default_rng(seed), block_edges(window)
    query = np.repeat(np.arange(len(volumes)), random.poisson(4 * np.asarray(volumes)))
    age = random.integers(0, edges[-1], len(query))
    is_static = random.random(len(query)) < static_share
    adaptive_arm = piled(age, query) if piled else len(arms) // 2
    arm = np.where(is_static, random.integers(0, len(arms), len(query)), adaptive_arm)
    converted, paid = (random.random(len(query)) < p for p in rates(age, arm, query))
    revenue = paid * (payment(random, len(query)) if payment else 100.0)
    shape = (len(edges) - 1, len(arms), len(volumes))
    cell = np.ravel_multi_index((np.searchsorted(edges, age, side="right") - 1, arm, query), shape)

    def summed(value):
        weights = np.broadcast_to(value, cell.shape)
        return np.bincount(cell, weights, np.prod(shape)).reshape(shape).astype(float)

    def amounts(value):
        return Amounts(*map(summed, (value > 0, value, value**2, is_static * value)))

    metrics = {CONVERSION: amounts(1.0 * converted), REVENUE: amounts(revenue)}
    history = History(arms, window, *map(summed, (1, age, is_static)), metrics)
    if expected:
        value = expected(age, arm, query) * random.lognormal(0, 0.5, len(query))
        history = replace(history, expected=amounts(value))
    if basket:
        values = amounts(converted * basket(random, arm, query))
        metrics[ORDER_VALUE] = values._replace(static_events=summed(converted & is_static))
    return history


def each_sum(history, change):
    counts = {
        n: change(getattr(history, n)) for n in ("searches", "search_ages", "static_searches")
    }
    metrics = {
        metric: Amounts(*(change(sums) for sums in own if sums is not None))
        for metric, own in history.metrics.items()
    }
    return replace(history, metrics=metrics, **counts)


def window_counts(history):
    blocks = block_edges(history.window_hours).index(history.window_hours)
    totals = {metric: own.total[:blocks].sum(axis=0).T for metric, own in history.metrics.items()}
    return ArmCounts(history.arms, history.searches[:blocks].sum(axis=0).T.astype(int), totals)


class MixedMarket:
    """Queries of very unequal volume, each with its own levels and straight curves."""

    def __init__(self, size=300, seed=0):
        random = np.random.default_rng(seed)
        self.volumes = 6000 / np.arange(1, size + 1) + 10
        sells = random.random(size) < 0.3
        self.conversion = 0.4 * (1 + np.outer(ALONG, random.normal(-0.2, 0.2, size)))
        self.paid = np.where(sells, 0.15, 0.01) * (1 + np.outer(ALONG, sells * 1.5))
        self.reward = self.conversion + self.paid

    def rates(self, age, arm, query):
        return self.conversion[arm, query], self.paid[arm, query]

    def share_of_gain(self, loads):
        earned = self.reward[np.searchsorted(ARMS, loads), np.arange(len(loads))] @ self.volumes
        fixed, best = (self.reward @ self.volumes).max(), self.reward.max(axis=0) @ self.volumes
        return (earned - fixed) / (best - fixed)
