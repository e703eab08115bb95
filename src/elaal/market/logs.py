"""Writes a simulated market's logs, an hour at a time, so that memory stays bounded."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from elaal.files import replacing
from elaal.hours import start_of
from elaal.market.chance import stream
from elaal.market.contest.learner import Learner, cells_of, expected_of, installs_of
from elaal.market.names import app_ids, is_brand, recurring_names
from elaal.market.outcomes import Delay
from elaal.market.rows import Grain, log_rows, outcome_rows, without_outcomes
from elaal.market.rules import bounds_of, loads_under
from elaal.market.searches import (
    MILLISECONDS_IN_HOUR,
    Integers,
    Searches,
    cohort_names,
    draw_searches,
)
from elaal.market.shape import PAPER, MarketShape
from elaal.market.truth import Market
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

FILE_PREFIX = "simulated-"
OUTCOMES_PREFIX = f"{FILE_PREFIX}outcomes-"
_LATE_SHARE, _MOST_HOURS_LATE = 0.05, 6
_ROWS_PER_GROUP = 250_000
_WORTH_REPORTING = 10_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LogLayout:
    grain: Grain = "search"
    file_format: Literal["parquet", "csv"] = "parquet"
    hours_per_file: int = 24
    late_installs: bool = True
    delay: Delay | None = None
    """The delay of installs. With one, they go to files of their own, not the searches' rows."""
    continues: bool = False
    """Whether earlier hours were written before, whose delayed installs go on arriving in these."""
    hours_per_table: int = 1
    """How often the policies decide, which is most of the work in a small market."""


_DAILY_PARQUET = LogLayout()


_Hour = tuple[pa.Table, pa.Table | None]
"""The rows of searches that were logged in an hour, and those of outcomes."""


class WrittenLogs(NamedTuple):
    files: list[Path]
    rows: int


