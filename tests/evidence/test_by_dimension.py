"""The verdict's comparison within each value of a dimension, on made-up sums."""

from dataclasses import replace
from math import log

import pytest

from elaal.evidence.analyses import Evidence
from elaal.evidence.estimate import Results
from elaal.evidence.verdict.by_dimension import ANALYSIS, effect_by_dimension
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.headline import boundary
from elaal.report.full import costs
from elaal.report.full.dimensions import by_value
from tests.evidence.made_up import PAPER, choose, verdict_row, with_challenger


def value(name, users=10_000, dimension="country", **rewards):
    place = {"dimension": dimension, "value": name}
    return [verdict_row(cohort, users, reward) | place for cohort, reward in rewards.items()]


def weighed(rows, design=PAPER, per_search=True, **rewards):
    dimensions = tuple(dict.fromkeys(row["dimension"] for row in rows))
    design = replace(design, dimensions=dimensions)
    whole = [verdict_row(c, 50_000, own) for c, own in (rewards or {"C": 1, "LAAL": 1}).items()]
    verdict = Verdict(Comparisons.of(whole, design, by_totals=False), 7, per_search)
    results = Results()
    results.collect(ANALYSIS, effect_by_dimension(verdict, rows))
    return Evidence(results, design, choose(), verdict, Comparability())


def losses(evidence):
    return list(costs.losses(evidence, evidence.gains))


def reward(evidence, group):
    return evidence.results.find(ANALYSIS, outcome="reward", group=group)


def test_only_a_clear_loss_is_named():
    rows = value("pl", C=1, LAAL=0.9) + value("de", C=1, LAAL=1.1) + value("fr", C=1, LAAL=0.999)
    evidence = weighed(rows)
    assert reward(evidence, "country=pl").estimate == pytest.approx(-0.1)
    assert [reward(evidence, f"country={c}").side_of(0) for c in ("pl", "de", "fr")] == [-1, 1, 0]
    (words,) = losses(evidence)
    assert [f"“{name}”" in words for name in ("pl", "de", "fr")] == [True, False, False]
    assert losses(weighed(value("de", C=1, LAAL=1.1))) == [
        "No value of country shows a clear loss so far."
    ]


def test_the_values_of_all_dimensions_share_one_error_rate_by_their_searches():
    rows = value("pl", C=1, LAAL=1) + value("de", 30_000, C=1, LAAL=1)
    evidence = weighed(rows + value("web", 40_000, "platform", C=1, LAAL=1))
    for group, part in {"country=pl": 1 / 8, "country=de": 3 / 8, "platform=web": 1 / 2}.items():
        effect = reward(evidence, group)
        assert log(1 + effect.ci_high) / effect.std_error == pytest.approx(boundary(7, 0.05 * part))


@pytest.mark.parametrize(
    ("design", "term", "effect"),
    [
        (PAPER, "LAAL", 0.5),
        (with_challenger({"name": "fixed"}), "LAAL", -0.25),
        (with_challenger({"name": "pooled"}), "NEW", 1 / 3),
    ],
)
def test_the_challenge_is_compared_and_else_the_control(design, term, effect):
    rewards = {"C": 1, "T3": 3, "LAAL": 1.5, "NEW": 2}
    found = reward(weighed(value("pl", **rewards), design, **rewards), "country=pl")
    assert (found.term, found.estimate) == (term, pytest.approx(effect))


@pytest.mark.parametrize("per_search", [True, False])
def test_users_who_stop_searching_in_a_value_count_as_a_loss(per_search):
    rows = value("pl", C=1) + value("pl", 8_000, LAAL=1)
    found = reward(weighed(rows, per_search=per_search), "country=pl")
    assert (found.estimate, found.side_of(0), found.n) == (pytest.approx(-0.2), -1, 18_000)


def test_searches_that_differ_by_chance_do_not_move_the_effect_per_search():
    rows = value("pl", C=1) + value("pl", 9_900, LAAL=1)
    assert reward(weighed(rows), "country=pl").estimate == pytest.approx(0)


def test_a_cohort_that_has_met_no_large_order_is_no_steadier_for_it():
    steady, lucky = value("pl", C=1, LAAL=1)
    lucky["adjusted_conversions_squared"] += 1_000_000
    errors = [
        reward(weighed([control, lucky]), "country=pl").std_error
        for control in (steady, lucky | {"cohort": "C"})
    ]
    # Its own variance would give the root of 1/2.
    assert errors[0] / errors[1] == pytest.approx(0.75**0.5, rel=1e-3)


def test_a_ratio_that_rests_on_one_order_is_no_finding():
    results = weighed(value("pl", 50, C=0.01, LAAL=20)).results
    assert results.estimates == []
    assert "too little reward" in results.skipped[ANALYSIS]


def test_thin_values_are_left_out_and_the_rarest_are_not_even_named():
    rows = value("pl", C=1, LAAL=1) + value("mt", 29, C=1, LAAL=1) + value("is", LAAL=1)
    evidence = weighed(rows + value("user-17", 1, LAAL=1))
    results = evidence.results
    assert {effect.group for effect in results.estimates} == {"country=pl"}
    for name in ("mt", "is"):
        assert "LAAL or C has under 30 users" in results.skipped[f"{ANALYSIS}/country={name}"]
    assert "too little revenue" in results.skipped[f"{ANALYSIS}/revenue/country=pl"]
    assert "user-17" not in str(results.to_document())
    assert {part.what for part in by_value(evidence).skipped} == {
        "rare values of country",
        "figures for 1 value",
        "figures for 2 values",
    }


def test_without_a_pair_the_section_gives_the_reason():
    evidence = weighed(value("pl", LAAL=1), LAAL=1)
    (skipped,) = by_value(evidence).skipped
    assert "A verdict needs 30 users" in skipped.why
    assert evidence.gains is None


def test_many_losses_keep_the_opening_and_the_chart_short():
    evidence = weighed([row for n in range(30) for row in value(f"c{n}", C=1, LAAL=0.5)])
    section = by_value(evidence)
    assert "and 27 more values" in losses(evidence)[0]
    assert (section.figures[0].svg.count(">country “"), len(section.tables[0].rows)) == (12, 30)
