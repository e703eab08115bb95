"""One hour's searches: who made them, what they were shown, and what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from elaal.hours import start_of
from elaal.market import habits
from elaal.market.cells import Placement
from elaal.market.chance import Integers, around_one, stream, uniform_of
from elaal.market.forecasts import Forecast
from elaal.market.names import RARE_QUERIES
from elaal.market.rules import bounds_of
from elaal.market.truth import PRICE_SPREAD, Market
from elaal.metrics import CONVERSION, REVENUE, Metric
from elaal.settings import CohortSettings, Settings
from elaal_client.cohorts import BUCKETS, OUTSIDE, bucket
from elaal_client.rules import Rule

USER_PREFIX = "u"
MILLISECONDS_IN_HOUR = 3_600_000
# At the paper's traffic these give its 22 million users in 22 days, of 3.5 searches each.
_USERS_PER_HOURLY_SEARCH, _USER_SKEW, _SEARCHES_PER_VISIT = 225, 1.5, 1.8


@dataclass(frozen=True)
class Searches:
    number: Integers
    """Each search's number, which is unique over all hours."""
    milliseconds: Integers
    user: Integers
    cohort: Integers
    """An index into `cohort_names`."""
    query: Integers
    ad_load: Integers
    filled: Integers
    brand_on: NDArray[np.bool_]
    converted: NDArray[np.bool_]
    paid: NDArray[np.bool_]
    revenue: NDArray[np.float64]
    expected_revenue: NDArray[np.float64]
    """Each search's expected revenue, which is 0 throughout in a market without it."""

    @property
    def amounts(self) -> dict[Metric, NDArray[Any]]:
        return {CONVERSION: self.converted, REVENUE: self.revenue}

    def placed(self, cohorts: CohortSettings, market: Market) -> Placement:
        return Placement(cohorts, market.size, self.cohort, self.query, self.ad_load)

    def where(self, wanted: NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, field.name)[wanted] for field in fields(self)))


def cohort_names(settings: Settings) -> tuple[str, ...]:
    return (*settings.cohorts.shares, OUTSIDE)


def loads_by_cohort(cohorts: CohortSettings, table: Integers) -> Integers:
    """Returns the loads by `cohort_names` and row, from a table as `draw_searches` takes it."""
    static, rows = [fixed.ad_load for fixed in cohorts.static.values()], table.shape[-1]
    adaptive = np.broadcast_to(table, (len(cohorts.adaptive_names), rows))
    fixed = np.broadcast_to(np.array(static)[:, None], (len(static), rows))
    return np.concatenate([fixed, adaptive, fixed[:1]])


def draw_searches(
    market: Market, settings: Settings, hour: int, table: Integers, rules: Sequence[Rule] = ()
) -> Searches:
    """Draws one hour's searches, served from `table`.

    `table` holds a load for each row of the catalogue, in a second row for any challenger.
    Nothing drawn depends on it, so two policies meet the same users with the same luck.
    """
    if market.shape.paid_by_click:
        raise ValueError("A market that is paid by the click is for contests, and has no logs.")
    random = stream(market.shape.seed, "searches", hour)
    visits = random.poisson(market.searches_in(hour) / _SEARCHES_PER_VISIT)
    population = max(market.shape.searches_per_hour * _USERS_PER_HOURLY_SEARCH, BUCKETS)
    visitors = (population * random.random(visits) ** _USER_SKEW).astype(np.int64)
    visitors = habits.with_heavy_users(visitors, market.shape, hour)
    visit = np.repeat(np.arange(visits), random.geometric(1 / _SEARCHES_PER_VISIT, visits))
    count = len(visit)
    arrival = np.sort(random.integers(0, MILLISECONDS_IN_HOUR, visits))
    moment = (arrival[visit] + random.integers(0, 120_000, count)) % MILLISECONDS_IN_HOUR
    user, cohort = visitors[visit], cohorts_of(visitors, settings, hour)[visit]

    row = random.choice(market.size, count, p=market.catalogue.search_share)
    row = habits.with_own_queries(row, user, market.catalogue.search_share, market.shape, hour)
    query = row + (row == market.size - 1) * random.integers(0, RARE_QUERIES, count)
    ad_load = loads_by_cohort(settings.cohorts, table)[cohort, row]
    ad_load = bounds_of(rules, hour, query, market.query_names).nearest(ad_load)
    arm = np.searchsorted(market.arms, ad_load)

    rates = market.rates(hour)
    conversion, paid_rate = rates.conversion[row, arm], rates.paid[row, arm]
    # Some users install more readily than others; over all users this averages to nothing.
    keenness = 2 * uniform_of(user) - 1
    conversion += keenness * np.minimum(conversion - paid_rate, 1 - conversion) / 2
    luck = random.random(count)
    paid = luck < paid_rate
    price = rates.revenue[row, arm] / np.maximum(paid_rate, 1e-12)
    expected = np.zeros(count)
    if forecast := Forecast.of(market, rates, hour):
        expected = forecast.for_searches(
            stream(market.shape.seed, "forecasts", hour), row, arm, paid
        )
    wanted = Searches(
        number=hour * 10**8 + np.arange(count),
        milliseconds=hour * MILLISECONDS_IN_HOUR + moment,
        user=user,
        cohort=cohort,
        query=query,
        ad_load=ad_load,
        filled=market.filled[row, arm],
        brand_on=rates.brand_on[row] & (ad_load > 0),
        converted=luck < conversion,
        paid=paid,
        revenue=np.round(paid * price * around_one(random, PRICE_SPREAD, count), 2),
        expected_revenue=np.round(expected, 4),
    )
    return wanted.where(habits.stays(visit, ad_load, market.shape, hour))


def cohorts_of(users: Integers, settings: Settings, hour: int) -> Integers:
    """Returns each user's index into `cohort_names`."""
    buckets = [bucket(settings.cohorts.salt, f"{USER_PREFIX}{user}") for user in users.tolist()]
    return cohorts_of_buckets(np.array(buckets), settings, hour)


def cohorts_of_buckets(buckets: NDArray[Any], settings: Settings, hour: int) -> Integers:
    cohorts = settings.cohorts
    shares = cohorts.shares_on(start_of(hour).astimezone(settings.logs.zone).date())
    ends = np.cumsum([int(shares.get(name, 0) * BUCKETS) for name in cohorts.shares])
    return np.searchsorted(ends, buckets, side="right")
