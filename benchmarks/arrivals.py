"""Simulated logs, in the forms in which they may arrive. Each is made once, and then kept."""

import gzip
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import duckdb
from deployment import FIRST_HOUR, HOURLY_FILES, NEW_HOURS, WINDOW, make_logs

from elaal.hours import start_of
from elaal.market import FILE_PREFIX, OUTCOMES_PREFIX, Delay, LogLayout, MarketShape, paper

# Traffic swings over the day. Nine new hours from this one on lie evenly about its mean.
FIRST_NEW_HOUR = FIRST_HOUR + WINDOW - NEW_HOURS // 2
FILES_OF_OUTCOMES = 12
_APART = replace(HOURLY_FILES, delay=Delay(median_hours=3, longest_hours=24))
_OF_LISTINGS = {
    "ad_clicks": "(is_sponsored and luck < 0.05)::int",
    "clicks": "(luck < 0.1)::int",
    "dwell_seconds": "if(luck < 0.1, round(900 * luck, 1), 0)",
    "saves": "(luck < 0.01)::int",
    "shares": "(luck < 0.002)::int",
}
_OF_OUTCOMES = {
    "order_value": "round(5 / (1.01 - luck), 2)",
    "margin": "round(1 / (1.01 - luck), 2)",
    "items": "1 + (3 * luck)::int",
    "discount": "if(luck < 0.2, 2.5, 0)",
    "returned": "(luck > 0.95)::int",
}
METRICS = [*_OF_LISTINGS, *_OF_OUTCOMES]
DIMENSIONS = ["category", "country", "page", "platform"]


@dataclass(frozen=True)
class Arrivals:
    folder: Path
    traffic: float
    days: int
    """Of history, before the new hours."""
    extra: str | None = None
    """`metrics` or `dimensions`, to give the logs the columns of those too."""

    @property
    def history(self) -> range:
        return range(FIRST_NEW_HOUR - 24 * self.days, FIRST_NEW_HOUR)

    def searches(self, hour: int) -> Path:
        """One Parquet file of listings, without their installs."""
        folder = self._simulated("apart", self.history.start, _APART)
        if self.extra:
            add = _add_metrics if self.extra == "metrics" else _add_dimensions
            folder = self._once(f"with-{self.extra}", partial(add, folder))
        return folder / _name(FILE_PREFIX, hour)

    def outcomes(self, hour: int) -> Path:
        """One Parquet file of the installs of this hour, which follow searches of the last 24."""
        return self.searches(hour).with_name(_name(OUTCOMES_PREFIX, hour))

    def searches_as_json(self, hour: int, files: int) -> list[Path]:
        return self._as_json(f"searches-{hour}-in-{files}", f"from '{self.searches(hour)}'", files)

    def outcomes_as_json(self, hour: int) -> list[Path]:
        return self._as_json(f"outcomes-{hour}", f"from '{self.outcomes(hour)}'", FILES_OF_OUTCOMES)

    def outcomes_spread(self, hour: int, hours_back: int) -> list[Path]:
        """The hour's outcomes, given to searches from all over the hours before it."""
        rows = f"""
            select outcomes.* replace (listings.search_id as search_id)
            from '{self.outcomes(hour)}' as outcomes
            positional join ({self._first_listings(hour, hours_back)}) as listings
        """
        return self._as_json(f"outcomes-{hour}-back-{hours_back}", rows, FILES_OF_OUTCOMES)

    def _first_listings(self, hour: int, hours_back: int) -> str:
        files = [str(self.searches(earlier)) for earlier in range(hour - hours_back, hour)]
        count = f"select count(*) from '{self.outcomes(hour)}'"
        return (
            f"from read_parquet({files}) where position = 1 "
            f"order by hash(search_id, {hour}) limit ({count})"
        )

    def _simulated(self, name: str, first_hour: int, layout: LogLayout) -> Path:
        hours = range(first_hour, FIRST_NEW_HOUR + NEW_HOURS)
        shape = MarketShape(searches_per_hour=paper.SEARCHES_PER_HOUR * self.traffic)
        return self._once(name, lambda draft: make_logs(draft, hours, shape, layout))

    def _as_json(self, name: str, rows: str, files: int) -> list[Path]:
        """Cut by time, as a log shipper does, so a search's rows may lie in several files."""

        def write(draft: Path) -> None:
            whole = draft / "whole"
            _execute(f"copy (from ({rows}) order by timestamp) to ? (format json)", whole)
            with whole.open("rb") as text:
                for number in range(1, files + 1):
                    end = whole.stat().st_size * number // files
                    lines = text.read(max(end - text.tell(), 0)) + text.readline()
                    file = draft / f"{name}-{number:04}.json.gz"
                    file.write_bytes(gzip.compress(lines, compresslevel=6))
            whole.unlink()

        name += f"-with-{self.extra}" if self.extra else ""
        return sorted(self._once(name, write).iterdir())

    def _once(self, name: str, write: Callable[[Path], object]) -> Path:
        folder, draft = self.folder / name, self.folder / f"{name}.draft"
        if not folder.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            write(draft)
            draft.rename(folder)
        return folder


def _add_metrics(plain: Path, folder: Path) -> None:
    for file in plain.iterdir():
        metrics = _OF_OUTCOMES if file.name.startswith(OUTCOMES_PREFIX) else _OF_LISTINGS
        columns = ", ".join(f"{value} as {name}" for name, value in metrics.items())
        luck = "hash(search_id, timestamp, columns('position|event_id')) % 10000 / 10000 as luck"
        rows = f"select * exclude (luck), {columns} from (select *, {luck} from '{file}')"
        _execute(f"copy ({rows}) to ? (format parquet)", folder / file.name)


def _add_dimensions(plain: Path, folder: Path) -> None:
    """Each has 200 values, some far busier than others, and each value moves the price of ads."""
    values = {
        name: f"floor(200 * (hash(search_id || '{name}') % 10000 / 10000) ** 3)::int"
        for name in DIMENSIONS
    }
    price = " + ".join(f"hash('{name}' || {value}) % 100 / 100" for name, value in values.items())
    columns = ", ".join(f"'{name} ' || {value} as {name}" for name, value in values.items())
    for file in plain.iterdir():
        is_outcomes = file.name.startswith(OUTCOMES_PREFIX)
        priced = f"* replace (round(revenue * exp({price} - 2), 2) as revenue)"
        rows = f"select {priced if is_outcomes else '*, ' + columns} from '{file}'"
        _execute(f"copy ({rows}) to ? (format parquet)", folder / file.name)


def _name(prefix: str, hour: int) -> str:
    return f"{prefix}{start_of(hour):%Y-%m-%dT%H}.parquet"


def _execute(sql: str, target: Path) -> None:
    with duckdb.connect(config={"temp_directory": str(target.with_name("spill"))}) as database:
        database.execute("set enable_progress_bar = false; set timezone = 'UTC'")
        database.execute(sql, [str(target)])
