"""How soon the feed gate and the guardrail see a fault in one country, and how often a false one.

Every figure is simulated, and seeded. Each hour's sums are drawn for four dimensions of 200 values,
whose traffic follows Zipf's law and whose rates differ. Dimensions are drawn apart from each other,
searches are independent, and no outcome is late. The adaptive cohort earns exactly the guardrail's
limit less than the static ones, which is the worst case for false trips. The checks are the
functions that `elaal run` calls.

There are 300,000 searches a day, a tenth of them static, and the faulty country has a tenth of them
all. In the part `dead` its revenue stops, in `loss` the policy earns 10% less there, and `false`
counts false alarms. A week measures such a country's loss only to about 2 points, so larger static
cohorts shorten the wait.
"""

import argparse
from collections.abc import Iterator
from statistics import median
from time import process_time

import numpy as np
import pandas as pd

from elaal.jobs.hourly.guard import hourly_by_value, tripped_values
from elaal.metrics import BUILT_IN, Coverage
from elaal.quality import guardrails
from elaal.quality.dimensions import LEAST_SHARE, WITHIN
from elaal.quality.feed.gate import Past
from elaal.runs.dimension_traffic import WatchedValues, watched
from elaal.runs.feeds import Feeds
from elaal.runs.value_feeds import check_values
from elaal.settings import Settings

SETTINGS = Settings(dimensions=("country", "platform", "category", "page"))
WINDOW, WEIGHTS = SETTINGS.policy.window_hours, SETTINGS.policy.weights
FIRST_HOUR, REACH, LIMIT = 490_008, max(guardrails.SPANS_OF_VALUES), 0.03
VALUES, STATIC_SHARE, POLAND = 200, 0.1, "country=pl"
CONVERTS, PAYS, PAYMENT_SPREAD = 0.2, 0.08, 0.8
MEAN_PAYMENT = CONVERTS / PAYS / SETTINGS.policy.revenue_weight
"""Revenue and conversions weigh the same in the reward."""


def simulate(searches_a_day: int, hours: int, seed: int) -> pd.DataFrame:
    """Returns the rows of the watched values, and of each dimension's others as one."""
    random = np.random.default_rng(seed)
    zipf = 1 / np.arange(1, VALUES)
    shares = np.append(0.1, 0.9 * zipf / zipf.sum())
    shares = np.append(shares[shares >= LEAST_SHARE], shares[shares < LEAST_SHARE].sum())
    numbers = np.arange(FIRST_HOUR, FIRST_HOUR + hours)
    cycle = np.sin(2 * np.pi * numbers / 24)
    parts = []
    for dimension in SETTINGS.dimensions:
        for name, share in zip(["pl", *range(1, len(shares) - 1), "rest"], shares, strict=True):
            appeal = 1 if name == "pl" else random.lognormal(0, 0.3)
            for cohort, size, level in (("C", STATIC_SHARE, 1), ("LAAL", 1 - STATIC_SHARE, 0.97)):
                searches = random.poisson(searches_a_day / 24 * share * size * (1 + 0.6 * cycle))
                sums = _sums(random, searches, appeal * level * (1 + 0.2 * cycle))
                key = {"label": f"{dimension}={name}", "share": share, "cohort": cohort, "arm": 3}
                parts.append(pd.DataFrame({"search_hour": numbers} | key | sums))
    rows = pd.concat(parts, ignore_index=True).astype({"label": "category", "cohort": "category"})
    return rows[rows["searches"] > 0]


def _sums(
    random: np.random.Generator, searches: np.ndarray, level: np.ndarray
) -> dict[str, np.ndarray]:
    conversions = random.binomial(searches, CONVERTS * level)
    paid = random.binomial(conversions, PAYS / CONVERTS)
    hour = np.repeat(np.arange(len(searches)), paid)
    payments = MEAN_PAYMENT * random.lognormal(-(PAYMENT_SPREAD**2) / 2, PAYMENT_SPREAD, len(hour))
    revenue, largest = np.bincount(hour, payments, len(searches)), np.zeros(len(searches))
    np.maximum.at(largest, hour, payments)
    return {
        "searches": searches * 1.0,
        "conversions": conversions * 1.0,
        "conversions_squared": conversions * 1.0,
        "most_conversions": np.sign(conversions) * 1.0,
        "revenue": revenue,
        "revenue_squared": np.bincount(hour, payments**2, len(searches)),
        "most_revenue": largest,
        "conversions_times_revenue": revenue,
    }


