"""Why the live table gives a query its load. Takes no lock."""

from typing import Any

from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.pipeline import arm_means
from elaal.pipeline.run import WINDOW_FILE, kept_decision, read_window
from elaal.policy import laal
from elaal.serving.keys import query_key
from elaal.store.exports import Exports


def explain(home: Home, query: str) -> dict[str, Any]:
    live, key = Exports(home.exports).require_live(), query_key(query)
    decision = kept_decision(home, live.version)
    if not (decision / WINDOW_FILE).exists():
        raise UnavailableError(
            f"The counts behind version {live.version} are gone from {decision}. The next "
            "`elaal run` keeps new ones."
        )
    window = read_window(decision)
    policy, counts = window.policy, arm_means.one_query(decision, window.arms, key)
    columns = {
        "ad_load": window.arms,
        "searches": counts.searches[0].tolist(),
        "mean_conversion": laal.smoothed_mean(counts.conversions * 1.0, counts, policy)[0].tolist(),
        "mean_revenue": laal.smoothed_mean(counts.revenue, counts, policy)[0].tolist(),
        "score": laal.scores(counts, policy)[0].tolist(),
    }
    return {
        "query": key,
        "ad_load": live.ad_loads.get(key, live.default_ad_load),
        "reason": "policy" if key in live.ad_loads else "default",
        "version": live.version,
        "policy": policy.model_dump(),
        "arms": [
            dict(zip(columns, arm, strict=True)) for arm in zip(*columns.values(), strict=True)
        ],
    }
