import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
import yaml

from elaal.cli.plan_words import print_plan
from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.per_search import Level
from elaal.evidence.verdict.planning import LIKELY, Noise, Trial, cost_of
from elaal.evidence.verdict.waiting import days_to_show
from elaal.jobs.analysis.plan import Plan
from elaal.jobs.analysis.plan_basis import Basis
from elaal.market.contest.outlook import market_for, relative_variance
from elaal.report.words import duration
from elaal.settings import PolicySettings, Settings
from tests.evidence.experiment import DEFAULT, SHARES
from tests.support import search

HOLD_OUT = {"name": "HOLDOUT", "share": 0.45, "policy": {"name": "fixed"}}
GOAL = {"name": "pooled", "goal": {"max_conversion_loss": 0.01}}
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


@pytest.mark.parametrize("days_so_far", [0, 20])
def test_the_least_lift_is_where_the_likely_days_reach_the_limit(days_so_far):
    trial, noise = Trial.of(Settings()), Noise(25_000, 30, days_so_far)
    least = noise.least_lift(4, trial.pair, trial.shares)
    above, below = (
        noise.days(least * factor, trial.pair, trial.shares, chance=LIKELY)
        for factor in (1.001, 0.999)
    )
    assert above <= 28 < below


def test_the_cost_is_weighted_by_the_shares_and_its_error_matches_its_spread():
    shares, means = {"C": Decimal("0.05"), "T2": Decimal("0.01")}, {"C": 9, "T2": 8, "LAAL": 10}
    random = np.random.default_rng(0)
    costs = [
        cost_of(
            "", {n: Level(random.normal(m, 0.2), 0.04) for n, m in means.items()}, shares, "LAAL"
        )
        for _ in range(2000)
    ]
    estimates = [cost.estimate for cost in costs]
    assert np.mean(estimates) == pytest.approx(0.007, rel=0.02)
    assert np.mean([c.std_error for c in costs]) == pytest.approx(np.std(estimates), rel=0.05)


def planned(searches=25_000, seen=None, given=None, settings=None, **facts):
    """A plan on logs whose reward is three times as noisy as their revenue."""
    settings = Settings(**settings or {})
    design = Design.on(date(2026, 1, 1), settings)
    levels = {"C": Level(1, 0), "T2": Level(0.8, 0)}
    lift = seen and Estimate("", "", "", seen[1], ci_low=seen[0], ci_high=seen[2])
    basis = Basis(design, searches, {"reward": 45, "revenue": 5}, lift=lift, baseline="C")
    basis = replace(basis, **{"levels": {"reward": levels}} | facts)
    return Plan(settings, Trial.of(settings), basis, given_lift=given)


@pytest.mark.parametrize(
    ("case", "reason", "lift", "words"),
    [
        ({}, "out_of_reach", None, "with policy.goal"),
        ({"searches": 10**6}, "within_reach", None, "Lift:    unknown"),
        ({"given": 0.05}, "within_reach", 0.05, "You plan for +5.0%"),
        ({"settings": {"policy": GOAL}}, "within_reach", None, "smallest lift in ad revenue"),
        ({"seen": (-0.1, 0.08, 0.3)}, "out_of_reach", None, "not clear yet. So far +8.0%"),
        ({"seen": (0.01, 0.08, 0.2)}, "within_reach", 0.08, "The logs show +8.0%"),
        ({"seen": (-0.01, 0, 0.01), "given": 0.05}, "out_of_reach", 0.05, "+1.0% at most"),
        ({"seen": (-0.2, -0.1, -0.01), "searches": 10**7}, "loss", -0.1, "clearly earns less"),
        ({"fault": "Rows are lost.", "searches": 10**7}, "fault", None, "Rows are lost."),
        ({"variances": {}, "given": 0.5}, "too_few_logs", 0.5, "too few users"),
        ({"market": "paper", "searches": 10**7}, "too_few_logs", None, "simulated app store"),
    ],
)
def test_go_or_no_go_and_only_a_go_has_lines_to_paste(capsys, case, reason, lift, words):
    plan = planned(**case)
    print_plan(plan)
    said, is_go = capsys.readouterr().out, reason == "within_reach"
    assert (plan.decision, plan.lift) == (reason, lift)
    assert said.startswith(
        "Go" if is_go else "This home has no logs" if "market" in case else "No-go"
    )
    assert words in said
    assert ("challenger: {" in said) == is_go