def _before(rows: pd.DataFrame, end: int) -> WatchedValues:
    is_recent = rows["search_hour"].between(end - REACH, end - 1)
    return watched(rows[is_recent & ~rows["label"].str.endswith("=rest")], len(SETTINGS.dimensions))


def closings(rows: pd.DataFrame, ends: range) -> Iterator[list[str]]:
    """Yields, for each run, the subjects of the gate's refusals and warnings."""
    everyone = rows[rows["label"].str.startswith("country=")]
    pasts, of_values = dict[str, Past](), dict[str, Past]()
    for end in ends:
        feeds = Feeds(SETTINGS, Coverage(), everyone, None, range(end - WINDOW, end), 2)
        found = {metric: feeds.findings(metric, pasts) for metric in BUILT_IN}
        wholes, deliveries = {m: pair[0] for m, pair in found.items()}, [[m] for m in BUILT_IN]
        result = check_values(feeds, _before(rows, end), wholes, deliveries, of_values, force=False)
        findings = [own for pair in found.values() for own in pair]
        pasts, of_values = {own.subject: own.past for own in findings}, result.pasts
        yield [own.subject for own in findings + result.findings if own.refusal or own.warning]


def trips(rows: pd.DataFrame, ends: range) -> Iterator[list[str]]:
    """Yields, for each run, the values whose guardrail trips."""
    for end in ends:
        values = _before(rows, end)
        sides = hourly_by_value(values, (["LAAL"], ["C"]), range(end - REACH, end), WEIGHTS)
        losses = guardrails.losses_by_value(*sides, LIMIT, 1, WINDOW)
        yield [where for where, _ in tripped_values("", losses, values, ())]


def _scaled(rows: pd.DataFrame, chosen: pd.Series, **factors: float) -> pd.DataFrame:
    rows = rows.copy()
    for name, factor in factors.items():
        rows.loc[chosen, [name, f"most_{name}", "conversions_times_revenue"]] *= factor
        rows.loc[chosen, f"{name}_squared"] *= factor**2
    return rows


def _runs_until(name: str, found: Iterator[list[str]]) -> float:
    return next((runs for runs, own in enumerate(found, start=1) if name in own), np.inf)


def dead_revenue(searches_a_day: int, seed: int) -> None:
    rows, waits = simulate(searches_a_day, REACH + 48, seed), []
    for start in range(FIRST_HOUR + REACH, FIRST_HOUR + REACH + 24):
        is_dead = (rows["label"] == POLAND) & (rows["search_hour"] >= start)
        found = closings(_scaled(rows, is_dead, revenue=0), range(start + 1, start + 24))
        waits.append(_runs_until(f"revenue{WITHIN}{POLAND}", found))
    print(f"Revenue stops in a tenth: closed after {median(waits):g} hours, at most {max(waits):g}")


def loss(searches_a_day: int, seed: int) -> None:
    start, waits, step = FIRST_HOUR + REACH, [], 6
    for number in range(20):
        rows = simulate(searches_a_day, 2 * REACH, seed + number)
        rows = rows[rows["label"] == POLAND]
        is_lower = (rows["cohort"] == "LAAL") & (rows["search_hour"] >= start)
        rows = _scaled(rows, is_lower, conversions=0.9 / 0.97, revenue=0.9 / 0.97)
        found = trips(rows, range(start + step, start + REACH + 1, step))
        waits.append(step * _runs_until(WITHIN + POLAND, found))
    within = ", ".join(f"{np.mean(np.array(waits) <= h):.0%} within {h}" for h in (72, 168, REACH))
    print(f"A tenth loses 10%, checked every {step} hours: median {median(waits):g}; {within}")


def false_alarms(searches_a_day: int, seed: int, runs: range) -> None:
    rows = simulate(searches_a_day, 720, seed)
    ends = range(FIRST_HOUR + 1 + runs.start, FIRST_HOUR + 1 + runs.stop)
    print(f"Values watched: {len(_before(rows, ends[-1]).alarm_shares)}")
    for name, check in (("closings or warnings", closings), ("trips", trips)):
        started, alarms = process_time(), sum(map(bool, check(rows, ends)))
        seconds = (process_time() - started) / len(ends)
        print(f"Runs with false {name}: {alarms} of {len(ends)}, at {seconds:.2f} s of CPU each")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["dead", "loss", "false"])
    parser.add_argument("--searches-a-day", type=int, default=300_000)
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--runs", type=int, nargs=2, default=[0, 720], help="of the month's 720")
    options = parser.parse_args()
    if options.part == "false":
        false_alarms(options.searches_a_day, options.seed, range(*options.runs))
    else:
        {"dead": dead_revenue, "loss": loss}[options.part](options.searches_a_day, options.seed)
