"""Walks through one outcome's hours, and tells the broken from the healthy.

Each hour is held against the healthy hours before it, so broken ones never become the usual. Chance
is that of a count of events. An outcome's sum of squares over its sum is the size of one event, by
which a few large payments count as few events.

The hours of a sale or a holiday may be healthy, but they never become the usual either.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import inf, log
from typing import NamedTuple

from elaal.quality.feed.series import Hour

USUAL_HOURS = 168
_FEWEST_HOURS, FEWEST_EVENTS = 3, 10
# An hour of the day starts from the mean of all hours, which weighs as much as this many events.
_PRIOR_EVENTS = 10
# The limit is this much wider at a time of day that has not been seen yet.
_UNSEEN_TIME_OF_DAY = 4
# The newest hours are tested together in runs of these lengths, so that thin traffic adds up.
SPANS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 36, 48)
# The log of the likelihood ratio that is beyond chance: about 3,000 to 1, at the limit itself.
_BEYOND_CHANCE = 8
_FEWEST_IN_A_SURGE = 4
_SURGE_OF_SEARCHES = 2
AS_GOOD_AS_DEAD = 0.1
"""The share of the usual under which a feed has stopped, where nothing finer can be told."""


def beyond_chance(alarm_share: float) -> float:
    """Returns the evidence that a fault needs, in a series with this part of the false alarms."""
    return _BEYOND_CHANCE - log(alarm_share)


class Judged(NamedTuple):
    """An hour, with the totals that the healthy hours before it lead one to expect."""

    hour: Hour
    usual: float
    least: float
    """The lowest total to expect.

    It allows for outcomes on their way and, like `most`, for an unseen time of day.
    """
    most: float
    event_size: float
    past_events: float
    usual_searches: float

    def allowing_surges(self) -> "Judged":
        """Allows any rise of the outcome, and additional searches that bring none."""
        least = self.least * min(self.usual_searches / self.hour.searches, 1)
        return self._replace(least=least, most=max(self.most, self.hour.total))


@dataclass
class Fault:
    hours: list[Judged]
    is_surge: bool
    is_over: bool = False

    @property
    def numbers(self) -> list[int]:
        return [judged.hour.number for judged in self.hours]

    @property
    def may_be_sale(self) -> bool:
        """Returns whether the outcome has surged, or is only spread over a surge of searches."""
        searches = sum(judged.hour.searches for judged in self.hours)
        usual = sum(judged.usual_searches for judged in self.hours)
        is_alive = self.hours[-1].hour.total > 0
        return self.is_surge or (is_alive and searches > _SURGE_OF_SEARCHES * usual)


@dataclass
class Walk:
    """A pass through the hours in order, which sorts them into healthy ones and faults.

    `limit` is how many times off the usual is broken. `arrived` gives an hour's share so far.
    """

    limit: float
    arrived: Callable[[int], float]
    healthy: list[Hour]
    alarm_share: float = 1
    load_changes: Mapping[int, float] = field(default_factory=dict)
    event_hours: Container[int] = ()
    faults: list[Fault] = field(default_factory=list)
    judged: list[Judged] = field(default_factory=list)
    _unsuspected: list[Judged] = field(default_factory=list)

    @property
    def ongoing(self) -> Fault | None:
        return self.faults[-1] if self.faults and not self.faults[-1].is_over else None

    def through(self, series: Iterable[Hour]) -> "Walk":
        for hour in series:
            if judged := self._with_expectations(hour):
                self.judged.append(judged)
            if judged and (fault := self.ongoing):
                fault.hours.append(judged)
                self._look_for_recovery(fault)
            elif judged:
                self._unsuspected.append(judged)
                self.healthy.append(hour)
                self._look_for_fault()
            else:
                self.healthy.append(hour)
                self._unsuspected.clear()
        return self

    def _with_expectations(self, hour: Hour) -> Judged | None:
        arrived, is_event = self.arrived(hour.number), hour.number in self.event_hours
        ordinary = (own for own in reversed(self.healthy) if own.number not in self.event_hours)
        judged = _judge(hour, [*islice(ordinary, USUAL_HOURS)][::-1], arrived)
        if is_event and not judged:  # the logs begin in the event, so only a stop can be told
            judged = _judge(hour, self.healthy[-USUAL_HOURS:], arrived * AS_GOOD_AS_DEAD)
        if judged and (change := self.load_changes.get(hour.number, 1)) != 1:
            least, most = judged.least * min(change, 1), judged.most * max(change, 1)
            judged = judged._replace(least=least, most=most)
        # An event does not explain a surge that began before it.
        if judged and is_event and not (self.ongoing and self.ongoing.is_surge):
            return judged.allowing_surges()
        return judged

    def _look_for_fault(self) -> None:
        worst = max(_newest_runs(self._unsuspected), key=self._evidence_of_fault)
        if self._evidence_of_fault(worst) > beyond_chance(self.alarm_share):
            hours = self._unsuspected[-worst.length :]
            self.faults.append(Fault(hours, is_surge=worst.seen > worst.most))
            del self.healthy[-worst.length :]
            self._unsuspected.clear()

    def _evidence_of_fault(self, run: "_Run") -> float:
        size = run.event_size
        if run.seen < run.least / self.limit:
            edge = run.least / self.limit
        elif run.seen > run.most * self.limit:
            edge, size = run.most * self.limit, max(size, run.squares / run.seen)
            if run.seen / size < _FEWEST_IN_A_SURGE:
                return 0
        else:
            return 0
        # The usual is itself an estimate, which counts where the past is not much longer.
        doubt = 1 + edge / run.event_size / run.past_events
        return _log_likelihood_ratio(run.seen / size, edge / size) / doubt

    def _look_for_recovery(self, fault: Fault) -> None:
        def evidence(run: _Run) -> float:
            if not run.least / self.limit <= run.seen <= run.most * self.limit or not run.least:
                return 0
            *_, broken = _newest_runs(fault.hours[: -run.length])
            if fault.is_surge:
                size = max(run.event_size, broken.squares / broken.seen if broken.seen else 0)
                # Hours whose outcomes are still to come would pass for repaired.
                expected = run.least * broken.seen / broken.most
                is_better = run.seen < expected
                if run.squares <= run.seen * run.event_size * self.limit and run.seen:
                    size = run.event_size  # the payments are of their usual size again
            else:
                size, expected = run.event_size, run.most * broken.seen / (broken.least or inf)
                is_better = run.seen > expected
            return _log_likelihood_ratio(run.seen / size, expected / size) if is_better else 0

        best = max(_newest_runs(fault.hours[1:]), key=evidence)
        if evidence(best) > _BEYOND_CHANCE:
            self._unsuspected = fault.hours[-best.length :]
            self.healthy += [judged.hour for judged in self._unsuspected]
            del fault.hours[-best.length :]
            fault.is_over = True


class _Run(NamedTuple):
    """The sums of the newest `length` hours."""

    length: int
    seen: float
    squares: float
    least: float
    most: float
    event_size: float
    past_events: float


def _newest_runs(hours: Sequence[Judged]) -> Iterator[_Run]:
    seen = squares = least = most = 0.0
    for length, judged in enumerate(reversed(hours[-SPANS[-1] :]), start=1):
        seen, squares = seen + judged.hour.total, squares + judged.hour.squares
        least, most = least + judged.least, most + judged.most
        if length in SPANS or length == len(hours):
            yield _Run(length, seen, squares, least, most, judged.event_size, judged.past_events)


def _judge(hour: Hour, past: Sequence[Hour], arrived: float) -> Judged | None:
    """Returns the hour with its expected totals, or None while there is too little past."""
    if len(past) < _FEWEST_HOURS:
        return None
    _, searches, total, squares, _ = map(sum, zip(*past, strict=True))
    if not squares or total**2 / squares < FEWEST_EVENTS:
        return None
    size, alike = squares / total, [h for h in past if (hour.number - h.number) % 24 == 0]
    prior = _PRIOR_EVENTS * size
    rate = (sum(h.total for h in alike) + prior) / (
        sum(h.searches for h in alike) + prior * searches / total
    )
    usual, slack = rate * hour.searches, 1 if alike else _UNSEEN_TIME_OF_DAY
    least, most = usual * arrived / slack, usual * slack
    usual_searches = sum(h.searches for h in alike) / len(alike) if alike else searches / len(past)
    return Judged(hour, usual, least, most, size, total / size, usual_searches)


def _log_likelihood_ratio(events: float, expected: float) -> float:
    """Returns the log likelihood ratio of a Poisson count, at its own value against `expected`."""
    if not events:
        return expected
    return events * log(events / expected) - events + expected if expected else inf
