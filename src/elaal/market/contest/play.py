"""Policies played against one market in a closed loop, and valued by its true rewards."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from elaal.market.catalogue import Floats
from elaal.market.cells import Cells, Events
from elaal.market.chance import Integers, around_one, stream
from elaal.market.contest.entries import BrandEntries
from elaal.market.contest.learner import Learner
from elaal.market.forecasts import Forecast
from elaal.market.outcomes import Delay
from elaal.market.shape import MarketShape
from elaal.market.truth import PRICE_SPREAD, Market, Rates
from elaal.metrics import CONVERSION, REVENUE, Weights
from elaal.policy.pooled.history import EXPECTED_COLUMNS
from elaal.settings import CohortSettings, PolicySettings, Settings

_DRAWN = ("searches", "conversions", "paid_searches", "revenue", "revenue_squared")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Earnings:
    """Expected values per search, over the scored hours."""

    ad_load: float
    revenue: float
    conversion: float
    reward: float


@dataclass(frozen=True)
class Swing:
    """How a policy's tables differ from one to the next, on average over the scored hours."""

    searches: float
    """The share of searches whose load changes."""
    mean_ad_load: float
    default_ad_load: float
    """The share of tables in which the default load changes."""

    @classmethod
    def of(cls, tables: list[Integers], search_share: Floats) -> Self:
        if len(tables) < 2:
            return cls(0, 0, 0)
        moves = np.diff(tables, axis=0)
        each = ((moves != 0) @ search_share, np.abs(moves @ search_share), moves[:, -1] != 0)
        return cls(*np.mean(each, axis=1).tolist())


@dataclass(frozen=True)
class Contest:
    fixed: dict[int, Earnings]
    oracle: Earnings
    """The earnings of an oracle that knows every query's true best load in every hour."""
    policies: dict[str, Earnings]
    hours_to_adapt: dict[str, float | None]
    """Each policy's median hours to follow a brand's entry.

    It is None where no brand entered or the policy followed fewer than half.
    """
    brand_entries: int
    swings: dict[str, Swing]

    @property
    def best_fixed(self) -> Earnings:
        return max(self.fixed.values(), key=lambda earnings: earnings.reward)

    def lift(self, earnings: Earnings) -> float:
        return earnings.reward / self.best_fixed.reward - 1

    def share_of_oracle(self, earnings: Earnings) -> float | None:
        """Returns the lift as a share of the oracle's, or None where the oracle has no lift."""
        most = self.lift(self.oracle)
        return self.lift(earnings) / most if most > 1e-9 else None