def test_each_remedy_turns_a_no_go_into_a_go():
    plan = planned()
    least = plan.least_lifts["reward"][8]
    for factor in (0.98, 1.02):
        assert planned(searches=factor * plan.searches_needed).decision.is_go == (factor > 1)
        assert planned(given=factor * least).decision.is_go == (factor > 1)


def test_a_trial_with_its_verdict_needs_no_more_days_and_no_new_shares(capsys):
    cohorts = {"challenger": HOLD_OUT | {"share": 0.2}}
    plan = planned(seen=(0.01, 0.08, 0.2), settings={"cohorts": cohorts}, searches_so_far=10**6)
    print_plan(plan)
    assert (plan.decision, plan.days, plan.days_at_current_shares) == ("shown", None, None)
    assert "elaal.yaml" not in capsys.readouterr().out


@pytest.mark.parametrize("is_resized", [True, False])
def test_its_lines_are_accepted_and_name_the_gate_only_where_static_users_move(capsys, is_resized):
    static = FIRST_PHASE if is_resized else Settings().cohorts.model_dump()["static"]
    cohorts = {"static": static, "adaptive": {"share": 0 if is_resized else 0.9}}
    plan = planned(given=0.1, settings={"cohorts": cohorts}, levels={"reward": {"C": Level(1, 0)}})
    print_plan(plan)
    said = capsys.readouterr().out
    pasted = yaml.safe_load(re.search(r"under cohorts:\n((  .*\n)+)", said)[1])
    assert Settings(cohorts=cohorts | pasted).cohorts.shares == plan.trial.shares
    assert ("elaal run --force" in said) == is_resized


@pytest.mark.parametrize(("name", "shown"), [("C", "C"), ("NO", '"NO"'), ("10", '"10"')])
def test_a_cohorts_name_is_quoted_only_where_yaml_would_misread_it(capsys, name, shown):
    static = {name: {"ad_load": 4, "share": 0.5}, "T2": {"ad_load": 2, "share": 0.5}}
    cohorts = {"static": static, "adaptive": {"share": 0}}
    levels = {"reward": {name: Level(1, 0)}}
    print_plan(planned(given=0.1, settings={"cohorts": cohorts}, levels=levels, baseline=name))
    assert f"    {shown}: {{ad_load: 4, share: 0.05}}" in capsys.readouterr().out


@pytest.mark.parametrize("own", [{"revenue_weight": 0.2}, {"reward": {"revenue": 1}}])
def test_the_papers_market_stands_in_only_for_the_papers_reward(own):
    policy = PolicySettings(**own)
    assert (market_for(PolicySettings()), market_for(policy)) == ("paper", "retail")
    assert relative_variance(policy) > 10 * relative_variance(PolicySettings())


@pytest.mark.parametrize(
    "flags", [["--lift", "2"], ["--lift", "0"], ["--lift", "nan"], ["--searches-per-day", "-5"]]
)
def test_numbers_out_of_range_are_refused(home, flags):
    assert f"{' '.join(flags)} is out of range" in home.command("plan", *flags, expect=2).err


def test_a_plan_from_logs_has_their_traffic_noise_and_costs(deployment, searches):
    plan = deployment.command("plan", "--lift", 0.02, "--json").json
    counted = searches.query("day >= 0 and cohort != 'OUT'")
    assert plan["searches_per_day"] == pytest.approx(len(counted) / 6.5 / 0.9, rel=0.01)
    assert not plan["simulated"]
    assert plan["hold_out_load"] == DEFAULT
    # In these logs, a search's reward owes little to its query or its user.
    spread = counted["reward"].std() / counted["reward"].mean()
    daily_error = spread * ((1 / 0.25 + 1 / 0.35) / plan["searches_per_day"]) ** 0.5
    assert plan["days"] == pytest.approx(days_to_show(0.02, daily_error), rel=0.15)
    assert plan["days"] < plan["likely_days"]
    assert plan["days"] < plan["days_at_current_shares"]
    for outcome in ("revenue", "conversion", "reward"):
        means = counted.groupby("cohort")[outcome].mean()
        cost = sum(SHARES[name] * (1 - mean / means["LAAL"]) for name, mean in means.items())
        assert plan["metrics"][outcome]["static_cost"]["estimate"] == pytest.approx(cost, abs=0.004)


