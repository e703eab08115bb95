"""The first sentences say what the policy earned and cost, as far as the intervals support it."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from elaal.evidence.analyses import Evidence
from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Results
from elaal.evidence.period import Interruption, Span
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import gain_per_30_days, gain_relative, gain_total
from elaal.evidence.verdict.goal import goal_outcomes
from elaal.report.full.amounts import days_in_words
from elaal.report.full.opening import opening
from elaal.settings import Settings
from tests.evidence.made_up import PAPER, choose, moments, verdict_row

TWO_WEEKS = choose(newest="2026-01-14T23:20")
HOLD_OUT = {"challenger": {"name": "HOLD", "share": 0.45, "policy": {"name": "fixed"}}}
IN_EUROS = {"currency": "EUR", "policy": {"reward": {"revenue": 1}}, "cohorts": HOLD_OUT}


def weighed(rows, design=PAPER, *, per_search=False, mean_load=3):
    verdict = Verdict(Comparisons.of(rows, design, by_totals=False), 14, per_search)
    results = Results()
    traffic = pd.DataFrame({"cohort": ["LAAL"], "arm": [mean_load], "searches": [1]})
    for findings in (gain_total, gain_relative, lambda v: gain_per_30_days(v, 14)):
        results.collect("gains", findings(verdict))
    results.collect("goal", goal_outcomes(verdict, traffic))
    return Evidence(results, design, TWO_WEEKS, verdict, Comparability())


def trial(settings, mean_load=3, **cohorts):
    """Each cohort has 20,000 users, with these mean conversions and revenue.

    Between two cohorts, a standard error is 0.001 conversions and 0.01 of revenue.
    """
    rows = [
        moments(20_000, *means, 0.1, 1) | {"cohort": name, "users": 20_000}
        for name, means in cohorts.items()
    ]
    return weighed(rows, Design.on(date.max, Settings(**settings)), mean_load=mean_load)


def test_a_gain_in_money_its_scale_and_its_cost():
    # The boundary at 14 days is 3.035 errors, which are 0.01 * 20,000 users each.
    assert opening(trial(IN_EUROS, HOLD=(1, 10), LAAL=(0.99, 10.2)))[:2] == [
        "The policy earned €4,000 more than always showing 4 ads (between €3,390 and €4,610), "
        "from 1 to 14 January.",
        "For all users that would be about €19,000 more in 30 days. It cost 1.0% of conversions "
        "(between 0.7% and 1.3%).",
    ]


def test_a_cost_that_is_part_of_the_reward_is_not_to_be_subtracted_again():
    with_margin = IN_EUROS | {"policy": {"reward": {"revenue": 1, "conversion": 10}}}
    sequel = opening(trial(with_margin, HOLD=(1, 10), LAAL=(1.05, 9.8)))[1]
    assert (
        "It cost €4,000 in ad revenue (between €3,390 and €4,610), which this result already "
        "counts." in sequel
    )


def test_a_loss_is_called_one():
    headline, sequel = opening(trial(IN_EUROS, HOLD=(1, 10), LAAL=(1.01, 9.8)))
    assert headline.startswith(
        "The policy earned €4,000 less than always showing 4 ads (between €3,"
    )
    assert "Conversions rose by 1.0%" in sequel


def test_without_a_currency_amounts_are_in_conversions_and_units_of_revenue():
    headline, sequel, *_ = opening(trial({}, C=(1, 10), LAAL=(0.99, 12)))
    assert headline == (
        "The policy earned more than always showing 1 ad, from 1 to 14 January: 40,000 more units "
        "of revenue and 200 fewer conversions."
    )
    assert "the gain so far is worth 200 conversions (between 139 and 261)" in sequel


def test_an_amount_that_may_be_chance_is_not_claimed():
    headline, sequel, *_ = opening(trial({}, C=(1, 10), LAAL=(1.01, 10.02)))
    assert headline.endswith("January: 200 more conversions, with no clear change in ad revenue.")
    assert "units of revenue" not in sequel


def test_more_revenue_is_no_win_where_it_costs_too_many_conversions():
    headline = opening(trial({"currency": "EUR"}, C=(1, 10), LAAL=(0.9, 12)))[0]
    assert headline.startswith("The policy earned less than always showing 1 ad")
    assert "€40,000 more in ad revenue and 2,000 fewer conversions" in headline


def test_without_a_verdict_the_first_sentence_has_the_range_and_the_wait():
    found = trial(IN_EUROS, HOLD=(1, 10), LAAL=(1, 10.015))
    # 1.5 errors in 14 days reach the boundary, at 3.1, after 43 more. Luck helps a little.
    assert 30 < found.wait.days < 43
    assert opening(found)[0] == (
        "There is no verdict yet: from 1 to 14 January, the policy's gain over always showing 4 "
        f"ads could be anything from −€307 to +€907, and a verdict should take about "
        f"{found.wait.days} days more."
    )
    assert "in 30 days" not in " ".join(opening(found))


def test_a_small_control_is_told_of_a_hold_out():
    rows = verdict_row("C", 1000, 0.5), verdict_row("LAAL", 18_000, 0.505)
    found = weighed(rows, per_search=True)
    assert found.wait.days_at_even_shares < 20 < 30 < found.wait.days < 43
    assert "A hold-out of 45.0% of the users would bring a verdict sooner" in " ".join(
        opening(found)
    )


def test_a_gain_that_only_searches_show_says_so():
    for reward, is_told in ((0.508, True), (0.55, False)):
        rows = verdict_row("C", 10_000, 0.5), verdict_row("LAAL", 10_000, reward)
        lines = opening(weighed(rows, per_search=True))
        assert lines[0].startswith("The policy earned more")
        assert ("only per search" in " ".join(lines)) == is_told


@pytest.mark.parametrize(
    ("conversions", "words"),
    [
        (
            0.995,
            "It cost 0.5% of conversions (between 0.2% and 0.8%), "
            "within the goal of losing at most 1%.",
        ),
        (0.991, "and these logs cannot tell whether the goal of losing at most 1% is kept."),
        (
            0.98,
            "It cost 2.0% of conversions (between 1.7% and 2.3%), "
            "which breaks the goal of losing at most 1%.",
        ),
    ],
)
def test_under_a_goal_revenue_is_the_gain_and_the_goal_is_judged(conversions, words):
    policy = {"name": "pooled", "goal": {"max_conversion_loss": 0.01}}
    found = trial({"currency": "EUR", "policy": policy}, C=(1, 10), LAAL=(conversions, 10.2))
    headline, sequel, *_ = opening(found)
    assert headline.startswith("The policy earned €4,000 more in ad revenue than always showing 1")
    assert sequel.endswith(words)


def test_a_goal_is_judged_against_the_control_although_the_baseline_is_a_hold_out():
    goal = {"max_conversion_loss": 0.01, "max_mean_ad_load": 3}
    settings = {"policy": {"name": "pooled", "goal": goal}, "cohorts": HOLD_OUT}
    sequel = opening(trial(settings, 3.2, C=(1.1, 5), HOLD=(1, 10), LAAL=(1, 11)))[1]
    assert "Conversions show no clear change" in sequel
    assert "Against always showing 1 ad, it cost 9.1% of conversions" in sequel
    assert sequel.endswith(
        "goal of losing at most 1%. It showed 3.20 ads a search, which breaks the goal of 3."
    )


def test_cohorts_on_one_load_are_one_baseline_and_must_agree():
    alike = trial(IN_EUROS, T4=(1, 10.02), HOLD=(1, 9.99), LAAL=(1, 10.205))
    assert "earned €4,000 more" in opening(alike)[0]
    assert not alike.baseline_warnings
    unlike = trial(IN_EUROS, T4=(1, 10.03), HOLD=(1, 9.99), LAAL=(1, 10.205))
    (warning,) = unlike.baseline_warnings
    assert warning.startswith("HOLD and T4 get the same ad load, and yet differ in revenue, reward")
    assert opening(unlike)[0].endswith("Faulty logs could explain this: see the warnings.")


@pytest.mark.parametrize(
    ("revenue", "words"),
    [
        (10.5, "It earned less than the best fixed load, always showing 3 ads."),
        (10.2, "Against the best fixed load, always showing 3 ads, it is too early to say."),
        (10.1, "It also earned more than the best fixed load, always showing 3 ads."),
    ],
)
def test_beating_the_control_does_not_hide_the_best_fixed_load(revenue, words):
    settings = IN_EUROS | {"cohorts": {}}
    assert words in opening(trial(settings, C=(1, 10), T3=(1, revenue), LAAL=(1, 10.2)))


def test_the_third_line_says_where_it_loses():
    found = trial(IN_EUROS | {"dimensions": ["country"]}, HOLD=(1, 10), LAAL=(1, 10.2))

    def third_line_with(outcome, group, low, high):
        middle = (low + high) / 2
        found.results.estimates.append(
            Estimate("effect_by_dimension", outcome, "LAAL", middle, group, 0.01, low, high)
        )
        return opening(found)[2]

    assert third_line_with("reward", "country=de", -0.1, 0.01).startswith(
        "No value of country shows"
    )
    assert third_line_with("conversion", "country=fr", -0.2, -0.1).startswith(
        "It loses conversions in country “fr”: −15.0%"
    )
    assert third_line_with("reward", "country=pl", -0.1, -0.024) == (
        "It loses in country “pl”: −6.2% (between −10.0% and −2.4%)."
    )


def test_no_verdict_is_promised_while_the_backend_ignores_the_table():
    ignored = Interruption(TWO_WEEKS.hours[-48:], None)
    found = trial(IN_EUROS, HOLD=(1, 10), LAAL=(1, 10.015))
    found = replace(found, period=replace(TWO_WEEKS, interruptions=(ignored,)))
    assert found.wait is None
    assert opening(found)[0].endswith("no verdict will come while the backend ignores the table.")
    assert "This leaves out 48 hours" in " ".join(opening(found))


def test_stale_hours_and_known_events_count_and_are_named():
    found = trial(IN_EUROS, HOLD=(1, 10), LAAL=(1, 10.2))
    period = replace(TWO_WEEKS, stale=(TWO_WEEKS.hours[-48:],), known_events=(TWO_WEEKS.hours[:9],))
    usual, unusual = opening(found), opening(replace(found, period=period))
    stale, event = (line for line in unusual if line not in usual)
    assert stale.startswith("The table was stale in 48 of these 336 hours")
    assert "known event" in event


def test_a_broken_feed_gives_no_amount():
    broken = replace(trial(IN_EUROS, HOLD=(1, 10), LAAL=(1, 11)), distortion="Revenue doubled.")
    assert opening(broken)[0].startswith("There is no verdict")
    assert "€" not in " ".join(opening(broken))


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ("2026-02-03", "on 3 February"),
        ("2026-01-30", "from 30 January to 3 February"),
        ("2025-12-30", "from 30 December 2025 to 3 February 2026"),
    ],
)
def test_days(first, words):
    assert days_in_words(Span(date.fromisoformat(first), date(2026, 2, 3))) == words
