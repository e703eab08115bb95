"""The comparisons of cohorts claim what the always-valid interval supports, and no more."""

from dataclasses import replace

import pytest

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Results
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons, Pair
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.headline import confidence_sequence, relative_effects, relative_searches
from elaal.report.claims import clauses
from elaal.report.full.pairwise import paragraphs, verdict
from elaal.settings import PolicySettings
from tests.evidence.made_up import PAPER, choose, sums, verdict_row, with_challenger


def evidence(users=20_000, **conversions):
    """A difference of 0.01 between two cohorts is one standard error."""
    cohorts = {name: sums(users, mean, 10, 1, 1) for name, mean in conversions.items()}
    comparisons, results = Comparisons.among(cohorts, PAPER, by_totals=False), Results()
    results.collect("relative_effect", relative_effects(comparisons))
    results.collect("confidence_sequence", confidence_sequence(comparisons, 14))
    found = Verdict.reach(comparisons, Comparability(), 14)
    return Evidence(results, PAPER, choose(), found, Comparability())


@pytest.mark.parametrize(
    ("conversions", "words"),
    [
        ({"C": 2, "T3": 2.1, "LAAL": 2.2}, "LAAL earns more reward than the best fixed load."),
        ({"C": 2, "T3": 2.2, "LAAL": 2.1}, "LAAL earns less reward than the best fixed load."),
        (
            {"C": 2, "T3": 2.1, "LAAL": 2.11},
            "than the control. Against the best fixed load it is too",
        ),
        ({"C": 2, "T3": 1.9, "LAAL": 1.8}, "less reward than the control and best fixed load"),
        ({"C": 2, "T3": 2.1, "T4": 2}, "T3 (3 ads), the best of the other loads, earns more"),
        ({"C": 2, "T3": 2.01}, "do not yet show whether T3 (3 ads)"),
        ({"LAAL": 2}, "too little data"),
        ({"C": 1, "LAAL": 9, "users": 29}, "too little data"),
    ],
)
def test_the_verdict(conversions, words):
    assert words in verdict(evidence(**conversions))


def test_a_lead_that_only_one_look_supports_is_no_win():
    lucky = evidence(C=2, LAAL=2.025)
    assert lucky.results.find("relative_effect", outcome="reward").side_of(0) == 1
    assert lucky.results.find("relative_effect", outcome="reward").p_value == pytest.approx(
        0.0124, abs=1e-4
    )
    assert "do not yet show" in verdict(lucky)
    assert "gained" not in " ".join(paragraphs(lucky))


def test_a_loss_is_put_in_words_with_its_interval():
    # 0.9 times exp(3.282 * 0.005285) each way: the boundary for a pick of two, and the log's error.
    text = " ".join(paragraphs(evidence(C=1, T3=2, LAAL=1.8)))
    assert "LAAL gave up 10.0% in conversions (−11.5% to −8.4%)" in text


def test_a_metric_that_costs_is_said_to_rise_or_fall():
    costly = replace(PAPER, policy=PolicySettings(reward={"revenue": 1, "conversion": -1}))
    effects = evidence(C=2, LAAL=1.8).results.select("confidence_sequence", outcome="conversion")
    assert clauses(effects, costly).startswith("had a fall of 10.0% in conversions")


def test_intervals_are_not_called_always_valid_once_old_logs_are_deleted():
    kept = evidence(C=2, LAAL=1.8)
    sliding = replace(kept, period=choose(logs={"keep_days": 30}))
    assert "always valid" in " ".join(paragraphs(kept))
    assert "always valid" not in " ".join(paragraphs(sliding))
    assert "logs.keep_days moves that day forward" in " ".join(paragraphs(sliding))


def test_a_win_that_faulty_logs_could_explain_says_so_in_the_headline():
    doubted = replace(
        evidence(C=2, LAAL=2.2), comparability=Comparability(validity_warnings=("Few rows.",))
    )
    assert verdict(doubted).endswith("Faulty logs could explain this: see the warnings.")


def per_search(*rows, design=PAPER, comparability=Comparability()):  # noqa: B008
    """Two weeks. With 10,000 users a side, a standard error is 0.3% per search, 0.8% per user."""
    comparisons, results = Comparisons.of(rows, design, by_totals=False), Results()
    results.collect("per user", confidence_sequence(comparisons, 14))
    results.collect("per search", confidence_sequence(comparisons, 14, per_search=True))
    results.collect("searches", relative_searches(comparisons))
    found = Verdict.reach(comparisons, comparability, 14)
    return Evidence(results, design, choose(newest="2026-01-14T23:20"), found, comparability)


def test_a_gain_that_only_searches_show_is_claimed_per_search_beside_the_figure_per_user():
    found = per_search(verdict_row("C", 10_000, 0.5), verdict_row("LAAL", 10_000, 0.508))
    assert verdict(found).startswith("LAAL earns more reward per search than the control")
    best = per_search(
        *(verdict_row(n, 10_000, r) for n, r in {"C": 0.4, "T3": 0.5, "LAAL": 0.508}.items())
    )
    text = " ".join(paragraphs(best))
    assert "Per user, reward differs by +1.6% (−0.9% to +4.2%)" in text
    assert "searches per user differ by +0% (−1.6% to +1.6%)" in text
    assert found.wait is None


def test_it_is_not_claimed_where_people_search_less():
    found = per_search(verdict_row("C", 10_000, 0.5), verdict_row("LAAL", 10_000, 0.508, 1.8))
    assert verdict(found).startswith("LAAL earns less reward than the control")
    assert "Means per search would mislead" in " ".join(paragraphs(found))
    assert "Per search" not in " ".join(paragraphs(found))


def test_nor_where_the_logs_are_in_doubt():
    rows = verdict_row("C", 10_000, 0.5), verdict_row("LAAL", 10_000, 0.508)
    assert "do not yet show" in verdict(
        per_search(*rows, comparability=Comparability(validity_warnings=("?",)))
    )


def test_beating_a_load_that_only_drew_keener_users_is_not_beating_the_best():
    rewards = {"C": (0.4, 2), "T2": (0.5, 2.02), "T3": (0.504, 1.99), "LAAL": (0.506, 2)}
    found = per_search(*(verdict_row(name, 10_000, *own) for name, own in rewards.items()))
    assert found.verdict.side(Pair("LAAL", "T2")) == 1
    assert verdict(found).endswith(
        "the control. Against the best fixed load it is too early to say."
    )
    assert "T3 (3 ads) leads the fixed loads" in " ".join(paragraphs(found))
    assert found.wait.pair == ("LAAL", "T3")


def test_no_difference_is_no_reason_to_wait():
    rows = (verdict_row(name, 10_000, 0.5) for name in ("LAAL", "NEW"))
    found = per_search(*rows, design=with_challenger({"name": "pooled"}))
    assert "whether the challenger NEW earns more reward than LAAL" in verdict(found)
    assert "over a year more" in " ".join(paragraphs(found))
    assert "Other shares would hardly shorten the wait" in " ".join(paragraphs(found))


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"name": "pooled"}, "The challenger NEW earns less reward than LAAL."),
        ({"name": "fixed"}, "LAAL earns more reward than NEW (always 4 ads)."),
    ],
)
def test_a_challenger_comes_before_the_fixed_loads(policy, words):
    rewards = {"C": 0.4, "LAAL": 0.6, "NEW": 0.5}
    rows = (verdict_row(name, 10_000, reward) for name, reward in rewards.items())
    found = per_search(*rows, design=with_challenger(policy))
    assert verdict(found) == words