def plan_on_a_day(home, logged, **cohorts):
    """Plans on one search each by 4,000 users, in cohorts with the `logged` shares and loads."""
    random, rows = np.random.default_rng(1), []
    for name, (share, load) in logged.items():
        for _ in range(round(4000 * share)):
            outcomes = int(random.random() < 0.3), round(random.exponential(3 + load), 2)
            rows.append(search("maps", load, *outcomes, 0.01 + 23.9 * random.random(), cohort=name))
    static = {"C": {"ad_load": 1, "share": 0.1}, "T5": {"ad_load": 5, "share": 0.1}}
    home.configure(policy={"default_ad_load": 1}, cohorts={"static": static} | cohorts)
    home.write("day.csv", rows)
    home.run()
    plan = home.command("plan", "--json").json
    assert "simulator" not in plan["sources"].values()
    assert plan["searches_per_day"] == pytest.approx(4000)
    return plan


def test_logs_of_one_load_give_the_noise_and_promise_nothing(home):
    plan = plan_on_a_day(home, {"C": (1, 1)}, adaptive={"share": 0.8})
    assert (plan["reason"], plan["static_cost"]) == ("out_of_reach", None)
    assert (plan["lift"], plan["sources"]["lift"]) == (0.02, "assumed")
    assert plan["notes"] == []
    assert 0 < plan["days"] < 56 < plan["likely_days"]
    daily_error = (0.7 / 0.3 * (1 / 0.4 + 1 / 0.5) / 4000) ** 0.5
    least = plan["metrics"]["conversion"]["least_lift_in_8_weeks"]
    assert days_to_show(least, daily_error, chance=LIKELY) == pytest.approx(56, rel=0.1)


def test_a_plan_says_which_part_of_the_reward_the_logs_lack(home):
    home.write("day.csv", [search(conversion=number % 2) for number in range(100)])
    home.run()
    (note,) = home.command("plan", "--json").json["notes"]
    assert note.startswith("The logs have no revenue")


@pytest.mark.system
def test_a_running_trial_has_the_days_of_its_report(home):
    logged = {"C": (0.1, 1), "T5": (0.1, 5), "LAAL": (0.4, 1), "HOLDOUT": (0.4, 1)}
    plan = plan_on_a_day(
        home, logged, adaptive={"share": 0.8}, challenger=HOLD_OUT | {"share": 0.4}
    )
    report = home.command("report", "--json").json
    assert plan["lift"] == plan["measured_lift"]["estimate"]
    assert plan["days"] == plan["days_at_current_shares"] == report["days_to_verdict"] > 1
    assert f"{duration(plan['days'])} more" in report["verdict"]
    assert f"{duration(plan['days'])} more at today's shares" in home.command("plan").out


@pytest.mark.system
def test_without_logs_the_simulator_answers_and_says_so(home):
    home.configure(policy={"name": "pooled"})
    said = home.command("plan", "--searches-per-day", 100_000).out
    assert "every figure below is simulated" in said
    assert "Days:" not in said
    assert not (home.root / "state").exists()
    home.configure(policy={"name": "pooled"}, cohorts={"challenger": HOLD_OUT})
    plan = home.command("plan", "--searches-per-day", 100_000, "--json").json
    assert (plan["go"], plan["market"], plan["sources"]["lift"]) == (False, "paper", "simulator")
    assert 0.005 < plan["lift"] < 0.05
    assert 0 < plan["static_cost"] < 0.01
    assert plan["days"] == plan["days_at_current_shares"]


def test_a_no_go_says_if_the_trial_under_way_is_nearly_over(capsys):
    cohorts = {"challenger": HOLD_OUT | {"share": 0.45}}
    seen = (-0.1, -0.049, 0.002)
    print_plan(planned(seen=seen, settings={"cohorts": cohorts}, searches_so_far=25_000 * 25))
    first, second, *_ = capsys.readouterr().out.splitlines()
    assert first.startswith("No-go")
    assert "If the −4.9% seen so far is true, it will have its verdict in about" in second
