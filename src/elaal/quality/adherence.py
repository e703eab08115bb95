"""Notices a backend that does not give adaptive searches the ad loads of the live table.

Only searches that can tell are counted. Where the live load was the default, or a rule would have
set it anyway, a backend that ignores the table gives the same load. The finding closes no gate.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from elaal import hours
from elaal.serving.loads import Loads
from elaal.warning_codes import Code, CodedWarning

# The threshold of the CUSUM. A backend that obeys seven times in ten reaches it by chance in
# about one of twenty million tries.
_DECISIVE_LEAD = 20
_RECENT_HOURS = 24
_FEWEST_WITHOUT_CONTEXT = 100
_NEARLY_ALL = 0.8


class Logged(NamedTuple):
    """An adaptive search, with the table that was live when it was made."""

    query: str
    context: Mapping[str, str]
    of_challenger: bool
    ad_load: int
    is_inferred: bool
    """Whether `ad_load` is only the number of ads shown, which a thin auction leaves lower."""
    live: Loads

    def load_in(self, loads: Loads, withheld: Sequence[str] = ()) -> int:
        """Returns the load that a reader gives this search when it is not told some dimensions."""
        told = {name: value for name, value in self.context.items() if name not in withheld}
        return loads.of(self.query, told or None, of_challenger=self.of_challenger)

    def fits(self, load: int) -> bool:
        return self.ad_load == load or (self.is_inferred and self.ad_load < load)


class Tally(NamedTuple):
    """The searches that got their live load and those that did not, where it was no default."""

    obeyed: int = 0
    missed: int = 0

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> Self:
        return cls(*map(sum, zip(*tallies, strict=True)))

    @property
    def searches(self) -> int:
        return self.obeyed + self.missed

    @property
    def lead(self) -> int:
        """Returns by how many the searches that missed their load outnumber the others."""
        return self.missed - self.obeyed


class Adherence(NamedTuple):
    """How far the backend has obeyed the table over some hours."""

    hours: range
    tally: Tally
    is_ignored: bool

    @property
    def share(self) -> float:
        return self.tally.obeyed / self.tally.searches

    @property
    def percent(self) -> int:
        """Returns the share rounded down, so that just under half never reads as 50%."""
        return 100 * self.tally.obeyed // self.tally.searches

    def __str__(self) -> str:
        start, end = (hours.iso(hours.start_of(h)) for h in (self.hours.start, self.hours.stop))
        return (
            f"{self.percent}% of the {self.tally.searches:,} adaptive searches checked got the "
            f"table's ad load, from {start} to {end}."
        )

    @property
    def warning(self) -> CodedWarning:
        return Code.TABLE_IGNORED.warning(
            f"The backend {'ignores' if self.is_ignored else 'ignored'} the table. {self} The "
            "verdict leaves those hours out. Check that the backend asks elaal for every search, "
            "shows that many ads, logs the number as ad_load, and reads this home's table."
        )


def tally(logged: Iterable[Logged], nearby: Sequence[Loads], defaults: Sequence[int]) -> Tally:
    """Counts one hour's searches, but for those that a reader of a `nearby` table would explain.

    `defaults` has the settings' default load for the policy, and then for any challenger. A table
    may have learned another, and a backend that ignores the table may fall back on either. So the
    searches are counted against both, and the count that speaks more against the backend stands.
    """
    counts = [[0, 0], [0, 0]]
    for search in logged:
        live, load = search.live, search.load_in(search.live)
        is_missed = search.ad_load != load
        if is_missed and any(search.fits(search.load_in(own)) for own in (live, *nearby)):
            continue
        of_table = live.of_policy(search.of_challenger).default_ad_load
        of_settings = defaults[-1 if search.of_challenger else 0]
        for count, default in zip(counts, (of_table, of_settings), strict=True):
            count[is_missed] += load != live.rules.apply(search.query, default, search.context)
    return max((Tally(*count) for count in counts), key=lambda own: own.lead)


def ignored_spans(tallies: Mapping[int, Tally]) -> list[Adherence]:
    """Returns the spans of hours in which under half of the searches got their load.

    This is Page's CUSUM, run both ways: the finding changes once the evidence against it leads by
    enough, and the change is dated to where that lead began. So quiet hours add up, and chance
    neither starts a span nor splits one. A span that has not ended is marked `is_ignored`.
    """
    counted = sorted(hour for hour, own in tallies.items() if own.searches)
    changes: list[int] = []
    lead = start = 0
    for place, hour in enumerate(counted):
        start = start if lead else place
        lead = max(lead + (-1) ** len(changes) * tallies[hour].lead, 0)
        if lead >= _DECISIVE_LEAD:
            changes.append(start)
            lead = 0
    return [
        _over(range(counted[first], counted[stop - 1] + 1), tallies, stop == len(counted))
        for first, stop in zip(changes[::2], [*changes[1::2], len(counted)], strict=False)
    ]


def latest(tallies: Mapping[int, Tally]) -> Adherence | None:
    """Returns the span that is still ignored, or else the last day's hours after any such span.

    It returns None if the last day of logs has no search that could tell.
    """
    day = [hour for hour in sorted(tallies)[-_RECENT_HOURS:] if tallies[hour].searches]
    if not day:
        return None
    last = next(reversed(ignored_spans(tallies)), None)
    if last and last.is_ignored:
        return last
    first = next(hour for hour in day if not last or hour >= last.hours.stop)
    return _over(range(first, day[-1] + 1), tallies, is_ignored=False)


def unpassed_dimensions(
    logged: Sequence[Logged], dimensions: tuple[str, ...]
) -> Iterator[CodedWarning]:
    """Yields a warning if these searches got the loads for another context than their own."""
    intended = [search.load_in(search.live) for search in logged]
    for withheld in dict.fromkeys([dimensions, *((name,) for name in dimensions)]):
        got_other = [
            search.ad_load == without
            for search, load in zip(logged, intended, strict=True)
            if (without := search.load_in(search.live, withheld)) != load
        ]
        if sum(got_other) >= max(_FEWEST_WITHOUT_CONTEXT, _NEARLY_ALL * len(got_other)):
            yield Code.CONTEXT_NOT_PASSED.warning(
                f"The backend logs {' and '.join(withheld)}, but does not seem to pass that to "
                f"decide. Of {len(got_other):,} recent searches whose load depends on it, "
                f"{sum(got_other):,} got the load for a search without it. Pass it, as in "
                f"context={{'{withheld[0]}': VALUE}}, and upgrade any client from before "
                "dimensions."
            )
            return


def _over(span: range, tallies: Mapping[int, Tally], is_ignored: bool) -> Adherence:
    return Adherence(span, Tally.total(tallies.get(hour, Tally()) for hour in span), is_ignored)
