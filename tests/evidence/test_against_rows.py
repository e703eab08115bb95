"""The report, made by the real pipeline, against pyfixest, statsmodels and pandas on raw rows."""

import json
from collections import Counter
from hashlib import md5

import numpy as np
import pandas as pd
import pyfixest
import pytest
import statsmodels.formula.api as smf

from benchmarks.trials import Log, verdict_rows
from elaal.evidence.design import Design
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.headline import relative_effects
from elaal.settings import Settings
from tests.evidence import experiment
from tests.evidence.experiment import DEFAULT, ENOUGH, LOADS, SHARES, WINDOW

OUTCOMES = ["revenue", "conversion", "reward"]
COMPLETE_DAYS = range(6)

pytestmark = pytest.mark.filterwarnings("ignore:.*singleton fixed effect", "ignore:The inplace")


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.fixture(scope="module")
def found(report):
    def one(analysis, outcome, term, group=None):
        key = {"analysis": analysis, "outcome": outcome, "term": term, "group": group}
        (estimate,) = (e for e in report["estimates"] if key.items() <= e.items())
        return estimate

    return one


@pytest.fixture(scope="module")
def period(searches):
    rows = searches.query("day >= 0 and cohort != 'OUT'")
    halves = [int(md5(f"person-{user}".encode()).hexdigest()[14], 16) % 2 for user in rows["user"]]
    return rows.assign(half=halves)


@pytest.fixture(scope="module")
def users(period):
    totals = period.assign(searches=1).groupby(["cohort", "user"])[[*OUTCOMES, "searches"]].sum()
    return totals.reset_index()


@pytest.fixture(scope="module")
def segments(period):
    rates = period.query("cohort == 'C'").groupby("query")["ad_conversion"].mean()
    advertised = rates[period.groupby("query")["ad_conversion"].sum()[rates.index] > 0]
    ranked, third = advertised.sort_values(kind="stable").index, round(len(advertised) / 3)
    return {"low": ranked[:third], "medium": ranked[third:-third], "high": ranked[-third:]}


@pytest.fixture(scope="module")
def engagement(period, users):
    active = period[period["day"].isin(COMPLETE_DAYS)].groupby(["day", "cohort"])["user"].nunique()
    return (active / users.groupby("cohort").size()).rename("rate").reset_index()


def assert_matches_pyfixest(formula, rows, regressors, vcov, estimate_of):
    """`regressors` are the columns of the formula's `X`, by the key that `estimate_of` takes."""
    columns = {f"x{i}": values.astype(float) for i, values in enumerate(regressors.values())}
    fit = pyfixest.feols(formula.replace("X", "+".join(columns)), rows.assign(**columns), vcov=vcov)
    table = fit.tidy()[["Estimate", "Std. Error", "2.5%", "97.5%", "Pr(>|t|)"]]
    for key, column in zip(regressors, columns, strict=True):
        ours = [
            estimate_of(key)[k] for k in ("estimate", "std_error", "ci_low", "ci_high", "p_value")
        ]
        assert ours == close(table.loc[column].tolist()), key
        assert estimate_of(key)["n"] == fit._N


def test_every_analysis_ran_on_the_days_since_the_launch(report):
    assert report["skipped"] == {}
    assert report["period"] == {"from": "2026-02-04", "to": "2026-02-10"}
    assert report["history"] == {"from": "2026-02-01", "to": "2026-02-03"}
    assert any("seen in two cohorts" in warning for warning in report["warnings"])


def test_summary(found, period, users, engagement):
    for cohort, own in users.groupby("cohort"):
        expected = {
            "users": len(own),
            "searches": own["searches"].sum(),
            "ad_load": period["shown"][period["cohort"] == cohort].mean(),
            "daily_engagement": engagement["rate"][engagement["cohort"] == cohort].mean(),
        } | {f"{outcome}_per_user": own[outcome].mean() for outcome in [*OUTCOMES, "searches"]}
        assert {o: found("cohort_summary", o, cohort)["estimate"] for o in expected} == close(
            expected
        )


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_ipw_totals(found, users, outcome):
    for cohort, share in SHARES.items():
        own, ours = users[outcome][users["cohort"] == cohort], found("ipw_total", outcome, cohort)
        assert ours["estimate"] == close(own.sum() / share)
        assert ours["std_error"] ** 2 == close((1 - share) / share**2 * (own**2).sum())
    assert found("ipw_total", outcome, "e-LAAL")["estimate"] == close(users[outcome].sum())


@pytest.mark.parametrize("outcome", [*OUTCOMES, "searches"])
@pytest.mark.parametrize(
    ("analysis", "base"), [("effect_vs_control", "C"), ("effect_vs_adaptive", "LAAL")]
)
def test_user_level_effects(found, users, outcome, analysis, base):
    x = {name: (users["cohort"] == name) | (name == base) for name in SHARES}
    assert_matches_pyfixest(
        f"{outcome} ~ X - 1", users, x, "HC1", lambda name: found(analysis, outcome, name)
    )


