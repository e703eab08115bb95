"""The paper's finite-sample bound on dynamic regret, with the head queries' own quantities.

Regret is in units of a query's greatest reward, so that a search loses at most 1 and a bound above
the number of searches says nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log, sqrt

import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import ERROR_RATE, Estimate, Gap, require
from elaal.evidence.marts import outcomes_of
from elaal.policy.base import policy_of

TERMS = (
    "warm_up",
    "exploration",
    "exploration_noise",
    "estimation_noise",
    "drift",
    "tie_break",
    "smoothing",
    "fallback",
    "challenger",
)


@dataclass(frozen=True)
class QueryFacts:
    """What the theorem asks of one query. The paper's symbol follows each."""

    searches: int  # N
    hours: int  # T
    warm_up_searches: int  # N_h
    greedy_searches: int  # |S_L^G|
    fallback_searches: int  # F
    smallest_window: int  # M_-; 0 where no window had enough searches
    largest_window: int  # M_+
    support_lower: float  # lower c
    support_upper: float  # upper c
    reward_scale: float  # B_r
    variation_budget: float  # V
    challenger_searches: int = 0
    """The challenger's searches after the warm-up.

    The theorem says nothing of them, so each may lose all that it can.
    """


def regret_bound(head_hours: pd.DataFrame, hours: int, design: Design) -> Iterator[Estimate | Gap]:
    """Yields each head query's regret bound, with its terms and suggested tuning.

    `group` is the query, and `outcome` names the quantity.
    """
    policy = design.policy
    require(
        policy_of(policy).follows_the_paper,
        f"The bound is proved for the policy laal, not {policy.name}.",
    )
    require(
        all(design.shares.get(name) for name in design.loads),
        "The bound needs a share above 0 for every static cohort.",
    )
    require(
        hours > policy.window_hours,
        f"The bound needs a period longer than one window of {policy.window_hours} hours.",
    )
    require(
        min(policy.weights.values()) >= 0,
        "The bound needs a reward that is never below 0, and policy.reward has a negative weight.",
    )
    volumes = head_hours.groupby("query")["searches"].sum()
    for query in volumes.sort_values(ascending=False, kind="stable").index:
        cells = head_hours[head_hours["query"] == query]
        if not cells["greatest_reward"].any():
            yield Gap(
                "unrewarded", "One of the busiest queries earned nothing, so it has no bound."
            )
            continue
        facts = measure(cells, hours, design)
        shown = ("support_lower", "support_upper", "reward_scale", "variation_budget")
        figures = {name: getattr(facts, name) for name in shown}
        for name, value in (figures | bound_terms(facts, design) | tuning(facts, design)).items():
            yield Estimate("regret_bound", name, design.adaptive, value, query, n=facts.searches)


def measure(cells: pd.DataFrame, hours: int, design: Design) -> QueryFacts:
    """Measures the theorem's quantities from one query's rows of `fct_head_hours`."""
    window, enough = design.policy.window_hours, max(design.policy.min_searches, 1)
    age = cells["search_hour"] - cells["search_hour"].min()
    hourly = cells["searches"].groupby(age).sum().reindex(range(age.max() + 1), fill_value=0)
    in_window = age.map(hourly.rolling(window).sum().shift())
    is_warm, is_greedy = age >= window, in_window >= enough
    adaptive = cells["searches"] * (cells["cohort"] == design.adaptive)
    is_challenger = cells["cohort"] == design.challenger

    searches, scale = int(cells["searches"].sum()), float(cells["greatest_reward"].max())
    seen = {name: cells["searches"][cells["cohort"] == name].sum() for name in design.loads}
    shares = _static_shares(design)
    return QueryFacts(
        searches=searches,
        hours=hours,
        warm_up_searches=int(cells["searches"][~is_warm].sum()),
        greedy_searches=int(adaptive[is_greedy].sum()),
        fallback_searches=int(adaptive[is_warm & ~is_greedy].sum()),
        smallest_window=int(min(in_window[is_greedy], default=0)),
        largest_window=int(max(in_window[is_greedy], default=0)),
        support_lower=float(min(1, *(seen[name] / searches / shares[name] for name in shares))),
        support_upper=float(max(1, sum(seen.values()) / searches / sum(shares.values()))),
        reward_scale=scale,
        variation_budget=_variation(cells.assign(block=age // window), design) / scale,
        challenger_searches=int(cells["searches"][is_warm & is_challenger].sum()),
    )


def bound_terms(facts: QueryFacts, design: Design) -> dict[str, float]:
    """Returns `alpha` where it is finite, and the terms and their sum where it is below 1."""
    shares, policy = _static_shares(design), design.policy
    arms, searches, greedy = len(shares), facts.searches, facts.greedy_searches
    expected_in_arm = facts.support_lower * min(shares.values()) * facts.smallest_window
    if not expected_in_arm:
        return {}
    alpha = sqrt(2 * log(3 * arms * searches / ERROR_RATE) / expected_in_arm)
    if alpha >= 1:
        return {"alpha": alpha}
    fewest_in_arm = (1 - alpha) * expected_in_arm
    noise = sqrt(log(6 * arms * searches / ERROR_RATE) / (2 * fewest_in_arm))
    terms = {
        "warm_up": facts.warm_up_searches,
        "exploration": facts.support_upper * sum(shares.values()) * searches,
        "exploration_noise": sqrt(searches / 2 * log(3 / ERROR_RATE)),
        "estimation_noise": 2 * greedy * noise,
        "drift": 2 * facts.largest_window * facts.variation_budget,
        "tie_break": policy.tie_break / facts.reward_scale * (arms - 1) * greedy,
        "smoothing": 2 * policy.smoothing / fewest_in_arm * greedy,
        "fallback": facts.fallback_searches,
    }
    if design.challenger:
        terms["challenger"] = facts.challenger_searches
    return {"alpha": alpha, **terms, "bound": sum(terms.values())}


def tuning(facts: QueryFacts, design: Design) -> dict[str, float]:
    """Returns the corollaries' window at today's shares and static share, with constants of 1."""
    shares, lower, variation = _static_shares(design), facts.support_lower, facts.variation_budget
    if not (lower and variation):
        return {}
    support = lower * min(shares.values()) * facts.searches
    share = (len(shares) * variation / (facts.searches * lower * facts.support_upper**3)) ** (1 / 4)
    return {
        "suggested_window_hours": facts.hours / (support * variation**2) ** (1 / 3),
        "suggested_exploration_share": min(share, 1),
    }


def _static_shares(design: Design) -> dict[str, float]:
    """Returns each static cohort's share of the users in the experiment.

    The other users' searches enter no window.
    """
    return {name: design.shares[name] / design.assigned_share for name in design.loads}


def _variation(cells: pd.DataFrame, design: Design) -> float:
    """Adds up the greatest move of any arm's mean reward from each window to the next."""
    rewarded = cells.assign(reward=outcomes_of(cells, design)["reward"])
    on_arms = rewarded[rewarded["arm"].isin(list(design.loads.values()))]
    totals = on_arms.groupby(["block", "arm"])[["reward", "searches"]].sum()
    means = (totals["reward"] / totals["searches"]).unstack()
    return float(means.ffill().diff().abs().max(axis=1).sum())
