"""Hours of a pause, of a closed gate or of an ignored table give no verdict."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from elaal.home import Home
from elaal.hours import hour_of
from elaal.quality.adherence import Tally
from elaal.store import adherence
from tests.support import T

pytestmark = pytest.mark.system

COHORTS = {
    "static": {"C": {"ad_load": 1, "share": 0.1}, "T2": {"ad_load": 2, "share": 0.1}},
    "adaptive": {"share": 0.8},
    "challenger": {"name": "HOLD", "share": 0.4, "policy": {"name": "fixed", "default_ad_load": 2}},
}
PAUSED_AT, RESUMED_AT = T - timedelta(hours=40), T - timedelta(hours=10)


def searches(first, last, *, is_paused=False):
    """The policy earns a fifth more than the other cohorts, unless it is paused."""
    random, hours = np.random.default_rng(hour_of(first)), (last - first) / timedelta(hours=1)
    count = int(300 * hours)
    user = random.integers(0, 10**6, count)
    cohort = pd.Series(np.repeat(["C", "T2", "LAAL", "HOLD"], [1, 1, 4, 4])[user % 10])
    converts = random.random(count) < np.where((cohort == "LAAL") & (not is_paused), 0.6, 0.5)
    return pd.DataFrame(
        {
            "search_id": [f"{first}-{number}" for number in range(count)],
            "user_id": user.astype(str),
            "timestamp": first + pd.to_timedelta(random.uniform(0, hours, count), unit="h"),
            "query": "maps",
            "cohort": cohort,
            "ad_load": cohort.map({"C": 1, "T2": 2}).fillna(1 if is_paused else 2).astype(int),
            "conversion": converts.astype(int),
            "revenue": 20 * converts,
        }
    )


def written(home, report):
    folder = home.root / "reports" / report / "latest"
    return (folder / "index.html").read_text(), json.loads((folder / "results.json").read_text())


def effect(results):
    wanted = {"analysis": "relative_effect", "outcome": "conversion", "group": "HOLD"}
    return next(e["estimate"] for e in results["estimates"] if wanted.items() <= e.items())


def true_effect(rows):
    means = rows.groupby(["cohort", "user_id"])["conversion"].sum().groupby("cohort").mean()
    return pytest.approx(means["LAAL"] / means["HOLD"] - 1)


def test_a_pause_then_a_broken_feed_then_an_ignored_table(home, set_clock):
    event = {"from": "2026-03-02", "to": "2026-03-02", "why": "Spring sale"}
    home.configure(
        cohorts=COHORTS, policy={"default_ad_load": 2}, publish={"known_events": [event]}
    )
    before, after = searches(T - timedelta(hours=72), PAUSED_AT), searches(RESUMED_AT, T)
    before.to_parquet(home.logs / "before.parquet")
    set_clock(PAUSED_AT)
    home.run(as_of=PAUSED_AT)
    home.command("pause", "--load", 1)
    set_clock(RESUMED_AT - timedelta(hours=5))
    home.command("resume")
    set_clock(RESUMED_AT)
    searches(PAUSED_AT, RESUMED_AT, is_paused=True).to_parquet(home.logs / "paused.parquet")
    home.run(as_of=RESUMED_AT)
    set_clock(T)
    after.to_parquet(home.logs / "after.parquet")
    home.run()
    report = home.command("report", "--json").json

    counted = pd.concat([before, after])
    for page, results in (written(home, "hourly"), written(home, "full")):
        assert effect(results) == true_effect(counted)
        assert (
            "2026-03-03 08:00 to 2026-03-04 14:00 UTC are left out of the verdict, because the "
            "policy was paused at 1 ad"
        ) in page
    assert ">Paused</text>" in page
    assert ">Known event</text>" in page
    assert report["verdict"].startswith("The policy earned more than always showing 2 ads")
    by_analysis = {e["analysis"]: e for e in report["estimates"] if e["outcome"] == "reward"}
    total, month = (by_analysis[name]["estimate"] for name in ("gain_total", "gain_per_30_days"))
    assert month == pytest.approx(total / 0.4 * 30 * 24 / 42)

    set_clock(later := T + timedelta(hours=6))
    broken = searches(T, later)
    broken.assign(revenue=1000 * broken["revenue"]).to_parquet(home.logs / "broken.parquet")
    (reason,) = home.run(as_of=later, expect=3).json["gates"]
    page, results = written(home, "hourly")
    assert "<h1>This window gives no verdict.</h1>" in page
    assert f'<p role="alert">{reason[:30]}' in page
    assert "window_effect" not in {estimate["analysis"] for estimate in results["estimates"]}

    hours = range(hour_of(T) - 24, hour_of(later))
    ignored = dict.fromkeys(hours, Tally(missed=30))
    adherence.record(Home(home.root), ignored, dict.fromkeys(hours, ""))
    report = home.command("report", "--json", "--from", "2026-03-04", "--to", "2026-03-04").json
    assert report["verdict"].startswith("There is no verdict, while the backend ignores the table")
    assert "table_ignored" in report["warning_codes"]
    assert report["days_to_verdict"] is None
    assert "ignored the table" in report["skipped"]["gain_total"]
