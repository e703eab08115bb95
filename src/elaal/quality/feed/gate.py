"""Decides from the broken hours whether a table may go out, and says why not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property, partial
from itertools import count, islice
from statistics import median

from pydantic import BaseModel, Field

from elaal.hours import is_within
from elaal.quality.feed import arrivals
from elaal.quality.feed.faults import AS_GOOD_AS_DEAD, USUAL_HOURS, Fault, Walk
from elaal.quality.feed.series import Hour, without_outliers
from elaal.quality.feed.wording import Wording, minute
from elaal.quality.gates import IF_AN_EVENT
from elaal.warning_codes import Code, CodedWarning

_MOST_BROKEN_SHARE = 0.1
_NOTABLE_DISTORTION = 0.05
# Long enough for a feed that comes once a day.
_HOURS_TO_WAIT = 26
_TRAFFIC_CHANGE, _FEWEST_SEARCHES = 3, 100
_USUAL_DAYS = 7
_HOURS_BEFORE_AN_EVENT = 24


class Past(BaseModel):
    """What the gate keeps of one outcome from run to run."""

    healthy: list[Hour] = Field(default_factory=list)
    """The healthy hours.

    They outlast the hours that a run looks at, so a fault cannot outlast the usual.
    """
    observations: arrivals.Observations = Field(default_factory=dict)
    usual_since: int = 0
    """The hour at which the level that `--force` last accepted begins."""
    accepted_until: int = 0
    waits_until: int = 0
    """The hour until which `--force` has the gate wait for a dead feed.

    No outcomes at all are never accepted as a new level.
    """
    usual_range: dict[int, tuple[float, float]] = Field(default_factory=dict)
    """The usual range of the outcome per search, by hour, for the charts.

    Outside it, an hour is broken unless by chance.
    """


@dataclass(frozen=True)
class Criteria:
    end: int
    """The hour at which the window ends."""
    window_hours: int
    limit: float
    excluded: Sequence[range] = ()
    arrived: Mapping[int, float] = field(default_factory=dict)
    """The share that has arrived at each age, where the outcomes' own times tell it."""
    attribution_hours: int = 0
    """How far back an outcome can reach. It is 0 in a home without separate outcomes."""
    alarm_share: float = 1
    """The series' part of the false alarms, where several share them."""
    load_changes: Mapping[int, float] = field(default_factory=dict)
    """How many times the usual load each hour had. The outcome may move as far, or stay."""
    events: Sequence[range] = ()
    """The hours of `publish.known_events`."""
    zone: tzinfo = UTC

    @cached_property
    def event_hours(self) -> frozenset[int]:
        """Returns the hours in which a surge is expected.

        Once an event has begun, its orders also count for the searches just before it.
        """
        reach = min(self.attribution_hours, _HOURS_BEFORE_AN_EVENT)
        begun = (event for event in self.events if event.start < self.end)
        return frozenset(hour for own in begun for hour in range(own.start - reach, own.stop))

    @property
    def first_hour(self) -> int:
        return self.end - self.window_hours - USUAL_HOURS


@dataclass(frozen=True)
class Finding:
    subject: str
    refusal: str | None
    warning: CodedWarning | None
    distortion: CodedWarning | None
    """The warning for a report, if broken hours sway the total of the hours judged."""
    past: Past
    """The history that the gate keeps for the next run."""
    past_if_forced: Past
    arrived: Mapping[int, float]
    """The share that was counted on to have arrived, at each age."""

    def past_after(self, *, force: bool) -> Past:
        return self.past_if_forced if force and self.refusal else self.past


