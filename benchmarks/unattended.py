"""How soon the feed gate and the guardrail see a fault, and how often one that is not there.

Every figure is simulated, and seeded. The market runs for 30 days under the policy `laal`, with its
daily cycle and brand entries, and a twentieth of the installs come up to six hours late. The gate
and the guardrail are the functions that `elaal run` calls, given each hour's sums.

The settings are the defaults, and the seed was not used to design the checks. Each fault starts
once at every hour of the day, and the figures are the median and the longest hours until it is
caught. To count the guardrail's false trips, one month's users are dealt into cohorts 300 times, so
that the policy gains nothing at all.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.market import MarketShape, paper
from elaal.market.contest.learner import Learner
from elaal.market.searches import draw_searches
from elaal.market.truth import Market
from elaal.metrics import BUILT_IN, CONVERSION, REVENUE, Metric
from elaal.quality import guardrails
from elaal.quality.feed import gate
from elaal.quality.feed.series import Hour
from elaal.quality.guardrails import Hourly
from elaal.settings import Settings

SETTINGS = Settings()
WINDOW, WEIGHT = SETTINGS.policy.window_hours, SETTINGS.policy.revenue_weight
FIRST_HOUR, HOURS = 490_008, 30 * 24
# A day and an hour apart, so that they fall on every hour of the day.
FAULT_STARTS = range(4 * 24, 4 * 24 + 24 * 25, 25)[:24]
FAULTS: dict[str, tuple[Metric, float]] = {
    "dead conversions": (CONVERSION, 0),
    "dead revenue": (REVENUE, 0),
    "revenue times 100": (REVENUE, 100),
}
LATE_SHARE, MOST_HOURS_LATE = 0.05, 6
MOST_SEARCHES_TO_DEAL = 20_000_000


@dataclass(frozen=True)
class LoggedHour:
    at_first: dict[Metric, Hour]
    at_last: dict[Metric, Hour]
    static_at_first: dict[Metric, Hour]
    static_at_last: dict[Metric, Hour]
    hours_late: int
    user: NDArray[np.int32]
    is_static: NDArray[np.bool_]
    reward: NDArray[np.float32]


def simulate(traffic: float, seed: int) -> Iterator[LoggedHour]:
    market = Market(MarketShape(seed, traffic * paper.SEARCHES_PER_HOUR))
    learner = Learner(SETTINGS.cohorts, market.size, SETTINGS.policy)
    random = np.random.default_rng(seed)
    for hour in range(FIRST_HOUR, FIRST_HOUR + HOURS):
        searches = draw_searches(market, SETTINGS, hour, learner.table(hour))
        learner.observe(hour, searches.placed(SETTINGS.cohorts, market).cells(searches.amounts))
        values = dict(zip(BUILT_IN, (searches.converted * 1.0, searches.revenue), strict=True))
        is_prompt = random.random(len(searches.user)) >= LATE_SHARE
        is_static = searches.cohort < len(SETTINGS.cohorts.static)
        yield LoggedHour(
            at_first={measure: _sums(hour, v * is_prompt) for measure, v in values.items()},
            at_last={measure: _sums(hour, v) for measure, v in values.items()},
            static_at_first={m: _sums(hour, (v * is_prompt)[is_static]) for m, v in values.items()},
            static_at_last={m: _sums(hour, v[is_static]) for m, v in values.items()},
            hours_late=int(random.integers(1, MOST_HOURS_LATE + 1)),
            user=searches.user.astype(np.int32),
            is_static=is_static,
            reward=(searches.converted + WEIGHT * searches.revenue).astype(np.float32),
        )


def feed_gate(month: list[LoggedHour]) -> None:
    def check(
        measure: Metric, end: int, past: gate.Past, start: int, factor: float
    ) -> gate.Finding:
        series = []
        for age, index in enumerate(reversed(range(end))):
            logged, scale = month[index], factor if index >= start else 1
            hour = (logged.at_last if age >= logged.hours_late else logged.at_first)[measure]
            scaled = (hour.total * scale, hour.squares * scale**2, hour.largest * scale)
            series.append(Hour(hour.number, hour.searches, *scaled))
        return gate.check(measure, series[::-1], past, gate.Criteria(FIRST_HOUR + end, WINDOW, 2))

    pasts, closings = {(measure, 0): gate.Past() for measure in BUILT_IN}, 0
    for end in range(1, HOURS + 1):
        for measure in BUILT_IN:
            found = check(measure, end, pasts[measure, end - 1], HOURS, 1)
            pasts[measure, end] = found.past
            closings += bool(found.refusal or found.warning)
    print(f"  false closings or warnings of the feed gate in {HOURS} runs: {closings}")

    for name, (measure, factor) in FAULTS.items():
        waits = []
        for start in FAULT_STARTS:
            past, waited = pasts[measure, start], 1
            while start + waited < HOURS:
                found = check(measure, start + waited, past, start, factor)
                if found.refusal:
                    break
                past, waited = found.past, waited + 1
            waits.append(waited)
        print(f"  {name}: {_hours_waited(waits)}")


def guardrail(month: list[LoggedHour], months: int) -> None:
    clustering = _clustering(month[-WINDOW:])

    def first_trip(adaptive: Hourly, fixed: Hourly, ends: range) -> int | None:
        for end in ends:
            window = [Hourly(*(sums[:end] for sums in s)).newest(WINDOW) for s in (adaptive, fixed)]
            loss = guardrails.clearest_loss(*window, 0.03, clustering)
            if loss and loss.errors_beyond_limit > guardrails.TO_TRIP:
                return end - ends.start + 1
        return None

    def waits(adaptive: Hourly, fixed: Hourly) -> list[int]:
        found = []
        for start in FAULT_STARTS:
            scale = np.where(np.arange(HOURS) >= start, 0.9, 1)
            lower = Hourly(adaptive.searches, adaptive.total * scale, adaptive.squares * scale)
            found.append(first_trip(lower, fixed, range(start + 1, HOURS + 1)) or HOURS)
        return found

    served = _split(month, lambda hour: hour.is_static)
    print(f"  trips in the month as it was served: {first_trip(*served, range(1, HOURS + 1)) or 0}")
    print(f"  laal's own reward cut by 10%: {_hours_waited(waits(*served))}")
    if sum(len(hour.user) for hour in month) > MOST_SEARCHES_TO_DEAL:
        return

    # Users dealt into cohorts anew, with their outcomes: a policy that gains nothing at all.
    random, users = np.random.default_rng(0), max(hour.user.max() for hour in month) + 1
    trips, waited = 0, []
    for number in range(months):
        is_static = random.random(users) < 0.1
        dealt = _split(month, lambda hour: is_static[hour.user])  # noqa: B023
        trips += first_trip(*dealt, range(1, HOURS + 1)) is not None
        waited += waits(*dealt) if number < 10 else []
    print(f"  false trips in {months} months without any gain: {trips}")
    print(f"  reward 10% below the static cohorts': {_hours_waited(waited)}")


def _sums(hour: int, values: NDArray[np.float64]) -> Hour:
    return Hour(
        hour, len(values), float(values.sum()), float(values @ values), float(values.max(initial=0))
    )


def _split(
    month: list[LoggedHour], is_static: Callable[[LoggedHour], NDArray[np.bool_]]
) -> tuple[Hourly, Hourly]:
    sums = np.zeros((2, 3, HOURS))
    for index, hour in enumerate(month):
        for side, reward in enumerate((hour.reward, hour.reward[is_static(hour)])):
            sums[side, :, index] = len(reward), reward.sum(), reward @ reward
    return Hourly(*(sums[0] - sums[1])), Hourly(*sums[1])


def _clustering(window: list[LoggedHour]) -> float:
    """As the job has it from `fct_window_cohorts`, with reward standing in for conversions."""
    user = np.concatenate([hour.user[hour.is_static] for hour in window])
    reward = np.concatenate([hour.reward[hour.is_static] for hour in window]).astype(float)
    searches, totals = pd.Series(reward).groupby(user).agg(["size", "sum"]).to_numpy().T
    row = {
        "cohort": "static",
        "searches": searches.sum(),
        "searches_squared": searches @ searches,
        "conversions": totals.sum(),
        "conversions_squared": totals @ totals,
        "searches_times_conversions": searches @ totals,
    }
    by_search = Hourly(*np.array([[len(reward)], [reward.sum()], [reward @ reward]]))
    return guardrails.clustering_of([row], by_search, {CONVERSION: 1})


def _hours_waited(waits: list[int]) -> str:
    within = ", ".join(f"{np.mean(np.array(waits) <= h):.0%} within {h}" for h in (2, 24))
    return f"caught after a median of {median(waits):g} hours, at most {max(waits)}; {within}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", type=float, nargs="+", default=[0.01, 1 / 30, 0.1, 1])
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--months", type=int, default=300)
    options = parser.parse_args()
    for share in options.traffic:
        print(f"At {share:.3g} of the paper's traffic (simulated):", flush=True)
        logs = list(simulate(share, options.seed))
        feed_gate(logs)
        print("  the same for the static cohorts alone:")
        feed_gate([replace(h, at_first=h.static_at_first, at_last=h.static_at_last) for h in logs])
        guardrail(logs, options.months)
