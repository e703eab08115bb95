"""All that the tab shows of one query, and the queries whose text contains it."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from elaal.console.tab.charts import HourChart, Reward, reward_chart
from elaal.console.tab.load_history import load_chart
from elaal.home import Home
from elaal.jobs.operate.explain import about_the_table, explain, policy_in, rules_on
from elaal.jobs.operate.goals import live_goal_sentences
from elaal.metrics import Weights, total_of
from elaal.policy.base import Policy
from elaal.report.claims import capped_revenue_clause
from elaal.report.rewards import earnings, score_style
from elaal.report.words import Style
from elaal.runs.kept import query_history, window_counts
from elaal.runs.run import kept_decision
from elaal.store.exports import unpaused
from elaal.store.serving import Serving
from elaal_client.keys import query_key
from elaal_client.rules import Rule

_MATCHES_LISTED = 10
_FEWEST_HOURS = 5
_ERRORS_IN_A_MARGIN = NormalDist().inv_cdf(0.975)


class Match(NamedTuple):
    query: str
    searches: int | None
    """The query's searches in the window, or None for a rare query."""
    ad_load: int


@dataclass(frozen=True)
class Found:
    served: dict[str, Any]
    """The answer of `explain`."""
    answer: dict[str, Any]
    """The same with the load of the policy's table, which the evidence is about."""
    policy: Policy[Any]
    earnings: tuple[list[str], list[list[str]]]
    """The headings and rows of what each load earns: for a stated reward, by any estimates."""
    score_style: Style
    on_revenue: str
    """How capped revenue counts, where logs have it."""
    rules: list[Rule]
    context_rules: list[Rule]
    goal: list[str]
    rewards: Markup | None
    over_time: HourChart | None
    matches: list[Match]
    more_matches: int


def look_up(home: Home, serving: Serving, query: str) -> Found:
    served, key, live, loads = explain(home, query), query_key(query), serving.live, serving.loads
    answer = about_the_table(served)
    decision = kept_decision(home, unpaused(live.version))
    searches = window_counts.busy_searches(decision)
    policy, is_estimated = policy_in(answer), "estimated_score" in answer["arms"][0]
    weights = policy.settings.weights
    if is_estimated:
        scores = _pooled_scores(answer)
    elif spellings := searches.keys() & answer.get("spellings", [key]):
        counts = query_history.counts_by_hour(home, decision, spellings, weights)
        scores = _own_scores(answer, standard_errors(counts, weights))
    else:  # a rare query's few hours would give no interval worth reading them again for
        scores = _own_scores(answer, {})
    rewards = [
        Reward(load, score, margin, load == answer["ad_load"], load == loads.rules.apply(key, load))
        for load, score, margin in scores
    ]
    listed = {*live.ad_loads, *(live.challenger.ad_loads if live.challenger else ())}
    if answer["paused"]:  # a pause's table lists only the queries that have rules
        listed |= searches.keys()
    others = {other for other in listed if key in other and other != key}
    busiest = heapq.nsmallest(_MATCHES_LISTED, others, key=lambda q: (-searches.get(q, 0), q))
    rules = rules_on(key, live)
    served_load = None if serving.is_ignored else served["ad_load"]
    return Found(
        served=served,
        answer=answer,
        policy=policy,
        earnings=earnings(answer, "estimated" if is_estimated and "reward" in answer else "mean"),
        score_style=score_style(answer),
        on_revenue=capped_revenue_clause(policy.settings) * answer.get("has_capped_revenue", 0),
        rules=[rule for rule in rules if not rule.context],
        context_rules=[rule for rule in rules if rule.context],
        goal=live_goal_sentences(answer["goal"])[:2] if "goal" in answer else [],
        rewards=reward_chart(rewards, served_load) if rewards else None,
        over_time=load_chart(home, serving, key),
        matches=[Match(other, searches.get(other), loads.of(other)) for other in busiest],
        more_matches=len(others) - len(busiest),
    )


def standard_errors(counts: pd.DataFrame, weights: Weights) -> dict[int, float]:
    """Returns the standard error of each arm's mean reward, from how its hours scatter.

    Arms with few hours are left out.
    A thin arm may happen to have earned nothing, so none is taken to vary less than all together.
    """
    reward = total_of(weights, counts.get)
    scatter = {}
    for arm, cells in counts.assign(reward=reward).groupby("arm"):
        searches, total = cells["searches"], cells["searches"].sum()
        residuals = cells["reward"] - searches * cells["reward"].sum() / total
        if len(cells) >= _FEWEST_HOURS:
            freedom = total - (searches**2).sum() / total
            scatter[int(str(arm))] = (residuals**2).sum(), freedom, total
    if not any(squares for squares, _, _ in scatter.values()):
        return {}
    squares, freedom, _ = map(sum, zip(*scatter.values(), strict=True))
    return {arm: sqrt(max(s / f, squares / freedom) / n) for arm, (s, f, n) in scatter.items()}


def _own_scores(
    answer: dict[str, Any], errors: dict[int, float]
) -> Iterator[tuple[int, float, float | None]]:
    for arm in answer["arms"]:
        if arm["searches"]:
            error = errors.get(arm["ad_load"])
            yield arm["ad_load"], arm["score"], error and _ERRORS_IN_A_MARGIN * error


def _pooled_scores(answer: dict[str, Any]) -> Iterator[tuple[int, float, float | None]]:
    """Yields each tried load with its score, and the margin of its gap to the chosen load.

    Most of a pooled score's error is shared by all loads, and says nothing of their order.
    """
    for arm in answer["arms"]:
        if arm["is_tried"]:
            yield arm["ad_load"], arm["estimated_score"], _ERRORS_IN_A_MARGIN * arm["gap_std_error"]