def check(subject: str, series: Sequence[Hour], past: Past, criteria: Criteria) -> Finding:
    """Judges one outcome's hours, and returns any refusal or warning, and what to remember.

    `subject` names the series in messages, as in "revenue".
    """
    first = max(criteria.first_hour, past.usual_since)
    logged = [hour for hour in series if first <= hour.number < criteria.end]
    recent = without_outliers(logged)
    walk, knows_delay = _walk(recent, past, criteria)
    if (fault := walk.ongoing) and not knows_delay and _may_be_delay(fault):
        walk.faults.pop()
    broken = {number for fault in walk.faults for number in fault.numbers}

    def remembered(left_out: set[int]) -> Past:
        ordinary = (hour for hour in walk.healthy if hour.number not in criteria.event_hours)
        older = [hour for hour in ordinary if hour.number < first][-USUAL_HOURS:]
        return past.model_copy(
            update={
                "healthy": older + [hour for hour in walk.healthy if hour.number >= first],
                "observations": arrivals.with_observation(
                    past.observations, recent, criteria.end, left_out
                ),
                "usual_range": {
                    hour.number: (
                        least / criteria.limit / hour.searches,
                        most * criteria.limit / hour.searches,
                    )
                    for hour, _, least, most, *_ in walk.judged
                },
            }
        )

    accepted = remembered(set())
    accepted.accepted_until = criteria.end
    is_dead = walk.ongoing is not None and not walk.ongoing.hours[-1].hour.total
    if is_dead:
        accepted.waits_until = criteria.end + _HOURS_TO_WAIT
    elif walk.ongoing:
        accepted.usual_since = walk.ongoing.numbers[0]
    outliers = [own.number for own, capped in zip(logged, recent, strict=True) if own != capped]
    totals = {hour.number: hour.total for hour in logged}
    wording = Wording(subject, totals, outliers, criteria.attribution_hours, criteria.zone)
    arrived = {age: walk.arrived(criteria.end - 1 - age) for age in range(arrivals.OLDEST_AGE)}
    if walk.ongoing and is_dead and criteria.end <= past.waits_until:
        waiting = Code.FEED_AWAITED.warning(
            "Since --force, the gate is waiting for outcomes. If none come, it closes again after "
            f"{minute(past.waits_until)}. {wording.facts([walk.ongoing])}"
        )
        return Finding(subject, None, waiting, None, remembered(set()), accepted, arrived)
    refusal, warning = _verdict(walk, wording, past, criteria)
    distortion = _distortion(walk, wording, past, criteria)
    return Finding(subject, refusal, warning, distortion, remembered(broken), accepted, arrived)


def wait_together(pasts: Sequence[Past]) -> None:
    """Has series that come in one delivery wait alike, as a sparse one shows the gap only later."""
    waits_until = max(past.waits_until for past in pasts)
    for past in pasts:
        past.waits_until = waits_until


def traffic_change(
    series: Sequence[Hour], end: int, events: Sequence[range] = ()
) -> CodedWarning | None:
    """Returns a warning if searches have surged or collapsed. No surge counts in `events`.

    The newest hour may have only partly arrived, so a collapse takes two.
    """
    searches = {hour.number: hour.searches for hour in series if hour.number < end}
    newest = max(searches, default=0)
    usual = partial(_at_that_time_of_day, searches, events)

    def is_low(number: int) -> bool:
        enough = usual(number) >= _FEWEST_SEARCHES and number in searches
        return enough and searches[number] < usual(number) / _TRAFFIC_CHANGE

    is_high = searches.get(newest, 0) > max(usual(newest) * _TRAFFIC_CHANGE, _FEWEST_SEARCHES)
    if is_high and usual(newest) and not is_within(newest, events):
        change, number = "surged", newest
        remedy = f"bots, and for files sent again with new ids. {IF_AN_EVENT}"
    elif is_low(newest - 1) and is_low(newest):
        change, number, remedy = "collapsed", newest - 1, "servers whose logs no longer arrive."
    else:
        return None
    return Code.TRAFFIC_CHANGE.warning(
        f"Searches have {change}: the hour from {minute(number)} has {searches[number]:,.0f}, and "
        f"{usual(number):,.0f} is usual at that time of day. Check for {remedy}",
        change,
    )


def usual_searches(
    searches: Mapping[int, float], number: int, events: Sequence[range] = ()
) -> tuple[float, float] | None:
    """Returns the range of searches that draws no warning, or None for an unseen time of day."""
    usual = _at_that_time_of_day(searches, events, number)
    return (usual / _TRAFFIC_CHANGE, usual * _TRAFFIC_CHANGE) if usual else None


