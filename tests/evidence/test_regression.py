"""Designs in which least squares would give a number that means nothing."""

import pandas as pd
import pytest

from elaal.evidence.regression import CrossProducts, dummies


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