def write_logs(
    folder: Path,
    settings: Settings,
    hours: range,
    shape: MarketShape = PAPER,
    layout: LogLayout = _DAILY_PARQUET,
    ad_loads: Mapping[str, int] | Table | None = None,
    rules: Sequence[Rule] = (),
) -> WrittenLogs:
    """Writes the logs of `hours`, each file named for its first hour.

    Users fall into the cohorts of `settings`, `earlier_shares` included, which is how to ask for
    a first phase of static cohorts alone. The adaptive cohort and any challenger are served from
    `ad_loads`, or without them by their policies, which learn from these hours as they pass.
    """
    drawn = Market(shape, loads_under(rules, settings.cohorts.arms))
    # Those hours are drawn again. Their luck and delays are the same, and only the table is newer.
    earlier = layout.delay.longest_hours if layout.delay and layout.continues else 0
    played = range(hours.start - earlier, hours.stop)
    served: Iterator[Searches]
    if ad_loads is not None:
        loads = _as_loads(drawn, ad_loads, settings)
        served = (draw_searches(drawn, settings, hour, loads, rules) for hour in played)
    else:
        served = _serve(drawn, settings, played, rules, layout)
    arrivals: Iterator[_Hour]
    if layout.delay:
        arrivals = _apart(served, played, shape, settings, layout.grain, layout.delay)
        arrivals = islice(arrivals, earlier, None)
    else:
        arrivals = ((rows, None) for rows in _arrivals(served, hours, shape, settings, layout))
    files, rows = [], 0
    for _, group in groupby(hours, key=lambda hour: hour // layout.hours_per_file):
        own = list(group)
        ending = f"{start_of(own[0]):%Y-%m-%dT%H}.{layout.file_format}"
        outcomes: list[pa.Table] = []
        files.append(folder / f"{FILE_PREFIX}{ending}")
        rows += _write_file(files[-1], _sorting_out(islice(arrivals, len(own)), outcomes))
        if any(map(len, outcomes)):
            files.append(folder / f"{OUTCOMES_PREFIX}{ending}")
            rows += _write_file(files[-1], iter(outcomes))
        if shape.searches_per_hour > _WORTH_REPORTING and own[0] % 12 < layout.hours_per_file:
            log.info("  wrote %s", files[-1].name)
    return WrittenLogs(files, rows)


def _sorting_out(arrivals: Iterable[_Hour], outcomes: list[pa.Table]) -> Iterator[pa.Table]:
    """Yields each hour's searches, and adds its outcomes to `outcomes`."""
    for searches, own in arrivals:
        outcomes += [] if own is None else [own]
        yield searches


def write_brands(file: Path, shape: MarketShape = PAPER) -> None:
    ranks = np.flatnonzero(is_brand(np.arange(shape.recurring_queries)))
    brands = pa.table({"query": recurring_names().take(ranks), "app_id": app_ids().take(ranks)})
    with replacing(file) as draft:
        csv.write_csv(brands, draft)


def _serve(
    drawn: Market, settings: Settings, hours: range, rules: Sequence[Rule], layout: LogLayout
) -> Iterator[Searches]:
    """Yields each hour's searches, served by policies that learn from them as they pass.

    `drawn` has the loads of rules too, while policies learn of the arms alone.
    """
    cohorts, rows = settings.cohorts, np.arange(drawn.size)
    market = drawn if drawn.arms == cohorts.arms else Market(drawn.shape, cohorts.arms)
    policies = [own.policy for own in (settings, cohorts.challenger) if own]
    learners = [Learner(market, policy, cohorts.control_load) for policy in policies]
    for hour in hours:
        if (hour - hours.start) % layout.hours_per_table == 0:
            bounds = bounds_of(rules, hour, rows, market.size - 1) if rules else None
            loads = np.array([learner.table(hour, bounds) for learner in learners])
        searches = draw_searches(drawn, settings, hour, loads, rules)
        installs = None
        if delay := layout.delay:
            converted, happened = _installed(searches, hour, market.shape, delay)
            installs = installs_of(
                converted, happened // MILLISECONDS_IN_HOUR - hour, market, cohorts
            )
        cells = cells_of(searches, market, cohorts)
        expected = expected_of(searches, market, cohorts)
        for learner in learners:
            learner.observe(hour, cells, installs, expected)
        yield searches


def _as_loads(market: Market, given: Mapping[str, int] | Table, settings: Settings) -> Integers:
    """Returns the given tables as loads, by adaptive cohort and row of the catalogue."""
    names, usual = recurring_names()[: market.size - 1].to_pylist(), settings.policy.default_ad_load
    tables: list[tuple[Mapping[str, int], int]]
    if isinstance(given, Table):
        tables = [(own.ad_loads, own.default_ad_load) for own in (given, given.challenger or given)]
    else:
        tables = [(given, usual)]
    loads = [[*(own.get(str(name), rest) for name in names), rest] for own, rest in tables]
    served = np.array(loads[: len(settings.cohorts.adaptive_names)])
    return np.where(np.isin(served, market.arms), served, usual)


def _arrivals(
    served: Iterator[Searches],
    hours: range,
    shape: MarketShape,
    settings: Settings,
    layout: LogLayout,
) -> Iterator[pa.Table]:
    """Yields the rows logged in each hour. A late install is its row again, by the last hour."""

    def rows_of(searches: Searches) -> pa.Table:
        return log_rows(searches, layout.grain, cohort_names(settings), shape)

    late_share = _LATE_SHARE if layout.late_installs else 0
    resends: defaultdict[int, list[pa.Table]] = defaultdict(list)
    for hour, searches in zip(hours, served, strict=True):
        random = stream(shape.seed, "late installs", hour)
        due = min(hour + int(random.integers(1, _MOST_HOURS_LATE + 1)), hours[-1])
        late = searches.converted & (random.random(len(searches.number)) < late_share)
        again = rows_of(searches.where(late))
        resends[due].append(again.filter(again["conversion"].to_numpy() > 0))
        so_far = replace(
            searches,
            converted=searches.converted & ~late,
            paid=searches.paid & ~late,
            revenue=searches.revenue * ~late,
        )
        yield pa.concat_tables([rows_of(so_far), *resends.pop(hour, [])])


def _installed(
    searches: Searches, hour: int, shape: MarketShape, delay: Delay
) -> tuple[Searches, Integers]:
    """Returns the searches that converted, and when they did, in milliseconds."""
    waits = delay.draw(stream(shape.seed, "delays", hour), len(searches.number))
    happened = searches.milliseconds + (waits * MILLISECONDS_IN_HOUR).astype(np.int64)
    return searches.where(searches.converted), happened[searches.converted]


def _apart(
    served: Iterator[Searches],
    hours: range,
    shape: MarketShape,
    settings: Settings,
    grain: Grain,
    delay: Delay,
) -> Iterator[_Hour]:
    """Yields each hour's searches, and its installs as rows of their own.

    An install is logged in the hour in which it happens, so those after the last are not.
    """
    due: defaultdict[int, list[pa.Table]] = defaultdict(list)
    for hour, searches in zip(hours, served, strict=True):
        converted, happened = _installed(searches, hour, shape, delay)
        installs = outcome_rows(converted, happened, grain)
        for later in {hour, *np.unique(happened // MILLISECONDS_IN_HOUR).tolist()}:
            due[later].append(installs.filter(happened // MILLISECONDS_IN_HOUR == later))
        rows = log_rows(searches, grain, cohort_names(settings), shape)
        yield without_outcomes(rows), pa.concat_tables(due.pop(hour))


def _write_file(file: Path, tables: Iterator[pa.Table]) -> int:
    first = next(tables)
    open_writer = csv.CSVWriter if file.suffix == ".csv" else parquet.ParquetWriter
    rows, waiting = 0, first[:0]
    with replacing(file) as draft, open_writer(str(draft), first.schema) as writer:
        for table in chain([first], tables):
            rows += len(table)
            waiting = pa.concat_tables([waiting, table])
            if len(waiting) >= _ROWS_PER_GROUP:
                writer.write_table(waiting)
                waiting = first[:0]
        if len(waiting):
            writer.write_table(waiting)
    return rows