def _at_that_time_of_day(
    searches: Mapping[int, float], events: Sequence[range], number: int
) -> float:
    earlier = (hour for hour in count(number - 24, -24) if not is_within(hour, events))
    alike = filter(None, map(searches.get, islice(earlier, _USUAL_DAYS)))
    return median([*alike] or [0])


def _walk(recent: list[Hour], past: Past, criteria: Criteria) -> tuple[Walk, bool]:
    """Returns the walk, and whether an earlier run has shown how late outcomes come."""
    seen = arrivals.arrived_by_age(recent, past.observations, criteria.end)

    def arrived(number: int) -> float:
        age = criteria.end - 1 - number
        return min(seen.get(age, 1), criteria.arrived.get(age, 1))

    start = recent[0].number if recent else criteria.end
    before = [
        hour
        for hour in past.healthy
        if past.usual_since <= hour.number < start
        and not any(hour.number in excluded for excluded in criteria.excluded)
    ]
    walk = Walk(
        criteria.limit,
        arrived,
        before,
        criteria.alarm_share,
        criteria.load_changes,
        criteria.event_hours,
    )
    return walk.through(recent), bool(seen)


def _may_be_delay(fault: Fault) -> bool:
    """Returns whether late outcomes may explain a fault, before any run has shown their delay."""
    seen, usual = (
        sum(x) for x in zip(*((j.hour.total, j.usual) for j in fault.hours), strict=True)
    )
    is_young = len(fault.hours) < arrivals.OLDEST_AGE / 3
    return not fault.is_surge and is_young and seen > AS_GOOD_AS_DEAD * usual


def _verdict(
    walk: Walk, wording: Wording, past: Past, criteria: Criteria
) -> tuple[str | None, CodedWarning | None]:
    start = criteria.end - criteria.window_hours
    faults = [f for f in walk.faults if f.numbers[-1] >= start or not f.is_over]
    if not faults:
        return None, None
    facts, exclude = wording.facts(faults), wording.exclusion(faults)
    if walk.ongoing:
        return (
            f"The feed looks broken. {facts} publish.max_feed_change allows a factor of "
            f"{criteria.limit:g}. If the change is real, or these outcomes always come that late, "
            "run once with --force. Otherwise repair the feed, and send those hours again or "
            f"{exclude}"
        ), None
    counted = sum(n >= max(start, past.accepted_until) for f in faults for n in f.numbers)
    if counted > _MOST_BROKEN_SHARE * criteria.window_hours:
        return (
            f"The feed has recovered, but {counted} of the window's {criteria.window_hours} hours "
            f"are broken. {facts} Run with --force if their logs are right. Otherwise send them "
            f"again, or {exclude}"
        ), None
    return None, (
        Code.FEED_RECOVERED.warning(
            f"The feed has recovered, and its broken hours still count. {facts} Send them again, "
            f"or {exclude}"
        )
    )


def _distortion(
    walk: Walk, wording: Wording, past: Past, criteria: Criteria
) -> CodedWarning | None:
    start, totals = criteria.end - criteria.window_hours, wording.totals
    # `--force` vouches for the hours before it.
    first = max(start, past.accepted_until)
    faults = [fault for fault in walk.faults if fault.numbers[-1] >= first]
    broken = [judged for fault in faults for judged in fault.hours if judged.hour.number >= first]
    error = sum(abs(totals[judged.hour.number] - judged.usual) for judged in broken)
    if error <= _NOTABLE_DISTORTION * sum(totals[number] for number in totals if number >= start):
        return None
    return Code.BROKEN_HOURS.warning(
        "The feed looks broken in some of these hours, which distorts their totals. "
        f"{wording.facts(faults)} If the change is real, or outcomes are still to come, give "
        "`elaal report` other days with --from or --to. Otherwise send those hours again, or "
        + wording.exclusion(faults),
        wording.subject,
    )
