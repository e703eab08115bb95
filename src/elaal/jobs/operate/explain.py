"""Why the live table gives a query its load. Takes no lock."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from elaal import hours
from elaal.errors import UsageError
from elaal.home import Home
from elaal.metrics import CONVERSION, REVENUE, Metric, Weights, weighted_sum
from elaal.policy.base import Policy, policy_of
from elaal.policy.counts import smoothed_mean
from elaal.runs.kept import estimates, window_counts
from elaal.runs.kept.goals import kept_goals
from elaal.runs.record import Window
from elaal.runs.run import CHALLENGER_FOLDER, damage_explained, kept_decision, read_window
from elaal.settings import PolicySettings
from elaal.store.exports import Exports, is_paused, unpaused
from elaal_client.keys import query_key
from elaal_client.rules import RuleBook
from elaal_client.table import Challenger, Table


def explain(home: Home, query: str, *, of_challenger: bool = False) -> dict[str, Any]:
    exports, key = Exports(home.exports), query_key(query)
    live = _narrowed(exports.require_live(), key)
    without_rules, book = exports.obeying(live, ()), RuleBook(live.rules, hours.now())
    served = _served(key, live, without_rules, book)
    challenger = None
    if live.challenger and without_rules.challenger:
        challenger = _served(key, live.challenger, without_rules.challenger, book)
        challenger = {"name": live.challenger.name, **challenger}
    decision = kept_decision(home, unpaused(live.version))
    if of_challenger:
        served, decision = _challengers_own(challenger, decision / CHALLENGER_FOLDER)
    with damage_explained(decision):
        window = read_window(decision)
        spellings = window_counts.spellings_of(home, decision, window, key)
        counts = window_counts.one_query(home, decision, window, spellings)
    settings, policy = window.policy, policy_of(window.policy)
    means = {m: smoothed_mean(totals, counts, settings)[0] for m, totals in counts.totals.items()}
    columns = {
        "ad_load": window.arms,
        "searches": counts.searches[0].tolist(),
        **_with_reward("mean", means, settings),
        "score": policy.explain(counts)[0].tolist(),
    }
    goals = list(kept_goals(home, live.version).values())
    goal = goals[-1 if of_challenger else 0] if settings.goal and goals else None
    trust = None
    if policy.pools_queries and served["without_rules"]["reason"] == "policy":
        with damage_explained(decision):
            pooled_columns, trust = _pooled_estimates(
                decision, window, key, served["ad_load"], goal
            )
        columns |= pooled_columns
    lowest, highest = book.bounds(key)
    rule = {"min_ad_load": lowest, "max_ad_load": highest, "without_it": served["without_rules"]}
    return {
        "query": key,
        "ad_load": served["ad_load"],
        "reason": served["reason"],
        "version": live.version,
        "paused": is_paused(live),
        **({"spellings": spellings} if window.fold else {}),
        "policy": settings.model_dump(),
        **({"reward": _reward(window)} if settings.reward else {}),
        **({"has_capped_revenue": True} if window.coverage.derived_metrics else {}),
        **({"goal": goal} if goal else {}),
        **({} if trust is None else {"expected_revenue_trust": trust}),
        **({} if lowest is None and highest is None else {"rule": rule}),
        **(
            {"challenger": {k: v for k, v in challenger.items() if k != "without_rules"}}
            if challenger
            else {}
        ),
        "arms": [
            dict(zip(columns, arm, strict=True)) for arm in zip(*columns.values(), strict=True)
        ],
    }


def policy_in(answer: dict[str, Any]) -> Policy[Any]:
    """Returns the policy that an answer of `explain` is about."""
    return policy_of(PolicySettings.model_validate(answer["policy"]))


def _reward(window: Window) -> dict[str, Any]:
    """Describes a stated reward: its currency if it is money, and its parts."""
    weights, labels = window.policy.weights, window.labels
    parts = [
        {"metric": str(metric), "weight": weight, "label": labels.part_of_reward(metric, weight)}
        for metric, weight in weights.items()
    ]
    return {"currency": labels.currency_of(weights), "parts": parts}


def _with_reward(
    prefix: str, means: Mapping[Metric, Any], policy: PolicySettings
) -> dict[str, Any]:
    """Returns a column by arm for each metric's mean, and for that of a stated reward."""
    reward = {"reward": weighted_sum(policy.weights, means)} if policy.reward else {}
    return {f"{prefix}_{name}": own.tolist() for name, own in [*means.items(), *reward.items()]}


