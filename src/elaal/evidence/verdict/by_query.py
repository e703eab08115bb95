"""The queries on which the policy gains most and loses most. In each estimate, `group` is one.

The largest raw gains belong to lucky queries. So the estimates are shrunken by a hierarchical
normal model (Gelman et al., Bayesian Data Analysis, section 5.4).

The intervals are posterior ones. They take searches as independent, and do not allow for daily
reading. In simulations, those of the ten leaders held the truth in about 92% of cases.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from elaal.evidence.estimate import Estimate, require
from elaal.evidence.marts import Rows
from elaal.evidence.sums import Sums
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import Gains, of_each_policy

ANALYSIS = "gain_by_query"
_LISTED = 10
_FEWEST_SEARCHES, _FEWEST_QUERIES = 30, 3
_LEAST_CHANGED = 0.01
_SPREADS_TRIED = 200

Floats = npt.NDArray[np.float64]


class _Query(NamedTuple):
    text: str
    effect: float
    """The raw gain of a search that got another load, in standard deviations of a search."""
    variance: float
    scale: float
    """What the effect must be multiplied by to give the query's whole gain."""
    searches: int
    mean_load: float


def gain_by_query(verdict: Verdict, rows: Rows) -> Iterator[Estimate]:
    """Yields the greatest gains and losses, each with the policy's mean `ad_load` on that query.

    `rows` are those of `fct_verdict_queries`.
    """
    gains, by_query = of_each_policy(verdict)[0], defaultdict[str, Rows](list)
    for row in rows:
        by_query[row["query"]].append(row)
    queries = [own for text in sorted(by_query) if (own := _compared(text, by_query[text], gains))]
    require(
        len(queries) >= _FEWEST_QUERIES,
        f"This needs {_FEWEST_QUERIES} queries on which the policy's load differs from the "
        f"baseline's, each with {_FEWEST_SEARCHES} searches on both sides.",
    )
    means, errors = shrunken(*np.array([(own.effect, own.variance) for own in queries]).T)
    totals = means * [own.scale for own in queries]
    order = np.argsort(-totals, kind="stable")
    gaining = [at for at in order[:_LISTED] if totals[at] > 0]
    for at in (*gaining, *(at for at in order[-_LISTED:] if totals[at] < 0)):
        own, subject = queries[at], gains.pair.subject
        gain = Estimate(
            ANALYSIS, gains.outcome, subject, float(totals[at]), own.text, n=own.searches
        )
        yield gain.with_error(float(errors[at] * own.scale))
        yield Estimate(ANALYSIS, "ad_load", subject, own.mean_load, own.text, n=own.searches)


def shrunken(effects: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Returns each true effect's posterior mean and standard deviation.

    The true effects' common mean and their spread have flat priors, the spread's on a grid.
    """
    widest = 2 * effects.std() + sqrt(variances.min())
    spreads = np.geomspace(sqrt(variances.min()) / 100, widest, _SPREADS_TRIED)[:, None]
    precisions = 1 / (variances + spreads**2)
    of_mean = precisions.sum(axis=1, keepdims=True)
    common = (precisions * effects).sum(axis=1, keepdims=True) / of_mean
    fit = (np.log(precisions) - precisions * (effects - common) ** 2).sum(axis=1, keepdims=True)
    # The grid's steps grow with the spread, so each point stands for more of the prior.
    log_chances = (fit - np.log(of_mean)) / 2 + np.log(spreads)
    chances = np.exp(log_chances - log_chances.max())
    chances /= chances.sum()
    pull = variances * precisions
    means = effects + pull * (common - effects)
    own_variances = (1 - pull) * variances + pull**2 / of_mean
    mean = (chances * means).sum(axis=0)
    return mean, np.sqrt((chances * (own_variances + (means - mean) ** 2)).sum(axis=0))


def _compared(text: str, rows: Rows, gains: Gains) -> _Query | None:
    """Compares one query's searches, or returns None if there are too few or nothing differs."""
    groups = ([gains.pair.subject], gains.baseline_cohorts)
    sides = [Sums.of((row for row in rows if row["cohort"] in own), "searches") for own in groups]
    if min(side.count for side in sides) < _FEWEST_SEARCHES:
        return None
    policy, baseline = (side.moments(gains.design.weights(gains.outcome)) for side in sides)
    deviation = sqrt((policy.scatter + baseline.scatter) / (policy.count + baseline.count - 2))
    loads, usual = map(_shares_of_loads, sides)
    # Only searches that got another load than under the baseline can have gained or lost.
    changed = sum(max(share - usual.get(load, 0), 0) for load, share in loads.items())
    if not deviation or changed < _LEAST_CHANGED:
        return None
    return _Query(
        text,
        effect=(policy.mean - baseline.mean) / deviation / changed,
        variance=(1 / policy.count + 1 / baseline.count) / changed**2,
        scale=deviation * changed * policy.count,
        searches=policy.count,
        mean_load=sum(load * share for load, share in loads.items()),
    )


def _shares_of_loads(searches: Sums) -> dict[int, float]:
    counts = Counter[int]()
    for row in searches.rows:
        counts[row["arm"]] += row["searches"]
    return {load: counts[load] / searches.count for load in sorted(counts)}
