"""Why the live table gives a query its load. Takes no lock."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from elaal import hours
from elaal.errors import UsageError
from elaal.home import Home
from elaal.jobs.operate.goals import live_goals
from elaal.metrics import CONVERSION, REVENUE, Metric, Weights, weighted_sum
from elaal.policy.base import Policy, policy_of
from elaal.policy.counts import smoothed_mean
from elaal.runs.kept import estimates, window_counts
from elaal.runs.kept.goals import as_counted
from elaal.runs.record import Window
from elaal.runs.run import CHALLENGER_FOLDER, damage_explained, kept_decision, read_window
from elaal.serving.loads import Loads
from elaal.settings import PolicySettings
from elaal.store.exports import Exports, is_paused, unpaused
from elaal.store.serving import Serving
from elaal_client.contexts import Context, value_in, values_in
from elaal_client.keys import query_key
from elaal_client.rules import Rule, RuleBook
from elaal_client.table import Challenger, Table, load_in


def explain(
    home: Home, query: str, *, of_challenger: bool = False, context: Context | None = None
) -> dict[str, Any]:
    """Returns the load that the query gets, and the evidence, which is from all of its searches.

    This is the output of `elaal explain --json`. While a pause or staleness sets the policy's table
    aside, `in_table` has that table's load, which is the one that the evidence is about. With a
    stated reward, `reward` has its `currency` and `parts`, and each entry of `arms` has `mean_` and
    `estimated_` keys for the reward and its metrics. `expected_revenue_trust` holds the fields of
    `guidance.Trust`, and `context_rules` the rules that bind the query only in some contexts.
    """
    exports, key = Exports(home.exports), query_key(query)
    serving = Serving.of(home, exports.require_live())
    live, is_stale = _narrowed(serving.loads.table, key), serving.state == "stale"
    chosen = _narrowed(serving.policys_table(exports), key)
    decision = kept_decision(home, unpaused(live.version))
    own_table = (of_challenger and live.challenger) or live
    if of_challenger:
        decision = _challengers_decision(key, live, decision / CHALLENGER_FOLDER)

    def outcome_in(table: Table, context: Context | None, is_stale: bool) -> dict[str, Any]:
        without_rules = table._replace(rules=()) if is_stale else exports.obeying(table, ())
        main, second = _both_served(key, context, table, without_rules, is_stale)
        return _outcome(second if of_challenger and second else main, second)

    outcome, in_table = outcome_in(live, None, is_stale), outcome_in(chosen, None, False)
    if context is not None:
        outcome = outcome_in(live, context, is_stale) | {
            "context": {name: value_in(context, name) for name in live.context_names},
            "matched_context": _whose_default(context, live, own_table),
            "without_context": outcome,
        }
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
    goals = list(live_goals(home, serving).values())
    goal = goals[-1 if of_challenger else 0] if settings.goal and goals else None
    trust = None
    if policy.pools_queries and _is_decided(key, exports.obeying(chosen, ()), of_challenger):
        with damage_explained(decision):
            pooled_columns, trust = _pooled_estimates(
                decision, window, key, in_table["ad_load"], goal
            )
        columns |= pooled_columns
    by_dimension = [
        {"context": dict(r.context), "min_ad_load": r.min_ad_load, "max_ad_load": r.max_ad_load}
        for r in rules_on(key, live)
        if r.context
    ]
    differing = list(_differing_contexts(key, live, own_table))
    return {
        "query": key,
        **outcome,
        "version": live.version,
        "paused": is_paused(live),
        "serving": serving.to_document(),
        **({} if serving.state == "table" else {"in_table": in_table}),
        **({"spellings": spellings} if window.fold else {}),
        "policy": settings.model_dump(),
        **({"reward": _reward(window)} if settings.reward else {}),
        **({"has_capped_revenue": True} if window.coverage.derived_metrics else {}),
        **({"goal": goal} if goal else {}),
        **({} if trust is None else {"expected_revenue_trust": trust}),
        **({"context_rules": by_dimension} if by_dimension else {}),
        **({"contexts": differing} if differing else {}),
        "arms": [
            dict(zip(columns, arm, strict=True)) for arm in zip(*columns.values(), strict=True)
        ],
    }


def rules_on(key: str, live: Table) -> list[Rule]:
    """Returns the rules in force that bind this query, in every context or in some."""
    now = hours.now()
    return [
        rule
        for rule in live.rules
        if RuleBook([rule._replace(context=())], now).bounds(key) != (None, None)
    ]


def about_the_table(answer: dict[str, Any]) -> dict[str, Any]:
    """Returns the answer with the load of the policy's table, without a context."""
    plain = answer.get("without_context", answer)
    own = answer.get("in_table", plain)
    of_table = {name: own[name] for name in ("ad_load", "reason", "rule") if name in own}
    return {k: v for k, v in (answer | plain).items() if k != "rule"} | of_table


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

    def only(loads: dict[str, int]) -> dict[str, int]:
        return {key: loads[key]} if key in loads else {}

    def own(table: Table | Challenger) -> dict[str, Any]:
        contexts = {v: c._replace(ad_loads=only(c.ad_loads)) for v, c in table.contexts.items()}
        return {"ad_loads": only(table.ad_loads), "contexts": contexts}

    challenger = live.challenger and live.challenger._replace(**own(live.challenger))
    return live._replace(**own(live), challenger=challenger)