def _narrowed(live: Table, key: str) -> Table:
    """Returns the table with only this query, so that no other is checked against the rules."""

    def own(table: Table | Challenger) -> dict[str, int]:
        return {key: table.ad_loads[key]} if key in table.ad_loads else {}

    challenger = live.challenger and live.challenger._replace(ad_loads=own(live.challenger))
    return live._replace(ad_loads=own(live), challenger=challenger)


def _served(
    key: str, table: Table | Challenger, without_rules: Table | Challenger, book: RuleBook
) -> dict[str, Any]:
    """Returns the query's load and its reason, and under `without_rules` the same without rules."""
    free = {
        "ad_load": without_rules.ad_loads.get(key, table.default_ad_load),
        "reason": "policy" if key in without_rules.ad_loads else "default",
    }
    load = book.apply(key, table.ad_loads.get(key, table.default_ad_load))
    reason = free["reason"] if load == free["ad_load"] else "rule"
    return {"ad_load": load, "reason": reason, "without_rules": free}


def _challengers_own(
    challenger: dict[str, Any] | None, decision: Path
) -> tuple[dict[str, Any], Path]:
    if challenger is None:
        raise UsageError("The live table has no challenger. Leave out --challenger.")
    if not decision.exists():
        raise UsageError(
            f"{challenger['name']} has learned nothing in this version: it is a hold-out, or waits "
            f"for its first table. It gives this query {challenger['ad_load']} ads. Leave out "
            "--challenger."
        )
    return challenger, decision


def _pooled_estimates(
    decision: Path, window: Window, key: str, ad_load: int, goal: dict[str, Any] | None
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """Returns the pooled estimates as columns by arm, and any trust in expected revenue."""
    means, covariances, is_tried, trust = estimates.of_query(decision, window, key)
    weights, ad_price = _weights_of_score(window.policy, goal)
    arms = np.array(window.arms)
    chosen = np.abs(arms - ad_load).argmin()
    covariance = weighted_sum({m: weight**2 for m, weight in weights.items()}, covariances)
    variance = covariance.diagonal()
    gap_variance = variance + variance[chosen] - 2 * covariance[chosen]
    score = weighted_sum(weights, means) - ad_price * arms
    if goal and goal["max_conversion_loss"] is not None:
        is_control = arms == goal["control_ad_load"]
        price = goal["conversion_price"] if window.policy.reward else weights[CONVERSION]
        score -= price * goal["allowance"] * means[CONVERSION][is_control] * ~is_control
    columns = {
        "estimated_score": score,
        "std_error": np.sqrt(np.maximum(variance, 0)),
        "gap_std_error": np.sqrt(np.maximum(gap_variance, 0)),
        "is_tried": np.array(is_tried),
    }
    estimated = _with_reward("estimated", means, window.policy)
    return estimated | {name: values.tolist() for name, values in columns.items()}, trust


def _weights_of_score(policy: PolicySettings, goal: dict[str, Any] | None) -> tuple[Weights, float]:
    """Returns the weights of the metrics in a score, and what it takes off for each ad."""
    weights = policy.weights
    if not goal:
        return weights, policy.tie_break
    if policy.reward:
        weights[CONVERSION] = weights.get(CONVERSION, 0) + goal["conversion_price"]
    elif goal["revenue_weight"] is None:
        weights = {CONVERSION: 0, REVENUE: 1}
    else:
        weights[REVENUE] = goal["revenue_weight"]
    return weights, goal["ad_price"]