@pytest.fixture(scope="module")
def adjusted(period):
    """Each search's outcomes, less what its query earned above the mean in the other half."""
    rows = period.copy()
    for outcome in OUTCOMES:
        surplus = period[outcome] - period[outcome].mean()
        cells = surplus.groupby([period["query"], 1 - period["half"]]).agg(["sum", "size"])
        offsets = (cells["sum"] / (cells["size"] + 50))[cells["size"] >= 10]
        own = offsets.reindex(pd.MultiIndex.from_frame(period[["query", "half"]])).fillna(0)
        rows[outcome] -= own.to_numpy() - own.mean()
    return rows.assign(person=rows["cohort"] + rows["user"].astype(str))


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_effects_per_search_with_errors_by_user(report, found, adjusted, outcome):
    pairs, same = (
        [(e["term"], e["group"]) for e in report["estimates"] if e["analysis"] == analysis]
        for analysis in ("relative_effect", "relative_effect_per_search")
    )
    assert pairs == same
    for pair in set(pairs):
        sides = (adjusted[adjusted["cohort"] == name] for name in pair)
        a, b = (
            pyfixest.feols(f"{outcome} ~ 1", s, {"CRV1": "person"}).tidy().iloc[0] for s in sides
        )
        ratio = a["Estimate"] / b["Estimate"]
        error = ratio * np.hypot(*(fit["Std. Error"] / fit["Estimate"] for fit in (a, b)))
        ours = found("relative_effect_per_search", outcome, *pair)
        assert [ours["estimate"] + 1, ours["std_error"]] == close([ratio, error])


def test_the_benchmarks_sum_searches_as_the_models_do(found, period):
    cohort, names = pd.factorize(period["cohort"])
    person, query = period.groupby(["cohort", "user"]).ngroup(), pd.factorize(period["query"])[0]
    columns = (person, period["half"], query, cohort, period["conversion"], period["revenue"])
    rows = verdict_rows(Log(*map(np.asarray, columns)), list(names))
    design = Design.on(experiment.LAUNCH.date(), Settings(**experiment.SETTINGS))
    for theirs in relative_effects(Comparisons.of(rows, design, by_totals=False), per_search=True):
        ours = found(theirs.analysis, theirs.outcome, theirs.term, theirs.group)
        assert [ours["estimate"] + 1, ours["std_error"]] == close(
            [theirs.estimate + 1, theirs.std_error]
        )


def test_searches_per_user_are_compared(found, users):
    means = users.groupby("cohort")["searches"].mean()
    ours = found("relative_searches", "searches", "LAAL", "C")
    assert ours["estimate"] == close(means["LAAL"] / means["C"] - 1)


def test_engagement_levels_and_trends(found, engagement):
    day = engagement["day"] - engagement["day"].mean()
    x = {
        (name, group): ((engagement["cohort"] == name) | (name == "C")) * factor
        for name in SHARES
        for group, factor in (("level", 1), ("trend", day))
    }
    assert_matches_pyfixest(
        "rate ~ X - 1",
        engagement,
        x,
        {"CRV1": "day"},
        lambda key: found("engagement_trend", "daily_engagement", *key),
    )


def test_engagement_with_day_effects(found, engagement):
    assert_matches_pyfixest(
        "rate ~ X | day",
        engagement,
        {name: engagement["cohort"] == name for name in LOADS},
        {"CRV1": "day"},
        lambda name: found("engagement_vs_adaptive", "daily_engagement", name),
    )


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("segment", ["low", "medium", "high"])
def test_segment_effects(found, period, segments, segment, outcome):
    own = period[period["query"].isin(segments[segment])]
    rows = own[own["cohort"] != "LAAL"]
    assert_matches_pyfixest(
        f"{outcome} ~ X | query",
        rows,
        {name: rows["cohort"] == name for name in ("T2", "T4")},
        {"CRV1": "query"},
        lambda name: found("segment_effect", outcome, name, segment),
    )
    share = found("segment_composition", "ad_conversion", "e-LAAL", segment)["estimate"]
    assert share == close(own["ad_conversion"].sum() / period["ad_conversion"].sum())


