"""Is it healthy, and what is it earning? Read from what the runs and the reports have left."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from elaal import hours
from elaal.console.tab import week
from elaal.console.tab.charts import HourChart
from elaal.console.tab.pages import DOCUMENTS
from elaal.console.tab.words import minute
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.jobs.hourly import gates
from elaal.jobs.hourly.guard import OF_THE_CHALLENGER
from elaal.jobs.operate.goals import live_goal_sentences
from elaal.jobs.operate.status import status
from elaal.metrics import Metric
from elaal.quality.dimensions import WITHIN
from elaal.report.files import SUMMARY_FILE
from elaal.report.tables import outcome_name
from elaal.runs.memory import RunMemory
from elaal.runs.trend import Trend
from elaal.serving.loads import is_stale
from elaal.settings import Settings
from elaal.store import audit_log
from elaal.store.exports import Exports
from elaal.store.serving import Serving
from elaal_client.table import Table

_GATES_OF_THE_WINDOW = {
    gates.EMPTY: "The window has searches",
    gates.STALE: "The data is fresh",
    gates.THIN: "The window has enough searches",
}
_GATES_OF_THE_TABLE = {
    gates.SHIFT: "No large shift of loads",
    gates.COHORTS: "No static user moves",
}
_EVENTS_LISTED = 6


class Check(NamedTuple):
    title: str
    is_on: bool
    fault: str | None


class Source(NamedTuple):
    name: str
    newest: datetime | None
    """The end of the hour of its newest row."""
    age_hours: float | None
    is_old: bool
    is_silent: bool
    """Whether the last run found it silent, and so has a warning that names it."""

    @property
    def complaint(self) -> str:
        since = f"after {minute(self.newest)}" if self.newest else "yet"
        return (
            f"{self.name} has no rows {since}. Check that its logs still arrive, and that the "
            "hourly job still runs."
        )


@dataclass(frozen=True)
class Overview:
    status: dict[str, Any]
    serving: Serving | None
    summary: dict[str, Any] | None
    """The opening of the last full report."""
    goals: dict[str, list[str]]
    sources: list[Source]
    source_faults: list[str]
    gates: list[Check]
    guardrails: list[Check]
    charts: list[HourChart]
    events: list[audit_log.Event]

    @property
    def live(self) -> Table | None:
        return self.serving.live if self.serving else None

    @property
    def closed_gates(self) -> list[Check]:
        return [gate for gate in self.gates if gate.fault]

    @property
    def errors(self) -> list[str]:
        """Returns the error messages of the last run."""
        run = self.status["last_run"]
        return list(dict.fromkeys(map(self._said_once, run["errors"].values()))) if run else []

    @property
    def stores_behind(self) -> list[str]:
        copies = {"Redis": self.status["redis"], "The bucket": self.status["bucket"]}
        return [
            copy["error"] or _behind(store, copy["version"], self.live.version)
            for store, copy in copies.items()
            if self.live and copy and not copy["is_level"]
        ]

    @property
    def warnings(self) -> list[str]:
        """Returns the last run's warnings, and lasting faults that it does not mention.

        It may not mention them because it is for a past hour, or is still under way.
        """
        lasting = [check.fault for check in self.guardrails if check.fault]
        lasting += self.stores_behind + self.source_faults
        lasting += [own.complaint for own in self.sources if own.is_old and not own.is_silent]
        told = "\n".join(self.errors + self.status["warnings"])
        return [text for text in lasting if text not in told] + [
            self._said_once(warning.labelled) for warning in self.status["warnings"]
        ]

    @property
    def faults(self) -> list[str]:
        """Returns the present faults but closed gates, in a few words each, worst first."""
        serving = self.serving
        found = {
            "a pause is incomplete": self.status["not_paused"],
            "the backend ignores the table": serving and serving.is_ignored,
            "the table is stale": serving and is_stale(serving.live, serving.at),
            "a guardrail has tripped": any(guardrail.fault for guardrail in self.guardrails),
            "Redis or the bucket is behind": self.stores_behind,
            "the last run failed": self.errors and not self.closed_gates,
            "a source cannot be read": self.source_faults,
            "a file was rejected": self.status["rejected_files"],
            "a source has no recent rows": any(own.is_old or own.is_silent for own in self.sources),
        }
        return [fault for fault, is_so in found.items() if is_so]

    @property
    def needs_attention(self) -> bool:
        is_as_usual = self.serving and self.serving.is_obeyed and not self.status["held"]
        return bool(self.faults or self.closed_gates) or not is_as_usual

    def _said_once(self, message: str) -> str:
        """Leaves out of a message the reasons that have a place of their own on the page."""
        for file in self.status["rejected_files"]:
            message = message.replace(f"rejected: {file['reason']}", "rejected.")
        for gate in self.closed_gates:
            message = message.replace(str(gate.fault), f"The gate “{gate.title}” is closed.")
        return message


def overview(home: Home) -> Overview:
    state, settings = status(home), home.settings()
    trend, memory = Trend.of(home), RunMemory.of(home)
    with open_catalog(Lake(home.state)) as catalog:
        faults = catalog.faults()
    live = Exports(home.exports).live()
    return Overview(
        status=state,
        serving=Serving.of(home, live) if live else None,
        summary=_summary(home),
        goals={name: live_goal_sentences(goal) for name, goal in state["goals"].items()},
        sources=list(_sources(state["sources"], settings)),
        source_faults=list(map(str, faults)),
        gates=list(_gates(trend.closed_gates, settings)) if trend else [],
        guardrails=list(_guardrails(memory, settings)) if trend or memory.tripped else [],
        charts=week.charts(home, settings, trend, memory) if trend else [],
        events=audit_log.events(home)[-_EVENTS_LISTED:][::-1],
    )


def _behind(store: str, held: str | None, live: str) -> str:
    lacks = "its newest rules, cohorts or confirmation" if held == live else "the live table"
    remedy = "`elaal publish` or the next run syncs it."
    return f"{store} holds {held or 'nothing'}, and lacks {lacks}. {remedy}"


def _summary(home: Home) -> dict[str, Any] | None:
    file = home.reports / DOCUMENTS["full-report"].folder / SUMMARY_FILE
    try:
        return dict(json.loads(file.read_bytes()))
    except (FileNotFoundError, ValueError):
        return None


def _sources(listed: list[dict[str, Any]], settings: Settings) -> Iterator[Source]:
    """Yields each of the status's sources, with the age of its newest row.

    The folder of logs is left out where it only stands beside sources. Runs judge each source by
    its own rhythm. The newest search of all is judged here too, since runs may have stopped.
    """
    searches = (own["newest_row_at"] or "" for own in listed if own["holds"] == "searches")
    newest_search, has_rows = max(searches), any(own["newest_row_at"] for own in listed)
    logs, *others = listed
    if logs["newest_row_at"] or logs["silent_since"] or not others:
        others.insert(0, logs | {"name": f"{settings.logs.path.rstrip('/')}/"})
    for own in others:
        end, age, is_old = None, None, has_rows
        if newest := own["newest_row_at"]:
            end = hours.start_of(hours.hour_of(datetime.fromisoformat(newest)) + 1)
            age = (hours.now() - end) / timedelta(hours=1)
            is_old = newest == newest_search and age > settings.publish.max_data_age_hours
        yield Source(own["name"], end, age, is_old and not own["ended"], bool(own["silent_since"]))


def _gates(closed: dict[str, str], settings: Settings) -> Iterator[Check]:
    of_feeds = {
        m.plural: f"{outcome_name(m)} per search as usual" for m in settings.learned_metrics
    }
    titles = _GATES_OF_THE_WINDOW | of_feeds | _GATES_OF_THE_TABLE
    for name in titles | closed:
        is_off = name in of_feeds and settings.publish.max_feed_change is None
        yield Check(
            titles.get(name, name.capitalize()), not is_off or name in closed, closed.get(name)
        )


def _guardrails(memory: RunMemory, settings: Settings) -> Iterator[Check]:
    for name, (outcome, limit) in settings.guardrails.limits.items():
        within = "" if limit is None else f" within {100 * limit:g}%"
        keys = (name, f"{name}{OF_THE_CHALLENGER}")
        findings = (text for key, text in memory.tripped.items() if key.split(WITHIN)[0] in keys)
        yield Check(
            f"Loss of {Metric(outcome).plural}{within}",
            limit is not None,
            "\n".join(findings) or None,
        )
