"""What every report says of its own footing."""

from collections.abc import Iterable, Iterator

from elaal.evidence.period import Interruption, Period, overlap
from elaal.hours import hours_in_words
from elaal.metrics import Coverage
from elaal.quality.coverage import incomplete_metrics
from elaal.report.words import counted
from elaal.settings import Settings

RANDOM_ASSIGNMENT = (
    "This report assumes random assignment of users to cohorts, at the shares in elaal.yaml."
)
NO_EVIDENCE = (
    "These figures are here to help find the fault, and are no evidence for or against any load."
)
NO_CONCLUSION = f"The cohorts cannot be compared. {NO_EVIDENCE}"


def notes(
    settings: Settings,
    covered: range,
    coverage: Coverage,
    bot_searches: int,
    placeholder_searches: int,
) -> list[str]:
    """Returns a report's notes on its assumptions and data. `covered` is the hours it draws on."""
    lines, logs = [RANDOM_ASSIGNMENT], settings.logs
    lines += map(
        str,
        incomplete_metrics(coverage, coverage.first_hours, range(covered.start - 1, covered.stop)),
    )
    for exclusion, excluded in zip(logs.exclude, logs.excluded_hours, strict=True):
        if overlap(excluded, covered):
            lines.append(f"{_hours(excluded, exclusion.why)} are left out by logs.exclude.")
    for event in settings.publish.known_events:
        if overlap(span := event.hours_in(logs.zone), covered):
            lines.append(f"{_hours(span, event.why)} are a known event, and are counted.")
    if bot_searches:
        lines.append(
            f"Set aside as bots: {counted(bot_searches, 'search', 'searches')}, by users who made "
            f"more than {logs.max_searches_per_user_hour} in an hour."
        )
    if placeholder_searches:
        lines.append(
            f"Set aside: {counted(placeholder_searches, 'search', 'searches')} whose user_id is a "
            "placeholder, such as undefined."
        )
    return lines


def interruption_notes(interruptions: Iterable[Interruption]) -> Iterator[str]:
    for span, paused_at in interruptions:
        cause = "the backend ignored the table"
        if paused_at is not None:
            cause = f"the policy was paused at {counted(paused_at, 'ad')}"
        yield f"{_hours(span)} are left out of the verdict, because {cause}."


def stale_notes(spans: Iterable[range]) -> Iterator[str]:
    for span in spans:
        yield (
            f"The table was stale from {hours_in_words(span)}, so users got the default load. "
            "Those hours are counted."
        )


def stale_caveat(period: Period) -> Iterator[str]:
    if stale := sum(map(len, period.stale)):
        yield (
            f"The table was stale in {stale:,} of these {len(period.counted_verdict_hours):,} "
            "hours, so the policy's users then got the default load. Those hours count, and hide "
            "what a fresh table would earn."
        )


def _hours(span: range, why: str = "") -> str:
    return f"The hours from {hours_in_words(span)}{f' ({why})' if why else ''}"
