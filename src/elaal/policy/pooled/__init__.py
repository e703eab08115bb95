"""`policy.name: pooled`: empirical Bayes, in which queries share what they learn about loads.

Each metric is fitted by itself. One search's value `y`, for query `q` at arm `a` and time `t`, has

    E[y]   = level[q](t) · exp(curve[a,q])        the log level is a random walk in t
    Var[y] = dispersion[q] · E[y]
    curve[·,q] = coefficientsᵀ covariates[·,q] + random_effect[·,q]
    random_effect[·,q] ~ Normal(0, heterogeneity)        for most queries

Read `history` first, since it defines the notation. `estimate` then follows the steps of
docs/method/pooled.md:

    1  measures             totals with outliers capped, and the size of one event
    2  levels, drift        each query's level, in the past and today
    3  covariates           a few numbers that say which queries are similar
    4  likelihood           what a query's searches say about its curve
    5  prior, ridge         the curve of similar queries, and the spread around it
    6  random_effects       how far each query deviates from that curve
    7  posterior            the mean per search at each arm, and its covariance
    8  Posteriors.choose    the load to serve

`maturity` allows for outcomes that are still to come, `severity` for the amounts of declared
metrics, `context` for dimensions, and `guidance` for expected revenue. Under a goal, `rest` and
`elaal.policy.goal` take the place of step 8. The module `policy` makes a policy of the whole.

The fit only approximates the model's posterior. Each step takes the results of the earlier ones as
known, and searches count as independent although cohorts are assigned by user. It draws no random
numbers, and gives the same table in any currency if the weights are rescaled to match.

The reward, the cohorts and the tie-break are the paper's, and nothing else is. Each step names the
standard method that it uses. All the rest, and the way in which they are combined, is our own
design, for which the evidence is simulated. The constants are our own choices too, and none is a
setting. After changing one, measure it with `python benchmarks/policies.py`, and change it in
tests/policy/pooled_formulas.py, which holds the delay and steps 1 to 7 in dense algebra.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from elaal.metrics import BUILT_IN, CONVERSION, REVENUE, Metric, Weights
from elaal.policy.bounds import or_else_all
from elaal.policy.counts import UNDECIDED
from elaal.policy.delay import Arrived
from elaal.policy.pooled.algebra import ratio
from elaal.policy.pooled.context.effects import ContextModel, learn_contexts
from elaal.policy.pooled.context.table import Chooser, ContextChoices
from elaal.policy.pooled.covariates import describe_queries
from elaal.policy.pooled.guidance import Guidance, expected_history, learn_guidance
from elaal.policy.pooled.history import Floats, History, block_edges, history_of
from elaal.policy.pooled.levels import Levels, estimate_levels
from elaal.policy.pooled.maturity import matured
from elaal.policy.pooled.measures import Measure, measure_of, revenue_of
from elaal.policy.pooled.posterior import Posterior, estimate_posterior
from elaal.policy.pooled.rest import mean_of_rest
from elaal.policy.pooled.severity import Severity, estimate_severity
from elaal.settings import PolicySettings

__all__ = [
    "History",
    "Posteriors",
    "ages",
    "block_edges",
    "choose",
    "estimate",
    "estimate_rest",
    "history_of",
]

_SCORE_ROUNDING = 1e-9
"""Scores this close, relative to the largest in size, count as equal, and the fewest ads win."""


@dataclass(frozen=True)
class Posteriors:
    """Step 8: the metrics joined into a reward. Arrays are indexed by arm and query."""

    arms: tuple[int, ...]
    is_tried: NDArray[np.bool_]
    """For each arm, whether any query had a search at it."""
    is_searched: NDArray[np.bool_]
    """For each query, whether it had any search."""
    metrics: Mapping[Metric, Posterior]
    """The posterior of each metric that any search had."""
    guidance: Guidance | None = None
    """The guidance from expected revenue, if it has earned any trust. Revenue's includes it."""
    severities: Mapping[Metric, Severity] = field(default_factory=dict)
    """The amount per event of each declared metric, which its posterior includes."""
    contexts: ContextModel | None = None
    """The effects of the dimensions, if any matter. The posteriors are over a query's contexts."""

    def mean(self, weights: Weights) -> Floats:
        mean = np.zeros((len(self.arms), len(self.is_searched)))
        for metric, part in self.metrics.items():
            mean += weights[metric] * part.mean if metric in weights else 0
        return mean

    def covariance(self, weights: Weights) -> Floats:
        """Returns the covariance of the weighted sum of metrics, by arm, arm and query.

        The metrics count as independent. Where revenue comes from conversions their errors are
        correlated, so this is too small. Choosing a load does not use it.
        """
        covariance = np.zeros((len(self.arms), len(self.arms), len(self.is_searched)))
        for metric, part in self.metrics.items():
            covariance += weights[metric] ** 2 * part.covariance() if metric in weights else 0
        return covariance

    def scores(self, policy: PolicySettings) -> Floats:
        return self.mean(policy.weights) - policy.tie_break * np.array(self.arms)[:, None]

    def choose(
        self, policy: PolicySettings, allowed: NDArray[np.bool_] | None = None
    ) -> NDArray[np.int64]:
        """Returns each query's best load of those tried, or UNDECIDED with nothing to compare.

        `allowed` is by arm and query.
        """
        if self.is_tried.sum() < 2:
            return np.full(len(self.is_searched), UNDECIDED)
        scores = self.scores(policy)[self.is_tried]
        margin = _SCORE_ROUNDING * np.abs(scores).max(axis=0)
        if allowed is not None:
            scores[~or_else_all(allowed[self.is_tried])] = -np.inf
        best = scores >= scores.max(axis=0) - margin
        fewest_ads = np.array(self.arms)[self.is_tried][best.argmax(axis=0)]
        return np.where(self.is_searched, fewest_ads, UNDECIDED)

    def choose_by_context(
        self, policy: PolicySettings, window_searches: Floats
    ) -> tuple[ContextChoices, NDArray[np.bool_]]:
        """Returns the loads of contexts, and which queries to leave to their context's default."""
        if not self.contexts:
            return {}, np.zeros(len(self.is_searched), bool)
        means = {}
        for metric in policy.weights:
            is_known = metric in self.contexts.metrics
            rest = self.contexts.of_the_rest(metric) if is_known else np.zeros(len(self.arms))
            means[metric] = np.column_stack([self.mean({metric: 1}), rest])
        chooser = Chooser(self.contexts, means, self.arms, policy)
        return chooser.choose(self.choose(policy), window_searches)


