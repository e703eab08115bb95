"""The notes under a report's headline on what it leaves out, read from the warehouse."""

from elaal.home import Home
from elaal.hours import hour_in_words
from elaal.jobs.freshness import gaps_in
from elaal.report.notes import notes
from elaal.runs.feeds import new_levels
from elaal.settings import Settings
from elaal.warehouse import Warehouse, traffic
from elaal.warning_codes import Code, CodedWarning


def notes_on(hours: range, home: Home, warehouse: Warehouse, settings: Settings) -> list[str]:
    covered = traffic.in_hours(warehouse.read("fct_hourly_traffic"), hours)
    aside = (traffic.total(covered, name) for name in ("bot_searches", "placeholder_searches"))
    # The last day may not be over.
    logged = range(hours.start, int(covered["search_hour"].to_numpy().max(initial=0)) + 1)
    return [
        *backfill_warnings(warehouse),
        *notes(settings, hours, warehouse.coverage, *aside),
        *new_levels(home, settings, hours),
        *gaps_in(home, settings, logged).notes,
    ]


def backfill_warnings(warehouse: Warehouse) -> list[CodedWarning]:
    if not (backlog := warehouse.backlog):
        return []
    since = hour_in_words(backlog.complete_hours().start)
    return [
        Code.BACKFILL_UNFINISHED.warning(
            f"{backlog} These figures therefore cover only the hours from {since} on. Run the "
            "command again later to cover all of them."
        )
    ]
