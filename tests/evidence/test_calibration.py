from decimal import Decimal

import numpy as np
import pytest

from benchmarks.report_error_rates import mart_row
from elaal.evidence.paper.calibration import default_ad_load, revenue_weight
from tests.evidence.made_up import PAPER, collected, sums, sums_of


@pytest.mark.parametrize(
    ("cohorts", "reason"),
    [
        ({"C": sums(99, 0.5, 1, 1), "T2": sums(99, 0.4, 2, 1)}, "do not clearly fall"),
        ({"C": sums(100, 1, 1), "T2": sums(100, 2, 2)}, "clearly rise together"),
        ({"C": sums(100, 2, 0), "T2": sums(100, 1, 0)}, "no revenue"),
        ({"C": sums(100, 2, 3), "T2": sums(100, 1, 3)}, "same revenue"),
        ({"C": sums(100, 2, 1), "LAAL": sums(100, 1, 2)}, "two static cohorts"),
    ],
)
def test_no_weight_is_suggested_without_a_clear_trade_off(cohorts, reason):
    results = collected(revenue_weight(cohorts, PAPER))
    assert results.estimates == []
    assert reason in results.skipped["it"]


def test_the_weights_error_matches_its_spread_over_experiments():
    random, weights = np.random.default_rng(0), []
    for _ in range(300):
        cohorts = {}
        for name, load in PAPER.loads.items():
            c = random.poisson(3 - 0.2 * load, 2000)
            r = 10 * load + 8 * (c - 3 + 0.2 * load) + random.exponential(10, 2000)
            money = [Decimal(total) for total in (r.sum(), r @ r, c @ r)]
            cohorts[name] = sums_of(2000, int(c.sum()), money[0], int(c @ c), *money[1:])
        weights += revenue_weight(cohorts, PAPER)
    estimates = [weight.estimate for weight in weights]
    assert np.mean(estimates) == pytest.approx(0.02, rel=0.01)
    assert np.mean([w.std_error for w in weights]) == pytest.approx(np.std(estimates), rel=0.1)


def test_low_volume_ends_at_exactly_the_static_share_of_the_minimum():
    def row(cohort, earlier_searches, conversion):
        counts = {"cohort": cohort, "earlier_searches": earlier_searches, "searches": 10}
        return mart_row(sums(10, conversion, 0)) | counts

    volumes = [row("C", 0, 1), row("T2", 10, 2), row("T3", 0, 2), row("C", 11, 9)]
    results = collected(default_ad_load(volumes, {"current": PAPER}, PAPER))
    assert results.find("default_ad_load", outcome="ad_load").estimate == 2
    assert set(results.skipped) == {"it/T4", "it/T5", "it/T6"}
