"""Writes a simulated market's logs, an hour at a time, so that memory stays bounded."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from elaal.files import replacing
from elaal.hours import start_of
from elaal.market.chance import stream
from elaal.market.learner import Learner, cells_of
from elaal.market.names import app_ids, is_brand, recurring_names
from elaal.market.rows import Grain, log_rows
from elaal.market.searches import Integers, Searches, cohort_names, draw_searches
from elaal.market.shape import PAPER, MarketShape
from elaal.market.truth import Market
from elaal.settings import Settings

FILE_PREFIX = "simulated-"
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


_DAILY_PARQUET = LogLayout()


class WrittenLogs(NamedTuple):
    files: list[Path]
    rows: int


def write_logs(
    folder: Path,
    settings: Settings,
    hours: range,
    shape: MarketShape = PAPER,
    layout: LogLayout = _DAILY_PARQUET,
    ad_loads: Mapping[str, int] | None = None,
) -> WrittenLogs:
    """Write the logs of `hours`, each file named for its first hour.

    Users fall into the cohorts of `settings`, `earlier_shares` included, which is how to ask for
    a first phase of static cohorts alone. The adaptive cohort is served from `ad_loads`, or
    without them by `settings.policy`, which learns from these hours as they pass.
    """
    market = Market(shape, settings.cohorts.arms)
    served = _serve(market, settings, hours, ad_loads)
    arrivals = zip(hours, _arrivals(served, hours, shape, settings, layout), strict=True)
    files, rows = [], 0
    for _, group in groupby(arrivals, key=lambda arrival: arrival[0] // layout.hours_per_file):
        hour, first = next(group)
        name = f"{FILE_PREFIX}{start_of(hour):%Y-%m-%dT%H}.{layout.file_format}"
        rows += _write_file(folder / name, first, (table for _, table in group))  # noqa: B031
        files.append(folder / name)
        if shape.searches_per_hour > _WORTH_REPORTING and hour % 12 < layout.hours_per_file:
            log.info("  wrote %s", name)
    return WrittenLogs(files, rows)


def write_brands(file: Path, shape: MarketShape = PAPER) -> None:
    ranks = np.flatnonzero(is_brand(np.arange(shape.recurring_queries)))
    brands = pa.table({"query": recurring_names().take(ranks), "app_id": app_ids().take(ranks)})
    with replacing(file) as draft:
        csv.write_csv(brands, draft)


def _serve(
    market: Market, settings: Settings, hours: range, ad_loads: Mapping[str, int] | None
) -> Iterator[Searches]:
    if ad_loads is not None:
        table = _as_table(market, ad_loads, settings.policy.default_ad_load)
        yield from (draw_searches(market, settings, hour, table) for hour in hours)
        return
    learner = Learner(market, settings.policy)
    for hour in hours:
        searches = draw_searches(market, settings, hour, learner.table(hour))
        learner.observe(hour, cells_of(searches, market, settings.cohorts))
        yield searches


def _as_table(market: Market, ad_loads: Mapping[str, int], default: int) -> Integers:
    names = recurring_names()[: market.size - 1].to_pylist()
    loads = np.array([*(ad_loads.get(str(name), default) for name in names), default])
    return np.where(np.isin(loads, market.arms), loads, default)


def _arrivals(
    served: Iterator[Searches],
    hours: range,
    shape: MarketShape,
    settings: Settings,
    layout: LogLayout,
) -> Iterator[pa.Table]:
    """The rows logged in each hour. A late install is its row again, by the last hour at most."""

    def rows_of(searches: Searches) -> pa.Table:
        return log_rows(searches, layout.grain, cohort_names(settings), shape.recurring_queries)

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


def _write_file(file: Path, first: pa.Table, others: Iterator[pa.Table]) -> int:
    open_writer = csv.CSVWriter if file.suffix == ".csv" else parquet.ParquetWriter
    rows, waiting = 0, first[:0]
    with replacing(file) as draft, open_writer(str(draft), first.schema) as writer:
        for table in chain([first], others):
            rows += len(table)
            waiting = pa.concat_tables([waiting, table])
            if len(waiting) >= _ROWS_PER_GROUP:
                writer.write_table(waiting)
                waiting = first[:0]
        if len(waiting):
            writer.write_table(waiting)
    return rows