def test_the_pages_segments_are_picked_on_the_other_half_of_the_users(found, period):
    parts = []
    for half in (0, 1):
        others = period[period["half"] != half].groupby("query")["ad_conversion"]
        rates = others.mean()[(others.size() >= 20) & (others.sum() > 0)].sort_values(kind="stable")
        lowest = rates.index[: round(len(rates) / 3)]
        parts.append(period[(period["half"] == half) & period["query"].isin(lowest)])
    low = pd.concat(parts)
    rows = low[low["cohort"] != "LAAL"]
    assert_matches_pyfixest(
        "revenue ~ X | cell",
        rows.assign(cell=rows.groupby(["query", "half"]).ngroup()),
        {name: rows["cohort"] == name for name in ("T2", "T4")},
        {"CRV1": "query"},
        lambda name: found("held_out_effect", "revenue", name, "low"),
    )
    means = low.groupby("cohort")["revenue"].mean().to_dict()
    assert {n: found("held_out_frontier", "revenue", n, "low")["estimate"] for n in means} == close(
        means
    )


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_brand_effects(found, period, outcome):
    rows = period[period.groupby("query")["brand_on"].transform("any")]
    assert_matches_pyfixest(
        f"{outcome} ~ X | cell",
        rows.assign(cell=rows["query"] + rows["cohort"]),
        {name: (rows["cohort"] == name) & rows["brand_on"] for name in SHARES},
        {"CRV1": "query"},
        lambda name: found("brand_effect", outcome, name),
    )


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_cohort_invariance(found, period, outcome):
    assert_matches_pyfixest(
        f"{outcome} ~ X | cell",
        period.assign(cell=period.groupby(["query", "shown", "hour"]).ngroup()),
        {load: (period["cohort"] == "LAAL") & (period["shown"] == load) for load in LOADS.values()},
        {"CRV1": "query"},
        lambda load: found("cohort_invariance", outcome, "LAAL", str(load)),
    )


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_stability(found, period, outcome):
    daily = period.pivot_table(outcome, "day", "cohort", "sum").loc[COMPLETE_DAYS] / pd.Series(
        SHARES
    )
    rows = pd.DataFrame({"y": daily["LAAL"], "ratio": daily["C"], "trend": daily.index - 2.5})
    fit = smf.ols("y ~ ratio + trend - 1", rows).fit()
    for term, null in (("ratio", 1), ("trend", 0)):
        ours = found("stability_trend", outcome, term)
        expected = [
            fit.params[term],
            fit.bse[term],
            float(fit.t_test(f"{term} = {null}").pvalue),
            6,
        ]
        assert [ours[k] for k in ("estimate", "std_error", "p_value", "n")] == close(expected)


def test_frontiers(found, period, segments):
    groups = segments | {
        "all": period["query"],
        "brand-active": ["q0", "q2", "q3", "q5", "q9"],
        "brand-inactive": ["q8"],
        "non-stationary": ["q0", "q2", "q3", "q5"],
        "non-brand": set(period["query"]) - set(experiment.BRANDS),
    }
    for group, queries in groups.items():
        for cohort, own in period[period["query"].isin(queries)].groupby("cohort"):
            for outcome in OUTCOMES:
                ours, values = found("frontier", outcome, cohort, group), own[outcome]
                assert [ours["estimate"], ours["std_error"]] == close([values.mean(), values.sem()])


def test_loads_are_reweighted_within_each_query(found, period):
    rows = period.query("cohort == 'LAAL' and query in ['q0', 'q2', 'q3', 'q5']")
    share_on = rows.groupby("query")["brand_on"].transform("mean")
    weights = 1 / share_on.where(rows["brand_on"], 1 - share_on)
    for group, own in (("brand-on", rows["brand_on"]), ("brand-off", ~rows["brand_on"])):
        for load in LOADS.values():
            expected = weights[own & (rows["arm"] == load)].sum() / weights[own].sum()
            assert found("ad_load_distribution", "share", str(load), group)["estimate"] == close(
                expected
            )


def window_counts(searches):
    """Queries across, and down the hours at whose start the window ends."""
    hourly = (
        searches.query("cohort != 'OUT'").groupby(["hour", "query"]).size().unstack(fill_value=0)
    )
    return hourly.rolling(WINDOW, min_periods=1).sum().rename(lambda hour: hour + 1)


def test_fallback_share_counts_the_window_before_the_period(found, searches, period):
    windows, adaptive = window_counts(searches).stack(), period.query("cohort == 'LAAL'")
    counts = windows[pd.MultiIndex.from_frame(adaptive[["hour", "query"]])]
    ours = found("ad_load_distribution", "share", "fallback", "all")["estimate"]
    assert ours == close((counts < ENOUGH).mean())


def test_regret_on_queries_that_always_had_enough(found, searches, period):
    windows = window_counts(searches).loc[period["hour"].min() + WINDOW :]
    steady = windows.columns[windows.min() >= ENOUGH]
    assert 20 <= len(steady) < (windows.max() >= ENOUGH).sum()
    means = period[period["query"].isin(steady)].pivot_table("reward", "query", "cohort")
    regrets = means[list(LOADS)].max(axis=1) - means["LAAL"]
    ours = found("empirical_regret", "reward", "LAAL", "all")
    assert [ours["estimate"], ours["n"]] == close([regrets.mean(), len(steady)])
    assert ours["std_error"] == pytest.approx(regrets.sem(), rel=0.1)


