"""The chart of the load that readers have given one query, from the record of what was live."""

from collections.abc import Iterator, Sequence

from elaal import hours
from elaal.console.tab.charts import HourChart
from elaal.console.tab.week import in_hours, interruptions
from elaal.home import Home
from elaal.runs.kept.query_history import KeptLoads, kept_loads
from elaal.runs.trend import HOURS
from elaal.serving.loads import Loads
from elaal.store.exports import Exports
from elaal.store.served import Period, periods
from elaal.store.serving import Serving
from elaal_client.rules import Bounds

_FEWEST_HOURS = 6


def load_chart(home: Home, serving: Serving, key: str) -> HourChart | None:
    live, end = serving.live, hours.last_allowed_hour()
    start = hours.start_of(end - HOURS)
    past = [own for own in periods(home) if own.until > start and own.since <= serving.at]
    main, challenger = dict[float, float | None](), dict[float, float | None]()
    for period, loads in _loads_in(past, Exports(home.exports), key):
        since, until = in_hours(max(period.since, start)), in_hours(period.until)
        own, slot = loads.table.challenger, live.challenger
        # The next period, if its loads are known, takes the place of the gap.
        main |= {until: None, since: loads.of(key)}
        if own and slot and own.name == slot.name:
            challenger |= {until: None, since: loads.of(key, of_challenger=True)}
    if not main:
        return None
    lines = {live.assignment.cohorts[-1].name: main}
    lines |= {live.challenger.name: challenger} if live.challenger else {}
    span = range(min(int(min(main)), end - _FEWEST_HOURS), end)
    return HourChart(
        "The load that was live, in UTC",
        span,
        lines,
        annotations=interruptions(home, span),
        least_top=max(cohort.ad_load or 0 for cohort in live.assignment.cohorts),
        is_stepped=True,
    )


def _loads_in(past: Sequence[Period], exports: Exports, key: str) -> Iterator[tuple[Period, Loads]]:
    """Yields each period with its loads for this query. Whole tables are too slow to read."""
    kept = kept_loads(exports, key, {period.header.version for period in past})
    first_bounds: dict[str, Bounds] = {}
    for period in past:
        version, loads = period.header.version, Loads(period.header, period.since)
        bounds = loads.rules.bounds(key)
        if period.state != "table" or first_bounds.setdefault(version, bounds) != bounds:
            # A rule that has changed may have freed a load which the version's file lacks.
            if whole := period.loads(exports):
                yield period, whole
        elif version in kept:
            yield period, _with_query(period, key, kept[version])


def _with_query(period: Period, key: str, kept: KeptLoads) -> Loads:
    own = period.header.challenger
    if own and kept.challenger is not None:
        own = own._replace(ad_loads={key: kept.challenger})
    return Loads(period.header._replace(ad_loads={key: kept.main}, challenger=own), period.since)
