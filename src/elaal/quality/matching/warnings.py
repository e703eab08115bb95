"""The warnings on each source of outcomes, from its counts by hour and a sample of its outcomes."""

from collections.abc import Collection, Iterable, Iterator

import pandas as pd

from elaal import hours
from elaal.quality.coverage import is_hardly_any
from elaal.quality.matching.clocks import clock_warning
from elaal.quality.matching.sources import OutcomeSource
from elaal.quality.matching.spellings import spelling_warning
from elaal.settings import Settings
from elaal.snippets.sql import literal
from elaal.warning_codes import Code, CodedWarning

_LOST_SHARE, _FEW_OUTCOMES = 0.1, 5
# A source has stopped matching if hours in a row have under this part of its usual matches.
_COLLAPSE, _EXPECTED_BY_USER = 0.2, 20
_ANY_MISSING = "Look for searches that are missing from your logs, and send them."


def matching_warnings(
    counts: pd.DataFrame,
    sample: pd.DataFrame | None,
    first_hour: int,
    searched_hours: Collection[int],
    settings: Settings,
) -> Iterator[CodedWarning]:
    """Yields warnings on outcomes that are unmatched, late or merged, with the cause if it shows.

    `searched_hours` are those whose searches have mostly arrived.
    """
    for name, of_source in counts.groupby("source_name"):
        source, causes = OutcomeSource.named(str(name), settings), list[CodedWarning]()
        recent = of_source[of_source["happened_hour"] >= first_hour]
        for is_by_user, column in ((False, "search_id"), (True, "user_id")):
            explained = []
            if sample is not None:
                own = sample[(sample["source_name"] == name) & (sample["is_by_user"] == is_by_user)]
                explained = _causes(own, column, source) if len(own) else []
            causes += explained
            if not explained:
                yield from _unexplained(recent, is_by_user, searched_hours, source)
        # Outcomes of both kinds have one clock.
        yield from {warning.subject: warning for warning in reversed(causes)}.values()
        yield from _late(recent, source)
        yield from _collisions(recent, source)


def with_silent_searches(
    warning: CodedWarning, silences: Iterable[CodedWarning], settings: Settings
) -> CodedWarning:
    """Names any silent sources of searches in a warning on outcomes that has no cause yet.

    `silences` are the run's warnings of silent sources. Any other warning is returned as it is.
    """
    titles = [
        f"the source {silence.subject}" if own else silence.subject
        for silence in silences
        if not (own := settings.sources.get(silence.subject)) or own.holds == "searches"
    ]
    if not titles or _ANY_MISSING not in warning:
        return warning
    cause = (
        f"The likely cause is that searches are missing, because {' and '.join(titles)} "
        f"{'are' if titles[1:] else 'is'} silent. Send those searches first."
    )
    return warning.reworded(warning.replace(_ANY_MISSING, cause))


def _causes(sample: pd.DataFrame, column: str, source: OutcomeSource) -> list[CodedWarning]:
    found = (spelling_warning(sample, column, source), clock_warning(sample, source, hours.now()))
    return [warning for warning in found if warning]


def _unexplained(
    of_source: pd.DataFrame, is_by_user: bool, searched: Collection[int], source: OutcomeSource
) -> Iterator[CodedWarning]:
    counts = of_source[of_source["is_by_user"] == is_by_user]
    column = "user_id" if is_by_user else "search_id"
    outcomes, matched = int(counts["outcomes"].sum()), int(counts["matched"].sum())
    # Those that follow the newest search may be waiting for theirs, unless none has ever found one.
    due = counts[counts["is_due"]] if matched else counts
    check = (
        f"{_ANY_MISSING} If this warning remains, check that both logs have the same {column}, "
        "and clocks that agree."
    )
    message = None
    # People also order without searching, so only an outcome that names its search must find it.
    if is_by_user and is_hardly_any(matched, outcomes):
        message = (
            f"In {source}, only {matched:,} of the {outcomes:,} outcomes since the window began "
            f"that name no search follow a search by their user. {check} Nothing is wrong if your "
            "searches cover only a few of the users who order."
        )
    elif not is_by_user and (lost := due["unmatched"].sum()) > _many(outcomes):
        message = (
            f"In {source}, {lost:,} of the {of_source['outcomes'].sum():,} outcomes since the "
            f"window began match no search. Each will count once its search arrives. {check}"
        )
    elif since := _stopped_matching(due[due["happened_hour"].isin(searched)], is_by_user):
        message = (
            f"Since {hours.iso(hours.start_of(since))}, hardly any outcomes of {source} match a "
            f"search, though earlier ones did and searches go on arriving. {check}"
        )
    if message:
        yield Code.UNMATCHED_OUTCOMES.warning(message, f"{source.name} {column}")


def _stopped_matching(counts: pd.DataFrame, is_by_user: bool) -> int | None:
    """Returns the first of the newest hours in a row in which hardly any outcome has matched."""
    if not counts["matched"].any():
        return None
    usual = counts["matched"].sum() / counts["outcomes"].sum()
    healthy = counts["happened_hour"][counts["matched"] >= _COLLAPSE * usual * counts["outcomes"]]
    since = counts[counts["happened_hour"] > healthy.max()]
    least = _EXPECTED_BY_USER if is_by_user else _FEW_OUTCOMES
    return int(since["happened_hour"].min()) if usual * since["outcomes"].sum() > least else None


def _late(counts: pd.DataFrame, source: OutcomeSource) -> Iterator[CodedWarning]:
    if (late := counts["late"].sum()) > _many(counts["outcomes"][~counts["is_by_user"]].sum()):
        yield Code.LATE_OUTCOMES.warning(
            f"In {source}, {late:,} of the {counts['outcomes'].sum():,} outcomes since the window "
            f"began came too late to count, over {source.settings.logs.attribution_hours} hours "
            "after their search. Raise logs.attribution_hours if they should count.",
            source.name,
        )


def _collisions(counts: pd.DataFrame, source: OutcomeSource) -> Iterator[CodedWarning]:
    event_id = source.column("event_id")
    if across := counts["colliding_across"].sum():
        prefix = literal(f"{source.name or 'NAME'}:")
        own_id = f"{prefix} || nullif({event_id}, '')"
        yield Code.EVENTS_MERGED.warning(
            f"In {source}, {across:,} of the outcomes since the window began have an event_id that "
            "another source gives to an outcome of another search or user. Rows with one event_id "
            "are one event, so only one of them counts. To give this source ids of its own, "
            + source.rewriting("event_id", own_id),
            f"{source.name} sources",
        )
    if (within := counts[counts["colliding_within"] > 0]).size:
        owners = sorted({"user_id" if own else "search_id" for own in within["is_by_user"]})
        own_id = f"nullif({event_id}, '') || concat(':', {', '.join(map(source.column, owners))})"
        yield Code.EVENTS_MERGED.warning(
            f"In {source}, {within['colliding_within'].sum():,} of the outcomes since the window "
            "began share their event_id with a row of another search or user. Rows with one "
            "event_id are one event, so only one of them counts. If they are corrections, give "
            "each an updated_at. If the ids restart, or repeat between servers, "
            + source.rewriting("event_id", own_id),
            source.name,
        )


def _many(outcomes: float) -> float:
    return max(_LOST_SHARE * outcomes, _FEW_OUTCOMES)
