"""What the real commands say of logs that are well formed and misleading."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.support import Deployment, T

pytestmark = pytest.mark.system

LOADS = {"C": 1, "T2": 2, "LAAL": 2}
SHARES = {"C": 0.25, "T2": 0.25, "LAAL": 0.5}
COHORTS = {
    "static": {name: {"ad_load": LOADS[name], "share": SHARES[name]} for name in ("C", "T2")},
    "adaptive": {"share": SHARES["LAAL"]},
}
CLAIMS = re.compile(
    "earns (more|less)|gained|gave up|earned (the most|more|less|a reward)|is better|The best fixed"
    "|The policy earned|(rising|falling) trend|always.valid|is lost a search"
)
ASSUMPTION = "assumes random assignment"


def searches(users, hours_ago):
    """One search for each entry of `users`. The load has no effect on its outcomes."""
    random = np.random.default_rng(0)
    cohort = pd.Series(np.array(["C", "T2", "LAAL", "LAAL"])[users % 4])
    converts = random.random(len(users)) < 0.5
    return pd.DataFrame(
        {
            "search_id": np.arange(len(users)).astype(str),
            "user_id": users.astype(str),
            "timestamp": T - pd.to_timedelta(hours_ago, unit="h"),
            "query": "maps",
            "cohort": cohort,
            "ad_load": cohort.map(LOADS),
            "conversion": converts.astype(int),
            "revenue": 20 * converts,
        }
    )


def home_with(rows, folder, **settings):
    home = Deployment(folder)
    home.configure(cohorts=COHORTS, **settings)
    rows.to_parquet(home.logs / "log.parquet")
    home.run()
    return home


def written(home, report):
    folder = home.root / "reports" / report / "latest"
    return (folder / "index.html").read_text(), json.loads((folder / "results.json").read_text())


@pytest.fixture(scope="module")
def lost(tmp_path_factory):
    """15% of the static users are missing from four days of logs."""
    random = np.random.default_rng(1)
    users = np.arange(20_000)
    users = np.repeat(users[(users % 4 > 1) | (random.random(len(users)) > 0.15)], 2)
    rows = searches(users, random.choice(range(1, 97, 5), len(users)))
    return home_with(rows, tmp_path_factory.mktemp("lost"), policy={"default_ad_load": 1})


@pytest.mark.parametrize(
    ("command", "report"),
    [
        (["status"], "hourly"),
        (["report"], "full"),
        (["replay", "--set", "policy.min_searches=1000000"], "replay"),
    ],
)
def test_with_lost_users_no_page_has_a_verdict(lost, command, report):
    said = lost.command(*command).out
    page, results = written(lost, report)
    assert "<h1>The cohorts cannot be compared" in page
    assert "Check that the shares in elaal.yaml are those served" in page
    assert page.count(ASSUMPTION) == 1
    assert not CLAIMS.search(page + said)
    assert "who comes back" not in page
    for analysis in ("relative_effect", "confidence_sequence"):
        assert "sample ratio test failed" in results["skipped"][analysis]
        assert analysis not in {estimate["analysis"] for estimate in results["estimates"]}
    assert {verdict["finding"] for verdict in results.get("verdicts", [])} <= {"cannot_tell"}
    assert report == "replay" or '<p role="alert">Sample ratio mismatch' in page


def test_with_lost_users_nothing_is_suggested(lost):
    said = lost.command("calibrate").out
    assert said.startswith("The cohorts cannot be compared")
    assert "policy.default_ad_load: no suggestion" in said
    assert ASSUMPTION in said


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    """Five weeks, in which 40% of static users never return, with a crawler and an outage."""
    random = np.random.default_rng(2)
    users = np.arange(24_000)
    first = np.where(users < 12_000, 28 * 24, 0) + 1 + random.integers(0, 7 * 24, len(users))
    returns = (users < 12_000) & ((users % 4 > 1) | (random.random(len(users)) > 0.4))
    later = random.integers(1, 28 * 24 + 1, returns.sum())
    rows = searches(np.append(users, users[returns]), np.append(first, later))
    crawler = searches(np.full(121, 10**6), np.full(121, 5)).assign(search_id=range(-121, 0))
    outage = {
        "from": "2026-03-03T10:00Z",
        "to": "2026-03-03T16:00Z",
        "why": "<b>billing</b> {{ 1 }}",
    }
    home = home_with(
        pd.concat([rows, crawler.astype({"search_id": str})]),
        tmp_path_factory.mktemp("long"),
        policy={"default_ad_load": 1},
        logs={"exclude": [outage]},
    )
    counted = rows[~rows["timestamp"].between(outage["from"], outage["to"], inclusive="left")]
    return counted, home.command("report", "--json").json, home


def test_an_effect_on_who_comes_back_is_a_finding_and_totals_lead(long_run):
    _, report, home = long_run
    page, _ = written(home, "full")
    assert report["verdict"].startswith("The policy earned more than always showing 1 ad")
    assert "The ad load affects who comes back" in page
    assert "fewer users returned in C and T2" in page
    assert "These compare IPW totals" in page


def test_after_day_28_the_headline_keeps_its_first_day(long_run):
    rows, report, home = long_run
    page, _ = written(home, "full")
    assert report["period"] == {"from": "2026-02-05", "to": "2026-03-04"}
    assert report["verdict_period"] == {"from": "2026-01-29", "to": "2026-03-04"}
    assert "always valid" in page
    assert "keeps its first day, 2026-01-29" in page
    totals = rows.groupby("cohort")["revenue"].sum() / pd.Series(SHARES)
    wanted = {"analysis": "confidence_sequence", "outcome": "revenue", "group": "C"}
    (effect,) = (e for e in report["estimates"] if wanted.items() <= e.items())
    assert effect["estimate"] == pytest.approx(totals["LAAL"] / totals["C"] - 1)


@pytest.mark.parametrize("report", ["hourly", "full"])
def test_reports_say_what_they_leave_out(long_run, report):
    page, _ = written(long_run[2], report)
    assert "2026-03-03 10:00 to 2026-03-03 16:00 UTC (&lt;b&gt;billing&lt;/b&gt; {{ 1 }})" in page
    assert "Set aside as bots: 121 searches" in page


def test_a_day_with_excluded_hours_is_in_no_daily_series(long_run):
    days = {e["group"] for e in long_run[1]["estimates"] if e["analysis"] == "daily"}
    assert days & {"2026-03-02", "2026-03-03", "2026-03-04"} == {"2026-03-02", "2026-03-04"}
