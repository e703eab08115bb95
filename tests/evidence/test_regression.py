"""Designs in which least squares would give a number that means nothing."""

import pandas as pd
import pytest

from elaal.evidence.paper.queries import cohort_invariance
from elaal.evidence.paper.regression import CrossProducts, dummies
from elaal.evidence.paper.users import uniform_benchmark
from tests.evidence.made_up import PAPER


def solve(*cells):
    """Each cell is a query, a cohort, and the total of its ten searches."""
    rows = pd.DataFrame(cells, columns=["query", "cohort", "total"])
    x, counts = dummies(rows["cohort"], ["T2", "T3"]), pd.Series(10, rows.index)
    fit = CrossProducts.of_cells(x, rows[["total"]], counts, rows["query"], rows["query"])
    return {found.regressor: found.estimate("it", found.regressor) for found in fit.solve()}


def test_without_the_control_nothing_is_measured_against_it():
    assert solve(("a", "T2", 1), ("a", "T3", 5), ("b", "T2", 2), ("b", "T3", 3)) == {}


def test_an_effect_seen_in_one_query_has_no_error():
    found = solve(("a", "C", 1), ("a", "T2", 5), ("a", "T3", 4), ("b", "C", 2), ("b", "T2", 3))
    assert found["T2"].estimate == pytest.approx(0.25)
    assert found["T2"].std_error > 0
    assert (found["T3"].std_error, found["T3"].p_value) == (None, None)


def test_rounding_noise_is_not_significant():
    cells = [
        (q, cohort, total) for q, total in (("a", 0.7), ("b", 3.3)) for cohort in ("C", "T2", "T3")
    ]
    assert {(e.estimate, e.p_value) for e in solve(*cells).values()} == {(0, None)}


def test_a_load_that_rests_on_one_busy_query_gets_no_interval():
    spread = [(f"q{i}", 1, 50.0, (-1) ** i) for i in range(20)]
    lopsided = [("vpn", 2, 1000.0, 30), *((f"vpn {i}", 2, 0.5, 0) for i in range(10))]
    contrasts = pd.DataFrame(
        spread + lopsided, columns=["query", "realised_ad_load", "scatter", "conversions"]
    ).assign(cohort="LAAL", revenue=0.0, searches=100)
    found = {e.group: e for e in cohort_invariance(contrasts, PAPER) if e.outcome == "conversion"}
    assert found["1"].ci_low < 0 < found["1"].ci_high
    assert (found["2"].estimate, found["2"].ci_low) == (pytest.approx(30 / 1005), None)


def test_a_missing_history_is_not_blamed_on_its_cohorts():
    *_, gap = uniform_benchmark({}, {}, PAPER)
    assert gap.reason == "The history has no searches from which to choose a best fixed load."
