"""The real reports on logs with two adaptive cohorts, of which the challenger earns more."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import Deployment, T

pytestmark = pytest.mark.system

LOADS = {"C": 1, "T2": 2}
COHORTS = {
    "static": {name: {"ad_load": load, "share": 0.2} for name, load in LOADS.items()},
    "adaptive": {"share": 0.6},
    "challenger": {"name": "NEW", "share": 0.3},
}


@pytest.fixture(scope="module")
def searches():
    random, count = np.random.default_rng(0), 20_000
    user = random.integers(0, 8000, count)
    cohort = pd.Series(np.repeat(["C", "T2", "LAAL", "NEW"], [2, 2, 3, 3])[user % 10])
    hours_ago = random.uniform(0.01, 95.99, count)
    cohort[(user % 1000 == 4) & (hours_ago < 30)] = "NEW"
    converts = random.random(count) < np.where(cohort == "NEW", 0.7, 0.5)
    return pd.DataFrame(
        {
            "search_id": np.arange(count).astype(str),
            "user_id": user.astype(str),
            "timestamp": T - pd.to_timedelta(hours_ago, unit="h"),
            "query": random.choice(["maps", "news", "mail"], count),
            "cohort": cohort,
            "ad_load": cohort.map(LOADS | {"LAAL": 1, "NEW": 2}),
            "conversion": converts.astype(int),
            "revenue": 20 * converts,
        }
    )


@pytest.fixture(scope="module")
def deployment(searches, tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("challenger"))
    home.configure(cohorts=COHORTS, policy={"default_ad_load": 1})
    searches.to_parquet(home.logs / "log.parquet")
    home.run()
    return home


@pytest.fixture(scope="module")
def report(deployment):
    return deployment.command("report", "--json").json


def estimates(results, analysis, outcome, key):
    wanted = [
        e for e in results["estimates"] if (e["analysis"], e["outcome"]) == (analysis, outcome)
    ]
    return {e[key]: e["estimate"] for e in reversed(wanted)}


def gain_per_user(searches):
    means = searches.groupby(["cohort", "user_id"])["conversion"].sum().groupby("cohort").mean()
    return pytest.approx(means["NEW"] / means["LAAL"] - 1)


def test_the_hourly_report_opens_with_the_two(deployment, searches):
    folder = deployment.root / "reports" / "hourly" / "latest"
    page = (folder / "index.html").read_text()
    assert "<h1>In this window, the challenger NEW earned more reward than LAAL.</h1>" in page
    assert "always valid" not in page
    results = json.loads((folder / "results.json").read_text())
    window = searches[searches["timestamp"] >= T - pd.Timedelta(hours=72)]
    assert estimates(results, "relative_effect", "reward", "term") == {"NEW": gain_per_user(window)}


def test_so_does_the_full_report(report, searches):
    assert "the policy's gain over always showing 1 ad could be" in report["verdict"]
    assert "The challenger NEW earns more reward than the policy." in report["answer"]
    assert estimates(report, "relative_effect", "reward", "term")["NEW"] == gain_per_user(searches)


def test_a_user_in_both_is_reported(report, searches):
    both = (searches.groupby("user_id")["cohort"].nunique() == 2).sum()
    assert f"({both} of LAAL, {both} of NEW)" in " ".join(report["warnings"])


def test_each_is_analysed_apart(report):
    def of_each(analysis, outcome, key="term"):
        return estimates(report, analysis, outcome, key)

    assert of_each("cohort_invariance", "conversion") == pytest.approx(
        {"LAAL": 0, "NEW": 0.2}, abs=0.03
    )
    assert of_each("empirical_regret", "reward") == pytest.approx(
        {"LAAL": 0, "NEW": -0.24}, abs=0.04
    )
    assert of_each("stability_trend", "revenue", "group") == pytest.approx(
        {None: 1, "NEW": 1.4}, abs=0.1
    )
    assert of_each("challenger_ad_loads", "share") == {"1": 0, "2": 1}
    loads = of_each("ad_load_distribution", "share")
    assert (loads["1"], loads["2"]) == (1, 0)
    assert 0 < loads["fallback"] < 0.05
