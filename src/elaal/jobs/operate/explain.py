"""Why the live table gives a query its load. Takes no lock."""

from pathlib import Path
from typing import Any

import numpy as np

from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.policy import laal, pooled
from elaal.policy.spellings import folder
from elaal.runs import arrived, window_counts
from elaal.runs.goals import kept_goals
from elaal.runs.record import Window
from elaal.runs.run import WINDOW_FILE, kept_decision, read_window
from elaal.store.exports import Exports, unpaused
from elaal_client.keys import query_key


def explain(home: Home, query: str) -> dict[str, Any]:
    live, key = Exports(home.exports).require_live(), query_key(query)
    decision = kept_decision(home, unpaused(live.version))
    if not (decision / WINDOW_FILE).exists():
        raise UnavailableError(
            f"The counts behind version {live.version} are gone from {decision}. The next "
            "`elaal run` keeps new ones."
        )
    window = read_window(decision)
    spellings = window_counts.spellings_of(home, decision, window, key)
    policy, counts = window.policy, window_counts.one_query(home, decision, window.arms, spellings)
    columns = {
        "ad_load": window.arms,
        "searches": counts.searches[0].tolist(),
        "mean_conversion": laal.smoothed_mean(counts.conversions.astype(float), counts, policy)[
            0
        ].tolist(),
        "mean_revenue": laal.smoothed_mean(counts.revenue, counts, policy)[0].tolist(),
        "score": laal.scores(counts, policy)[0].tolist(),
    }
    goal = next(iter(kept_goals(home, unpaused(live.version)).values()), None)
    goal = goal if policy.goal else None
    if policy.name == "pooled" and key in live.ad_loads:
        columns |= _pooled_estimates(decision, window, key, live.ad_loads[key], goal)
    return {
        "query": key,
        "ad_load": live.ad_loads.get(key, live.default_ad_load),
        "reason": "policy" if key in live.ad_loads else "default",
        "version": live.version,
        "paused": unpaused(live.version) != live.version,
        **({"spellings": spellings} if window.fold else {}),
        "policy": policy.model_dump(),
        **({"goal": goal} if goal else {}),
        "arms": [
            dict(zip(columns, arm, strict=True)) for arm in zip(*columns.values(), strict=True)
        ],
    }


def _pooled_estimates(
    decision: Path, window: Window, key: str, ad_load: int, goal: dict[str, Any] | None
) -> dict[str, Any]:
    """Worked out again from the kept counts, which spares every run the standard errors."""
    queries, history = window_counts.pooled_history(decision, window)
    beliefs = pooled.estimate(history, arrived.read(decision))
    weights, ad_price = (1, window.policy.revenue_weight), window.policy.tie_break
    if goal:
        weight, ad_price = goal["revenue_weight"], goal["ad_price"]
        weights = (0, 1) if weight is None else (1, weight)
    folding = folder(window.fold)
    query, arms = list(map(folding, queries)).index(folding(key)), np.array(window.arms)
    chosen = np.abs(arms - ad_load).argmin()
    covariance = beliefs.covariance(*weights)[..., query]
    variance = covariance.diagonal()
    gap_variance = variance + variance[chosen] - 2 * covariance[chosen]
    columns = {
        "estimated_conversion": beliefs.mean(1, 0)[:, query],
        "estimated_revenue": beliefs.mean(0, 1)[:, query],
        "estimated_score": beliefs.mean(*weights)[:, query] - ad_price * arms,
        "std_error": np.sqrt(np.maximum(variance, 0)),
        "gap_std_error": np.sqrt(np.maximum(gap_variance, 0)),
        "is_tried": beliefs.is_tried,
    }
    return {name: values.tolist() for name, values in columns.items()}
