from dataclasses import replace
from decimal import Decimal

import pytest
import yaml

from elaal.cli.plan import _expectations, _settings
from elaal.evidence.verdict.planning import Noise, Trial, cost_of
from elaal.evidence.verdict.waiting import days_to_show
from elaal.jobs.analysis.plan import Plan
from elaal.settings import Settings
from tests.evidence.experiment import DEFAULT

FIRST_PHASE = {"C": {"ad_load": 1, "share": 0.7}, "T4": {"ad_load": 4, "share": 0.3}}


@pytest.mark.parametrize(
    ("cohorts", "pair", "shares"),
    [
        ({}, ("LAAL", "HOLDOUT"), {"C": 0.05, "T6": 0.01, "LAAL": 0.45, "HOLDOUT": 0.45}),
        ({"challenger": {"share": 0.1}}, ("NEW", "LAAL"), {"LAAL": 0.45, "NEW": 0.45}),
        (
            {"static": FIRST_PHASE, "adaptive": {"name": "holdout", "share": 0}},
            ("holdout", "HOLDOUT3"),
            {"C": 0.07, "T4": 0.03, "holdout": 0.45, "HOLDOUT3": 0.45},
        ),
    ],
)
def test_the_two_sides_get_half_each(cohorts, pair, shares):
    trial = Trial.of(Settings(cohorts=cohorts))
    assert trial.pair == pair
    assert {name: float(trial.shares[name]) for name in shares} == shares
    assert sum(trial.shares.values()) == 1


def test_half_the_lift_or_a_quarter_of_the_traffic_takes_about_four_times_as_long():
    trial = Trial.of(Settings())

    def days(searches, lift):
        return Noise(searches, 2.5).days(lift, trial.pair, trial.shares)

    assert days(20_000, 0.01) == pytest.approx(4 * days(20_000, 0.02), rel=0.15)
    assert days(5_000, 0.02) == pytest.approx(days(20_000, 0.01), rel=0.05)
    assert days(10**9, 0.02) == 1
    assert days(10, 0.02) is None


def test_without_an_effect_a_verdict_is_rarer_than_the_error_rate():
    assert days_to_show(0, 1, chance=0.025) is None


@pytest.mark.parametrize(
    ("cost", "words"), [(0.003, "give up 0.3% of"), (-0.003, "cost nothing, and add 0.3% to")]
)
def test_static_cohorts_that_earn_more_are_not_said_to_give_up_reward(cost, words):
    sources = dict.fromkeys(("searches_per_day", "lift", "static_cost", "noise"), "logs")
    plan = Plan(Trial.of(Settings()), 50_000, 0.02, None, cost, 5, 8, 140, sources)
    assert f"the static cohorts {words}" in " ".join(_expectations(plan, Settings()))


@pytest.mark.parametrize("is_resized", [True, False])
def test_it_warns_of_the_gate_only_where_the_static_cohorts_change(is_resized):
    trial = Trial.of(Settings())
    shares = trial.shares | ({"C": Decimal("0.001")} if is_resized else {})
    plan = Plan(replace(trial, shares=shares), 50_000, 0.02, None, 0.01, 5, 8, 140, {})
    assert ("elaal run --force" in " ".join(_settings(plan, Settings()))) == is_resized


def test_the_cost_is_weighted_by_the_shares():
    shares = {"C": Decimal("0.05"), "T2": Decimal("0.01")}
    assert cost_of({"C": 0.9, "T2": 0.8}, shares, policy=1) == pytest.approx(0.007)


@pytest.mark.parametrize(
    "flags", [["--lift", "2"], ["--lift", "0"], ["--lift", "nan"], ["--searches-per-day", "-5"]]
)
def test_numbers_out_of_range_are_refused(home, flags):
    assert f"{' '.join(flags)} is out of range" in home.command("plan", *flags, expect=2).err


def test_a_plan_from_logs_has_their_traffic_and_noise(deployment, searches):
    plan = deployment.command("plan", "--lift", 0.02, "--json").json
    counted = searches.query("day >= 0 and cohort != 'OUT'")
    assert plan["searches_per_day"] == pytest.approx(len(counted) / 6.5 / 0.9, rel=0.01)
    assert not plan["simulated"]
    assert plan["hold_out_load"] == DEFAULT
    # In these logs, a search's reward owes little to its query or its user.
    spread = counted["reward"].std() / counted["reward"].mean()
    daily_error = spread * (2 / 0.25 / plan["searches_per_day"]) ** 0.5
    assert plan["days"] == pytest.approx(days_to_show(0.02, daily_error), rel=0.15)
    assert plan["days"] < plan["likely_days"]
    assert plan["days"] < plan["days_at_current_shares"]


@pytest.mark.system
def test_without_logs_the_simulator_answers_and_its_settings_are_accepted(home):
    home.configure(policy={"name": "pooled"})
    said = home.command("plan", "--searches-per-day", 100_000).out
    assert "LAAL over a fixed load of 4 ads (simulated)" in said
    assert not (home.root / "state").exists()
    cohorts = yaml.safe_load(
        "\n".join(line for line in said.splitlines() if line.startswith("  ") and "{" in line)
    )
    home.configure(policy={"name": "pooled"}, cohorts=cohorts)
    plan = home.command("plan", "--searches-per-day", 100_000, "--json").json
    assert 0.005 < plan["lift"] < 0.05
    assert 0 < plan["static_cost"] < 0.01
    assert plan["days"] == plan["days_at_current_shares"]