def _both_served(
    key: str, context: Context | None, live: Table, without_rules: Table, is_stale: bool
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """Returns the load, its reason and its limits, in the table and in the challenger's."""
    book = RuleBook(live.rules, hours.now())
    values = () if context is None else values_in(context, live.dimensions)

    def served(table: Table | Challenger, unbound: Table | Challenger) -> dict[str, Any]:
        free = _chosen(key, values, unbound) | ({"reason": "stale"} if is_stale else {})
        load = book.apply(key, _chosen(key, values, table)["ad_load"], context)
        reason = free["reason"] if load == free["ad_load"] else "rule"
        limits = book.bounds(key, context)
        return {"ad_load": load, "reason": reason, "without_rules": free, "limits": limits}

    challenger = None
    if live.challenger and without_rules.challenger:
        own = served(live.challenger, without_rules.challenger)
        challenger = {"name": live.challenger.name, **own}
    return served(live, without_rules), challenger


def _chosen(key: str, values: tuple[str, ...], table: Table | Challenger) -> dict[str, Any]:
    load, is_listed = load_in(table, key, values)
    return {"ad_load": load, "reason": "policy" if is_listed else "default"}


def _whose_default(context: Context, live: Table, table: Table | Challenger) -> dict[str, str]:
    """Returns the longest start of the context that has a default load, or nothing."""
    values = values_in(context, live.dimensions)
    defaults = {start for start, own in table.contexts.items() if own.default_ad_load is not None}
    while values and values not in defaults:
        values = values[:-1]
    return dict(zip(live.dimensions, values, strict=False))


def _differing_contexts(
    key: str, live: Table, table: Table | Challenger
) -> Iterator[dict[str, Any]]:
    """Yields the contexts in which the query's load is not that of the next shorter context."""
    book = RuleBook(live.rules, hours.now())

    def served(values: tuple[str, ...]) -> dict[str, Any]:
        context = dict(zip(live.dimensions, values, strict=False))
        load = book.apply(key, _chosen(key, values, table)["ad_load"], context)
        return {"context": context, "ad_load": load}

    for values in sorted(table.contexts, key=lambda values: (len(values), values)):
        if (own := served(values))["ad_load"] != served(values[:-1])["ad_load"]:
            yield own


def _outcome(served: dict[str, Any], challenger: dict[str, Any] | None) -> dict[str, Any]:
    """Returns the fields of an answer that depend on the context."""
    outcome = {"ad_load": served["ad_load"], "reason": served["reason"]}
    if served["limits"] != (None, None):
        limits = dict(zip(("min_ad_load", "max_ad_load"), served["limits"], strict=True))
        outcome["rule"] = limits | {"without_it": served["without_rules"]}
    if challenger:
        outcome["challenger"] = {name: challenger[name] for name in ("name", "ad_load", "reason")}
    return outcome


def _is_decided(key: str, without_rules: Table, of_challenger: bool) -> bool:
    """Returns whether the policy itself chose a load for this query."""
    return key in ((of_challenger and without_rules.challenger) or without_rules).ad_loads


def _challengers_decision(key: str, live: Table, decision: Path) -> Path:
    if live.challenger is None:
        raise UsageError("The live table has no challenger. Leave out --challenger.")
    if not decision.exists():
        load = Loads(live, hours.now()).of(key, of_challenger=True)
        raise UsageError(
            f"The challenger {live.challenger.name} gives this query an ad load of {load}. There "
            "are no figures behind that, because it is a hold-out or has no table of its own yet. "
            "Leave out --challenger."
        )
    return decision


def _pooled_estimates(
    decision: Path, window: Window, key: str, ad_load: int, goal: dict[str, Any] | None
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """Returns the pooled estimates as columns by arm, and any trust in expected revenue.

    Each `estimated_` column is a mean per search, today. The policy takes the load with the highest
    `estimated_score`. Under a goal, that score uses the weight arrived at and conversions as the
    goal counts them, and a few queries take another load so that the goal is met closely.

    Much of `std_error` is uncertainty about the query's level, which moves all loads together.
    `gap_std_error` is that of the gap to the chosen load, and a gap under twice that is a close
    call. Both take the metrics as independent. `is_tried` says whether any query had a search at
    the load.
    """
    means, covariances, is_tried, trust = estimates.of_query(decision, window, key)
    weights, ad_price = _weights_of_score(window.policy, goal)
    arms = np.array(window.arms)
    chosen = np.abs(arms - ad_load).argmin()
    covariance = weighted_sum({m: weight**2 for m, weight in weights.items()}, covariances)
    variance = covariance.diagonal()
    gap_variance = variance + variance[chosen] - 2 * covariance[chosen]
    counted = as_counted(goal, means, window.arms) if goal else means
    score = weighted_sum(weights, counted) - ad_price * arms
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
