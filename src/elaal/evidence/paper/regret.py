"""How far each adaptive cohort fell short of each query's best fixed load, in hindsight."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, Estimate, require
from elaal.evidence.marts import outcomes_of
from elaal.evidence.paper.regression import Floats

_MOST_BINS, _FEWEST_IN_A_BIN = 10, 10
_ROUNDS, _AT_A_TIME, _SEED = 20, 100, 0


def empirical_regret(cells: pd.DataFrame, hours: int, design: Design) -> Iterator[Estimate]:
    """Yields the regret per search, averaged over queries.

    `group` is `all` or a range of ranks by volume.
    """
    policy = design.policy
    require(
        hours >= policy.window_hours,
        f"The period is shorter than one window of {policy.window_hours} hours.",
    )
    steady = cells[cells["is_steady"]]
    by_cohort = {name: _regrets(steady, name, design) for name in design.adaptive_names}
    require(
        any(map(len, by_cohort.values())),
        f"No query had {policy.min_searches} searches in every window, with both static and "
        "adaptive ones among them.",
    )
    for name, regrets in by_cohort.items():
        if len(regrets):
            yield _mean(regrets, name, "all")
            bins = min(_MOST_BINS, max(len(regrets) // _FEWEST_IN_A_BIN, 1))
            for ranks in np.array_split(np.arange(len(regrets)), bins):
                yield _mean(regrets[ranks], name, f"{ranks[0] + 1}-{ranks[-1] + 1}")


def _regrets(cells: pd.DataFrame, cohort: str, design: Design) -> Floats:
    """Returns the cohort's regret per search on each query, from the most searched down."""
    rewarded = cells.assign(reward=outcomes_of(cells, design)["reward"])
    totals = rewarded.groupby(["query", "cohort"])[["reward", "searches"]].sum()
    means = (totals["reward"] / totals["searches"]).unstack()
    means = means.reindex(columns=[*design.loads, cohort])
    regrets = means[list(design.loads)].max(axis=1) - means[cohort]
    volume = cells.groupby("query")["searches"].sum().sort_values(ascending=False, kind="stable")
    return regrets.reindex(volume.index).dropna().to_numpy(float)


def _mean(regrets: Floats, cohort: str, group: str) -> Estimate:
    mean = Estimate(
        "empirical_regret", "reward", cohort, float(regrets.mean()), group, n=len(regrets)
    )
    if len(regrets) < 2:
        return mean
    random = np.random.default_rng(_SEED)
    draws = np.concatenate(
        [random.choice(regrets, (_AT_A_TIME, len(regrets))).mean(axis=1) for _ in range(_ROUNDS)]
    )
    low, high = np.quantile(draws, [ERROR_RATE / 2, 1 - ERROR_RATE / 2]).tolist()
    return replace(mean, std_error=float(np.std(draws, ddof=1)), ci_low=low, ci_high=high)