def play(
    shape: MarketShape,
    settings: Settings,
    policies: dict[str, PolicySettings],
    learning_hours: int,
    scored_hours: int,
    step_hours: int = 1,
    delay: Delay | None = None,
) -> Contest:
    """Plays the policies against one market, and returns what each earned.

    Each policy serves the adaptive cohort in a world of its own, with a new table each step.
    Rewards are those of `settings.policy`. With a `delay`, a policy sees only the
    installs that have happened.
    """
    if delay and shape.paid_by_click:
        raise ValueError("Only installs can be delayed, and this market is paid by the click.")
    market, weights = Market(shape, settings.cohorts.arms), settings.policy.weights
    learners = {
        name: Learner(
            settings.cohorts, market.size, policy, has_expected=bool(shape.expected_revenue)
        )
        for name, policy in policies.items()
    }
    in_window = (
        market.catalogue.search_share * shape.searches_per_hour * settings.policy.window_hours
    )
    entries = BrandEntries(policies, watched=in_window >= settings.policy.min_searches)
    ledger, scored = _Ledger(market, weights), list[dict[str, Integers]]()
    end = learning_hours + scored_hours
    # Long before the scoring starts, a table twice a day is enough, and saves most of the work.
    settled = max(learning_hours - settings.policy.window_hours, 0)
    starts = [*range(0, settled, max(step_hours, 12)), *range(settled, end, step_hours), end]
    for hour, stop in pairwise(starts):
        middle = (hour + stop) // 2
        rates = market.rates(middle)
        traffic = sum(map(market.searches_in, range(hour, stop)))
        tables = {name: learner.table(hour) for name, learner in learners.items()}
        chosen = {name: np.searchsorted(market.arms, table) for name, table in tables.items()}
        drawn = _draw_step(market, settings.cohorts, hour, traffic, rates, chosen.values(), delay)
        for learner, seen in zip(learners.values(), drawn, strict=True):
            learner.observe(middle, *seen)
        if hour >= learning_hours:
            ledger.add(traffic, rates, chosen)
            scored.append({name: table.astype(np.int16) for name, table in tables.items()})
            entries.watch(hour, rates.brand_on, rates.reward(weights), chosen)
        if stop // 96 > hour // 96:
            log.info("Played %d of %d days", stop // 24, end // 24)
    earnings = ledger.earnings()
    return Contest(
        fixed=dict(zip(market.arms, earnings, strict=False)),
        oracle=earnings[len(market.arms)],
        policies=dict(zip(policies, earnings[len(market.arms) + 1 :], strict=True)),
        hours_to_adapt=entries.median_waits(),
        brand_entries=entries.count,
        swings={
            name: Swing.of([tables[name] for tables in scored], market.catalogue.search_share)
            for name in policies
        },
    )


def _draw_step(
    market: Market,
    cohorts: CohortSettings,
    hour: int,
    traffic: float,
    rates: Rates,
    choices: Iterable[Integers],
    delay: Delay | None,
) -> Iterator[tuple[Cells, Events | None]]:
    """Yields what each policy sees in a step.

    All see the same static cohorts, whatever the delay.
    """
    volume, rows = traffic * market.catalogue.search_share, np.arange(market.size)
    shares = {cohort.ad_load: float(cohort.share) for cohort in cohorts.static.values()}

    def draw(cohort: str, share: Floats, arm: Integers) -> tuple[Floats, list[Events]]:
        """Draws the sums and installs of cohorts. `share` and `arm` are by cohort and row."""
        sums, installs = np.zeros((len(_DRAWN), len(market.arms), market.size)), []
        for purpose, part in ((f"{cohort} cells", rows[:-1]), (f"{cohort} rare cells", rows[-1:])):
            random = stream(market.shape.seed, purpose, hour)
            arms, queries = arm[:, part].ravel(), np.tile(part, len(arm))
            own, payments = _draw_cells(
                random,
                (share * volume[part]).ravel(),
                rates,
                arms,
                queries,
                market.shape.paid_by_click,
            )
            sums[:, arms, queries] = own
            if delay:
                cells, is_static = arms * market.size + queries, cohort == "static"
                installs.append(_installs(random, delay, cells, own, payments, is_static=is_static))
        return sums, installs

    every_arm = np.indices((len(market.arms), market.size))[0]
    static, of_static = draw("static", np.array([[shares[arm]] for arm in market.arms]), every_arm)
    forecast = Forecast.of(market, rates, hour)

    def foresee(cohort: str, sums: Floats) -> Floats:
        assert forecast
        random = stream(market.shape.seed, f"{cohort} forecasts", hour)
        return forecast.for_cells(random, searches=sums[0], paid=sums[2])

    foreseen = foresee("static", static) if forecast else None
    for chosen in choices:
        own, installs = draw("adaptive", np.array([[float(cohorts.adaptive.share)]]), chosen[None])
        cells = dict(zip(_DRAWN, static + own, strict=True))
        cells |= {f"static_{name}": sums for name, sums in zip(_DRAWN, static, strict=True)}
        cells["conversions_squared"] = cells["conversions"]  # a search converts once at most
        if delay:
            cells = {name: cells[name] for name in ("searches", "static_searches")}
        if foreseen is not None:
            expected = [*(foreseen + foresee("adaptive", own)), foreseen[1]]
            cells.update(zip(EXPECTED_COLUMNS, expected, strict=True))
        yield cells, Events.joined(*of_static, *installs) if delay else None


def _installs(
    random: np.random.Generator,
    delay: Delay,
    cells: Integers,
    sums: Floats,
    payments: Floats,
    *,
    is_static: bool,
) -> Events:
    """Takes apart what `_draw_cells` drew for these cells: the paid installs, then the organic."""
    conversions, paid = sums[1:3].astype(np.int64)
    cell = np.append(np.repeat(cells, paid), np.repeat(cells, conversions - paid))
    revenue = np.pad(payments, (0, len(cell) - len(payments)))
    hours = random.random(len(cell)) + delay.draw(random, len(cell))
    amounts = {CONVERSION: np.ones(len(cell)), REVENUE: revenue}
    return Events(cell, np.full(len(cell), is_static), amounts, hours.astype(np.int64))


def _draw_cells(
    random: np.random.Generator,
    expected: Floats,
    rates: Rates,
    arm: Integers,
    query: Integers,
    paid_by_click: bool,
) -> tuple[Floats, Floats]:
    """Draws the sums of `_DRAWN`, where `expected` searches meet each arm and query.

    It also returns the payments one by one, in the order of their cells.
    """
    sums, searches = np.zeros((len(_DRAWN), len(expected))), random.poisson(expected)
    seen = np.flatnonzero(searches)
    cell = (query[seen], arm[seen])
    conversions = random.binomial(searches[seen], rates.conversion[cell])
    if paid_by_click:
        paid = random.binomial(searches[seen], rates.paid[cell])
    else:
        paid = random.binomial(conversions, rates.paid[cell] / rates.conversion[cell])
    payer = np.repeat(np.arange(len(paid)), paid)
    price = rates.revenue[cell][payer] / rates.paid[cell][payer]
    payments = price * around_one(random, PRICE_SPREAD, len(payer))
    revenue, squares = (np.bincount(payer, payments**power, len(paid)) for power in (1, 2))
    sums[:, seen] = searches[seen], conversions, paid, revenue, squares
    return sums, payments


class _Ledger:
    """Totals for each fixed load, then the oracle, then each policy."""

    def __init__(self, market: Market, weights: Weights) -> None:
        self._market, self._weights = market, weights
        self._traffic: list[float] = []
        self._means: list[list[list[float]]] = []

    def add(self, traffic: float, rates: Rates, chosen: dict[str, Integers]) -> None:
        market, reward = self._market, rates.reward(self._weights)
        loads = np.broadcast_to(np.array(market.arms), reward.shape)
        outcomes, rows = (loads, rates.revenue, rates.conversion, reward), np.arange(market.size)
        choices = [*range(len(market.arms)), reward.argmax(axis=1), *chosen.values()]
        share = market.catalogue.search_share
        self._traffic.append(traffic)
        self._means.append([[share @ values[rows, arm] for values in outcomes] for arm in choices])

    def earnings(self) -> list[Earnings]:
        return [Earnings(*row) for row in np.average(self._means, 0, self._traffic).tolist()]
