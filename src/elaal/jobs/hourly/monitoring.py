"""What a run tells Prometheus. `docs/reference/monitoring.md` lists the metrics."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from prometheus_client import Metric

from elaal import hours
from elaal.alerts.incidents import GATE
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Status
from elaal.jobs.freshness import is_unreadable, sources
from elaal.jobs.hourly import gates
from elaal.jobs.hourly.guard import OF_THE_CHALLENGER
from elaal.quality.adherence import latest
from elaal.runs.kept.goals import kept_goals
from elaal.runs.memory import RunMemory
from elaal.runs.run import Run
from elaal.store.adherence import tallies
from elaal.store.exports import Exports, unpaused
from elaal.store.metrics_file import gauge, gauge_by, update_metrics

_GATES = (gates.EMPTY, gates.STALE, gates.CLOCK, gates.THIN, gates.SHIFT, gates.COHORTS)
_GOAL_GAUGES = {
    "max_conversion_loss": ("conversion_loss_limit_ratio", "The loss that the goal allows."),
    "expected_conversion_loss": ("conversion_loss_expected_ratio", "The live table's likely loss."),
    "measured_conversion_loss": ("conversion_loss_measured_ratio", "The loss in the window."),
    "measured_std_error": ("conversion_loss_std_error_ratio", "The measured loss's uncertainty."),
    "max_mean_ad_load": ("mean_ad_load_limit", "The mean ad load that the goal allows."),
    "expected_mean_ad_load": ("mean_ad_load_expected", "The live table's likely mean ad load."),
    "measured_mean_ad_load": ("mean_ad_load_measured", "The mean ad load in the window."),
}
"""The name and the meaning of a gauge, by the field of a kept goal that it shows."""


def report_findings(run: Run) -> None:
    """Writes what the run's steps have found so far. What they did not reach stays as it was."""
    families: list[Metric] = []
    for find in (_warnings, _sources, _gates, _guardrails, _goals, _adherence):
        with suppress(ElaalError, OSError, ValueError):  # damage fails the run's steps too
            families += find(run)
    update_metrics(run.home, [*families, *_rejected_files(run.home)])


def report_end(home: Home, started_at: datetime, *, succeeded: bool) -> None:
    """Writes how a run ended. It needs no settings, and leaves a folder that is no home alone."""
    if not (home.settings_file.exists() or home.state.is_dir()):
        return
    now = hours.now()
    seconds, end = max((now - started_at).total_seconds(), 0), now.timestamp()
    families = [
        gauge("run_success", "1 if the last run ended without an error.", succeeded),
        gauge("run_end_timestamp_seconds", "When the last run ended.", end),
        gauge("run_duration_seconds", "How long the last run took.", seconds),
        *_rejected_files(home),
    ]
    if succeeded:
        meaning = "When the last successful run ended."
        families.append(gauge("run_last_success_timestamp_seconds", meaning, end))
    update_metrics(home, families)


def _warnings(run: Run) -> Iterator[Metric]:
    counts = Counter(run.record().warning_codes)
    yield gauge_by("code", "run_warnings", "The warnings of the last run.", counts)


def _sources(run: Run) -> Iterator[Metric]:
    record = run.record()
    if "ingest" not in record.incidents or "ingest" in record.errors:
        return

    listed = sources(run.home, run.settings)
    states = {own.name: not is_unreadable(record, own.key) for own in listed}
    yield gauge_by("source", "source_up", "1 if the source was last read in full.", states)
    times = {own.name: own.newest_row_at.timestamp() for own in listed if own.newest_row_at}
    meaning = "The time of the source's newest row."
    yield gauge_by("source", "source_newest_row_timestamp_seconds", meaning, times)
    states = {own.name: own.silent_since is not None for own in listed}
    meaning = "1 while the source has been without rows for longer than is usual for it."
    yield gauge_by("source", "source_silent", meaning, states)


def _gates(run: Run) -> Iterator[Metric]:
    record = run.record()
    kinds = record.incidents.get("publish", {})
    closed = [kind.removeprefix(GATE) for kind in kinds if kind.startswith(GATE)]
    # A run for a past hour says nothing of the live hour's gates, unless the clock is behind.
    if record.outcome == "unfinished" or not (
        "publish" in run.incidents() or gates.CLOCK in closed
    ):
        return
    feeds = [metric.plural for metric in run.settings.learned_metrics]
    states = {name: name in closed for name in (*_GATES, *feeds, *closed)}
    yield gauge_by("gate", "gate_closed", "1 while the gate keeps the live table in place.", states)


def _guardrails(run: Run) -> Iterator[Metric]:
    settings, tripped = run.settings, RunMemory.of(run.home).tripped
    keys = [key for key, (_, limit) in settings.guardrails.limits.items() if limit is not None]
    if settings.cohorts.challenger:
        keys += [key + OF_THE_CHALLENGER for key in keys]
    states = {name: name in tripped for name in (*keys, *tripped)}
    yield gauge_by("guardrail", "guardrail_tripped", "1 while the guardrail is tripped.", states)


def _goals(run: Run) -> Iterator[Metric]:
    live = Exports(run.home.exports).live()
    goals = kept_goals(run.home, unpaused(live.version)) if live else {}
    for field, (name, meaning) in _GOAL_GAUGES.items():
        values = {cohort: goal.get(field) for cohort, goal in goals.items()}
        yield gauge_by("cohort", f"goal_{name}", meaning, values)


def _adherence(run: Run) -> Iterator[Metric]:
    found = latest(tallies(run.home))
    meaning = "The share of adaptive searches that got the load then live."
    yield gauge("table_adherence_ratio", meaning, found.share if found else None)


def _rejected_files(home: Home) -> list[Metric]:
    with suppress(ElaalError, OSError), open_catalog(Lake(home.state)) as catalog:
        count = len(catalog.refused(Status.REJECTED))
        return [gauge("rejected_files", "The log files that are rejected.", count)]
    return []
