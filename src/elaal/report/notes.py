"""What every report says of its own footing."""

from collections.abc import Iterable

from elaal import hours
from elaal.evidence.period import overlap
from elaal.metrics import Coverage
from elaal.quality.coverage import incomplete_metrics
from elaal.report.words import counted
from elaal.settings import LogSettings
from elaal.store.served import Served

RANDOM_ASSIGNMENT = (
    "This report assumes random assignment of users to cohorts, at the shares in elaal.yaml."
)
NO_CONCLUSION = (
    "The cohorts cannot be compared. These figures are here to help find the fault, and are no "
    "evidence for or against any load."
)


def notes(
    logs: LogSettings,
    covered: range,
    coverage: Coverage,
    bot_searches: int,
    pauses: Iterable[Served],
) -> list[str]:
    """Returns a report's notes on its assumptions and data. `covered` is the hours it draws on."""
    lines = [RANDOM_ASSIGNMENT]
    lines += map(
        str,
        incomplete_metrics(coverage, coverage.first_hours, range(covered.start - 1, covered.stop)),
    )
    for exclusion, excluded in zip(logs.exclude, logs.excluded_hours, strict=True):
        if overlap(excluded, covered):
            start, end = (hours.iso(hours.start_of(h)) for h in (excluded.start, excluded.stop))
            why = f": {exclusion.why}" if exclusion.why else "."
            lines.append(f"Excluded by logs.exclude, {start} to {end}{why}")
    for pause in pauses:
        end = f"to {hours.iso(pause.until)}" if pause.until else "on"
        lines.append(
            f"The policy was paused at an ad load of {pause.paused_at} from "
            f"{hours.iso(pause.since)} {end}, and those searches count for its cohort."
        )
    if bot_searches:
        lines.append(
            f"Set aside as bots: {counted(bot_searches, 'search', 'searches')}, by users who made "
            f"more than {logs.max_searches_per_user_hour} in an hour."
        )
    return lines
