"""The page claims what the always-valid interval supports, and no more."""

from dataclasses import replace

import pytest

from elaal.evidence.analyses import Evidence
from elaal.evidence.comparability import Comparability
from elaal.evidence.estimate import Results
from elaal.evidence.headline import Comparisons, confidence_sequence, relative_effects
from elaal.report.full.answer import paragraphs, verdict
from tests.evidence.made_up import PAPER, choose, sums


def evidence(users=20_000, **conversions):
    """A difference of 0.01 between two cohorts is one standard error."""
    cohorts = {name: sums(users, mean, 10, 1, 1) for name, mean in conversions.items()}
    comparisons, results = Comparisons.among(cohorts, PAPER, by_totals=False), Results()
    results.collect("relative_effect", relative_effects(comparisons))
    results.collect("confidence_sequence", confidence_sequence(comparisons, 14))
    return Evidence(results, PAPER, choose(), comparisons, Comparability())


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
    # 0.9 times exp(3.035 * 0.005285) each way: the boundary at 14 days, and the error of the log.
    text = " ".join(paragraphs(evidence(C=2, LAAL=1.8)))
    assert "LAAL gave up 10.0% in conversions (−11.4% to −8.5%)" in text


def test_intervals_are_not_called_always_valid_once_old_logs_are_deleted():
    kept = evidence(C=2, LAAL=1.8)
    sliding = replace(kept, period=choose(logs={"keep_days": 30}))
    assert "always valid" in " ".join(paragraphs(kept))
    assert "always valid" not in " ".join(paragraphs(sliding))
    assert "logs.keep_days moves the first day" in " ".join(paragraphs(sliding))


def test_a_win_that_faulty_logs_could_explain_says_so_in_the_headline():
    doubted = replace(evidence(C=2, LAAL=2.2), comparability=Comparability(doubts=("Few rows.",)))
    assert verdict(doubted).endswith("Faulty logs could explain this: see the warnings.")
