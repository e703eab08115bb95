"""Learning the delay, and what `pooled` makes of it."""

import numpy as np
import pandas as pd
import pytest

from elaal.metrics import BUILT_IN, CONVERSION, REVENUE
from elaal.policy import pooled
from elaal.policy.delay import Arrived, Outcomes, share_arrived
from elaal.settings import PolicySettings
from tests.policy.histories import ARMS, draw_history

CHANCES = np.array([0.1, 0.3, 0.2, 0.2, 0.1, 0.1])
"""Of each delay in hours."""
TRUTH = np.append(CHANCES.cumsum(), [1, 1])


def delays(hours=48, until=0):
    """Expected sums under traffic that grows tenfold, for outcomes from before the hour `until`."""
    rows = [
        (hour, delay, 10**4 * 10 ** (hour / hours) * chance)
        for hour in range(-hours, 0)
        for delay, chance in enumerate(CHANCES)
        if hour + delay < until
    ]
    frame = pd.DataFrame(rows, columns=["search_hour", "delay_hours", "outcomes"])
    return frame.assign(searches=1, conversions=frame["outcomes"], revenue=20 * frame["outcomes"])


def arrived(rows, traffic=None):
    return Outcomes.of(rows, rows if traffic is None else traffic, BUILT_IN).arrived(0, range(8))


@pytest.mark.parametrize("hours", [6, 48])
@pytest.mark.parametrize("until", [0, 99])
def test_young_hours_do_not_make_the_delay_look_short(hours, until):
    assert share_arrived(delays(hours, until), REVENUE, 0, 8) == pytest.approx(TRUTH, abs=0.002)


def test_without_outcomes_nothing_is_awaited():
    assert share_arrived(delays()[:0], CONVERSION, 0, 3).tolist() == [1, 1, 1]
    assert arrived(delays().assign(revenue=0.0)).shares[REVENUE].tolist() == [1] * 8


def test_a_freak_payment_or_refund_does_not_set_the_delay():
    rows = delays(288)
    rows.loc[[5, 6], "revenue"] = 1e15, -1e15
    assert share_arrived(rows, REVENUE, 0, 8) == pytest.approx(TRUTH, abs=0.01)


@pytest.mark.parametrize(
    ("until", "expected"),
    [(0, TRUTH), (-3, [0, 0, 0, *TRUTH[:5]]), (99, [1] * 8)],
    ids=["live", "outcomes are exported late", "backfill"],
)
def test_the_share_is_of_what_the_counts_hold(until, expected):
    assert arrived(delays(until=until)).shares[CONVERSION] == pytest.approx(expected, abs=0.002)


def test_what_the_searches_bring_themselves_has_no_delay():
    own = delays(until=99).assign(revenue=0.0)
    found = arrived(delays(), pd.concat([delays(), own]))
    assert found.shares[CONVERSION] == pytest.approx((1 + TRUTH) / 2, abs=0.002)
    assert found.shares[REVENUE] == pytest.approx(TRUTH, abs=0.002)


@pytest.fixture(scope="module")
def waiting():
    """A load has been served for six hours, and converts best. Its installs take about as long."""
    share = 1 - np.exp(-(np.arange(288) + 0.5) / 8)
    history = draw_history(
        [20_000] * 4,
        lambda age, arm, query: ((0.4 + 0.06 * (arm == 1)) * share[age], 0),
        static_share=0.1,
        piled=lambda age, query: np.where(age < 6, 1, 3),
    )
    return history, Arrived(dict.fromkeys(BUILT_IN, share), np.ones(288))


def test_pooled_estimates_what_a_search_will_earn_in_the_end(waiting):
    history, shares = waiting
    assert pooled.estimate(history, shares).mean({CONVERSION: 1})[1] == pytest.approx(
        0.46, abs=0.015
    )
    assert pooled.estimate(history).mean({CONVERSION: 1})[1].max() < 0.2
    assert set(pooled.choose(history, PolicySettings(), shares)) == {ARMS[1]}


def test_outcomes_without_delay_change_nothing(waiting):
    history, _ = waiting
    prompt = pooled.estimate(history, Arrived(dict.fromkeys(BUILT_IN, np.ones(288)), np.ones(288)))
    assert (
        prompt.mean({CONVERSION: 1, REVENUE: 1})
        == pooled.estimate(history).mean({CONVERSION: 1, REVENUE: 1})
    ).all()
