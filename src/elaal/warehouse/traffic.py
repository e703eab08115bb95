"""Which rows of `fct_hourly_traffic` count."""

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.quality.log_suite import SECONDS_AHEAD
from elaal.warehouse.backlog import EVER
from elaal.warehouse.session import Warehouse
from elaal_client.cohorts import OUTSIDE


def counted(traffic: pa.Table) -> pa.Table:
    """Returns the rows outside cohort `OUT`, which also holds bots and excluded hours."""
    return traffic.filter(pc.field("cohort") != OUTSIDE)


def whole(warehouse: Warehouse) -> pa.Table:
    """Returns the rows of the hours that wait for no backfill, and are not in the future."""
    span = range(warehouse.backlog.complete_hours().start, future().start)
    return in_hours(warehouse.read("fct_hourly_traffic"), span)


def future() -> range:
    """Returns the hours whose rows only a clock that was ahead can have admitted."""
    return range(hours.last_allowed_hour() + SECONDS_AHEAD // 3600, EVER.stop)


def in_hours(traffic: pa.Table, span: range) -> pa.Table:
    hour = pc.field("search_hour")
    return traffic.filter((hour >= span.start) & (hour < span.stop))


def last_hours(traffic: pa.Table, span: range, searches: int) -> range:
    """Returns the fewest hours at the end of `span` with so many searches, or else all of it."""
    rows = in_hours(traffic, span).sort_by([("search_hour", "descending")])
    enough = rows["search_hour"].to_numpy()[rows["searches"].to_numpy().cumsum() >= searches]
    return range(int(enough[0]), span.stop) if len(enough) else span


def total(traffic: pa.Table, column: str) -> int:
    return int(traffic[column].to_numpy().sum())
