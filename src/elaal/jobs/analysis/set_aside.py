"""The notes under the headline of a report that has a warehouse to ask."""

from elaal.report.notes import notes
from elaal.settings import Settings
from elaal.warehouse import Warehouse, traffic


def notes_on(hours: range, warehouse: Warehouse, settings: Settings) -> list[str]:
    covered = traffic.in_hours(warehouse.read("fct_hourly_traffic"), hours)
    return notes(settings.logs, hours, traffic.total(covered, "bot_searches"))