def estimate(history: History, arrived: Arrived | None = None) -> Posteriors:
    """Returns the posterior of each metric of the history, for every query.

    `arrived` is for a home whose outcomes follow their searches. It covers the history's ages.
    """
    searches = history.searches.sum(axis=0)
    volume = searches.sum(axis=0)
    measures = {metric: measure_of(metric, own) for metric, own in history.metrics.items()}
    histories = {metric: _matured(history, arrived, metric) for metric in measures}
    levels = {
        metric: estimate_levels(histories[metric], measure)
        for metric, measure in measures.items()
        if measure.totals.any()
    }

    def relevel(metric: Metric, weighted: History) -> Levels:
        histories[metric] = weighted
        return estimate_levels(weighted, measures[metric], dispersion=levels[metric].dispersion)

    contexts, offsets, sizes = _contexts(history, histories), {}, {}
    for metric in levels:
        if contexts and metric in contexts.metrics:
            frequency, sizes[metric] = contexts.of_queries(metric)
            offsets[metric] = frequency if metric.is_declared else frequency * sizes[metric]
            levels[metric] = relevel(metric, histories[metric].weighted(offsets[metric]))
    guidance = _guidance(history, histories[REVENUE], measures[REVENUE], levels)
    if guidance:
        guided = relevel(REVENUE, guidance.applied_to(histories[REVENUE]))
        levels[REVENUE] = replace(guided, unit=guidance.level)
    posteriors, severities = {}, {}
    built_in = [levels[own] for own in BUILT_IN if own in levels]
    for metric, fitted in levels.items():
        described = [fitted, *built_in] if metric.is_declared else built_in
        covariates = describe_queries(volume, described, fitted)
        posterior = estimate_posterior(
            histories[metric], measures[metric], fitted, covariates, by_context=bool(contexts)
        )
        if metric in offsets:
            posterior = posterior.times(offsets[metric])
        if metric.is_declared:
            size = sizes.get(metric, np.ones(1))
            severity = estimate_severity(history.metrics[metric].in_units_of(size), history.arms)
            severities[metric] = severity = replace(severity, level=severity.level * size)
            posterior = posterior.times(severity.mean, severity.relative_variance)
        elif metric == REVENUE and guidance:
            posterior = posterior.times(guidance.level * guidance.curve)
        posteriors[metric] = posterior
    contexts = contexts and contexts.times({m: own.curve for m, own in severities.items()})
    return Posteriors(
        history.arms, searches.any(axis=1), volume > 0, posteriors, guidance, severities, contexts
    )


def _contexts(history: History, matured: Mapping[Metric, History]) -> ContextModel | None:
    """Returns the effects of the dimensions, or None if there are none or none matters."""
    if not history.by_context:
        return None
    searches = history.searches.sum()
    arrived = {m: float(ratio(own.searches.sum(), searches)) or 1 for m, own in matured.items()}
    return learn_contexts(history.by_context, history.arms, arrived)


def _guidance(
    history: History, for_revenue: History, revenue: Measure, levels: dict[Metric, Levels]
) -> Guidance | None:
    """Fits steps 1 to 7 to expected revenue, with no delay, and learns how far to trust that."""
    if REVENUE not in levels or not (expected := expected_history(history)):
        return None
    measure = revenue_of(expected.metrics[REVENUE])
    fitted = estimate_levels(expected, measure)
    described = [levels[CONVERSION], fitted] if CONVERSION in levels else [fitted]
    covariates = describe_queries(history.searches.sum(axis=(0, 1)), described, fitted)
    posterior = estimate_posterior(expected, measure, fitted, covariates)
    return learn_guidance(for_revenue, revenue, levels[REVENUE], (expected, measure, posterior))


def estimate_rest(
    posteriors: Posteriors, rest: History, arrived: Arrived | None = None
) -> dict[Metric, Floats]:
    """Returns each metric's mean per search, by arm, of the query that sums all the others."""
    means = {}
    for metric, amounts in rest.metrics.items():
        listed, severity = posteriors.metrics.get(metric), posteriors.severities.get(metric)
        own = _matured(rest, arrived, metric), measure_of(metric, amounts)
        if listed and severity and amounts.events.any():
            frequency = mean_of_rest(listed.times(1 / severity.mean), *own)
            means[metric] = frequency * estimate_severity(amounts, rest.arms, severity.curve).mean
        else:
            means[metric] = mean_of_rest(listed, *own)
    return means


def _matured(history: History, arrived: Arrived | None, metric: Metric) -> History:
    return matured(history, arrived.shares[metric], arrived.searches) if arrived else history


def choose(
    history: History, policy: PolicySettings, arrived: Arrived | None = None
) -> NDArray[np.int64]:
    return estimate(history, arrived).choose(policy)


def ages(policy: PolicySettings) -> range:
    """Returns the ages that the history covers, counted from the hour that a table is for."""
    return range(policy.settle_hours, policy.settle_hours + block_edges(policy.window_hours)[-1])
