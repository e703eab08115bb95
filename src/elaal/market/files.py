"""Writes any simulated market's rows to files, an hour at a time, so that memory stays bounded."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from elaal.files import replacing
from elaal.hours import start_of
from elaal.market.outcomes import Delay
from elaal.market.rows import Grain
from elaal.market.searches import MILLISECONDS_IN_HOUR

FILE_PREFIX = "simulated-"
OUTCOMES_PREFIX = f"{FILE_PREFIX}outcomes-"
_ROWS_PER_GROUP = 250_000
_ROWS_WORTH_REPORTING = 1_000_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LogLayout:
    grain: Grain = "search"
    file_format: Literal["parquet", "csv"] = "parquet"
    hours_per_file: int = 24
    late_installs: bool = True
    delay: Delay | None = None
    """The delay of outcomes. With one, they go to files of their own, not the searches' rows."""
    continues: bool = False
    """Whether earlier hours were written before, whose delayed outcomes go on arriving in these."""
    hours_per_table: int = 1
    """How often the policies decide, which is most of the work in a small market."""

    def hours_to_draw(self, hours: range) -> range:
        """Returns the hours whose searches can have an outcome in these.

        Earlier ones are drawn again. Their luck is the same, and only the table is newer.
        """
        earlier = self.delay.longest_hours if self.delay and self.continues else 0
        return range(hours.start - earlier, hours.stop)


Hour: TypeAlias = tuple[pa.Table, pa.Table | None]
"""The rows of searches that were logged in an hour, and those of outcomes."""


class WrittenLogs(NamedTuple):
    files: list[Path]
    rows: int


def as_they_happen(
    drawn: Iterable[tuple[pa.Table, pa.Table]], hours: range, layout: LogLayout
) -> Iterator[Hour]:
    """Takes the searches and outcomes of `layout.hours_to_draw`, and yields those of `hours`.

    An outcome is logged in the hour in which it happens, so those after the last are not.
    """
    due: defaultdict[int, list[pa.Table]] = defaultdict(list)
    for hour, (searches, outcomes) in zip(layout.hours_to_draw(hours), drawn, strict=True):
        happened = outcomes["timestamp"].cast(pa.int64()).to_numpy() // MILLISECONDS_IN_HOUR
        for later in {hour, *np.unique(happened).tolist()}:
            due[later].append(outcomes.filter(happened == later))
        logged = pa.concat_tables(due.pop(hour))
        if hour in hours:
            yield searches, logged


def write_files(
    folder: Path, hours: range, arrivals: Iterator[Hour], layout: LogLayout
) -> WrittenLogs:
    """Writes the rows of `hours`, each file named for its first hour."""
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
        if rows > _ROWS_WORTH_REPORTING and own[0] % 12 < layout.hours_per_file:
            log.info("  wrote %s", files[-1].name)
    return WrittenLogs(files, rows)


def _sorting_out(arrivals: Iterable[Hour], outcomes: list[pa.Table]) -> Iterator[pa.Table]:
    """Yields each hour's searches, and adds its outcomes to `outcomes`."""
    for searches, own in arrivals:
        outcomes += [] if own is None else [own]
        yield searches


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
