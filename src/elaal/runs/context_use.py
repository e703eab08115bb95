"""Sets the newest adaptive searches against the table that was live when they were made."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.quality.context_use import Logged, unpassed_dimensions
from elaal.settings import Settings
from elaal.store.exports import Exports
from elaal.store.served import served
from elaal.warehouse import Warehouse
from elaal.warning_codes import CodedWarning

_READERS_LAG = timedelta(minutes=5)
_LEAST_LOGGED = timedelta(minutes=20)
_MOST_ROWS = 5_000


def context_warnings(
    home: Home, settings: Settings, warehouse: Warehouse, newest: datetime | None
) -> Iterator[CodedWarning]:
    """Yields a warning if the backend withholds a dimension. `newest` is the last search's time."""
    if not (settings.dimensions and newest):
        return
    periods = [own for own in served(home) if own.since + _LEAST_LOGGED <= newest]
    if not periods or (period := periods[-1]).paused_at is not None:
        return
    try:
        table = Exports(home.exports).read(period.version)
    except ElaalError:  # old versions are pruned
        return
    if table.dimensions != settings.dimensions:
        return
    start = period.since + _READERS_LAG
    stale_at = period.since + timedelta(hours=table.max_table_age_hours)
    end = min(period.until or newest, stale_at)
    keys = ", ".join(["cohort", "query", *(own.column for own in settings.all_dimensions)])
    rows = warehouse.database.query(
        f"select count(*) as searches, arm, {keys} from fct_searches where is_adaptive "
        f"and search_hour between {hours.hour_of(start)} and {hours.hour_of(end)} "
        f"and searched_at between {_timestamp(start)} and {_timestamp(end)} "
        f"group by arm, {keys} order by md5(concat({keys})), arm limit {_MOST_ROWS}"
    )
    logged = [
        Logged(cohort, query, tuple(values), arm, searches)
        for searches, arm, cohort, query, *values in zip(*rows.to_pydict().values(), strict=True)
    ]
    yield from unpassed_dimensions(table, logged)


def _timestamp(moment: datetime) -> str:
    return f"timestamp '{moment:%Y-%m-%d %H:%M:%S}'"