def test_benchmarks_from_the_history(found, searches, period, users):
    history = searches.query("day < 0 and cohort != 'OUT'")
    per_user = history.groupby(["cohort", "user"])["reward"].sum().groupby("cohort").mean()
    best = found("uniform_benchmark", "reward", per_user.idxmax(), "history")
    assert best["estimate"] == close(per_user.max())
    now = users.query("cohort != 'LAAL'").groupby("cohort")["reward"].mean()
    line = found("uniform_benchmark", "iso_reward", now.idxmax(), "period")
    assert line["estimate"] == close(now.max() * len(users))

    choices = history.pivot_table("reward", "query", "arm").round(9).idxmax(axis=1)
    matched = period[period["cohort"].map(LOADS) == period["query"].map(choices).fillna(DEFAULT)]
    for outcome in OUTCOMES:
        totals = matched.groupby(["cohort", "user"])[outcome].sum()
        share = totals.index.get_level_values("cohort").map(SHARES).to_numpy()
        ours = found("historical_query_policy", outcome, "total")
        assert ours["estimate"] == close((totals / share).sum())
        assert ours["std_error"] ** 2 == close(((1 - share) * (totals / share) ** 2).sum())


def test_concentration(found, period):
    volumes = period["query"].value_counts()
    ours = found("concentration", "searches", "queries", "30")
    assert [ours["estimate"], ours["n"]] == close([volumes[:30].sum() / len(period), len(volumes)])
    assert 0 < found("concentration", "ad_conversions", "apps", "3")["estimate"] < 1


def test_support_of_the_busiest_query(found, period):
    rows = period[period["query"] == period["query"].mode()[0]]
    design = pd.Series(SHARES) / sum(SHARES.values())
    ratios = (rows["cohort"].value_counts(normalize=True) / design)[list(LOADS)]
    query = rows["query"].iloc[0]
    assert found("regret_bound", "support_lower", "LAAL", query)["estimate"] == close(ratios.min())
    assert found("regret_bound", "reward_scale", "LAAL", query)["estimate"] == close(
        rows["reward"].max()
    )


def test_calibration_on_the_first_phase(deployment, searches):
    ours = deployment.command("calibrate", "--to", "2026-02-03", "--json").json
    rows = searches.query("day < 0 and cohort != 'OUT'").sort_values("at")
    means = rows.groupby(["cohort", "user"])[OUTCOMES].sum().groupby("cohort").mean()
    slope = smf.ols("conversion ~ revenue", means).fit().params["revenue"]
    assert ours["estimates"][0]["estimate"] == close(-slope)
    assert ours["revenue_weight"] == pytest.approx(-slope, rel=0.05)

    def earlier(seconds):
        return np.searchsorted(seconds, seconds) - np.searchsorted(seconds, seconds - WINDOW * 3600)

    seconds = (rows["at"] - experiment.LAUNCH).dt.total_seconds()
    volume = seconds.groupby(rows["query"]).transform(earlier)
    is_early = rows["at"] < pd.to_datetime(rows["hour"].min() + WINDOW, unit="h", utc=True)
    volume[is_early] = is_early.groupby(rows["query"]).transform("sum") - 1
    low = rows[volume * 10 <= ENOUGH * 9]
    rewards = {
        e["term"]: e["estimate"]
        for e in ours["estimates"]
        if (e["outcome"], e["group"]) == ("reward", "current")
    }
    assert rewards == close(low.groupby("cohort")["reward"].mean().to_dict())
    assert ours["default_ad_load"] == low.groupby("arm")["reward"].mean().idxmax()


def test_the_files_follow_the_interface_and_name_no_user(deployment, report):
    folder = deployment.root / "reports" / "full" / "latest"
    results = json.loads((folder / "results.json").read_text())
    assert results == {"estimates": report["estimates"], "skipped": {}}
    keys = ["analysis", "outcome", "term", "group"]
    figures = ["estimate", "std_error", "ci_low", "ci_high", "p_value", "n"]
    assert all(set(estimate) == {*keys, *figures} for estimate in results["estimates"])
    assert max(Counter(tuple(e[k] for k in keys) for e in results["estimates"]).values()) == 1
    assert not any("person-" in file.read_text() for file in folder.iterdir())


def test_the_estimates_do_not_depend_on_threads(deployment, report, tmp_path):
    deployment.configure(**experiment.SETTINGS, warehouse={"threads": 1})
    deployment.command("report", "--out", tmp_path)
    assert json.loads((tmp_path / "results.json").read_text())["estimates"] == report["estimates"]
