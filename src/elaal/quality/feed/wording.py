"""A feed's faults in words, with the lines that exclude their hours or name them as an event."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import groupby

from elaal import hours
from elaal.quality.feed.faults import Fault

_BEYOND_A_SALE = 20
_FAULTS_SPELLED_OUT = 3


@dataclass(frozen=True)
class Wording:
    subject: str
    totals: Mapping[int, float]
    """Each hour's total as it was logged, outliers included."""
    outliers: Sequence[int]
    """The hours that hold an outlier."""
    attribution_hours: int
    zone: tzinfo

    def facts(self, faults: Sequence[Fault]) -> str:
        sentences = [self._describe(fault) for fault in faults[-_FAULTS_SPELLED_OUT:]]
        last = faults[-1]
        if self.attribution_hours and last.is_surge:
            sentences.append(
                "Outcomes and their corrections count for earlier searches, so sending them again "
                "is safer than excluding hours."
            )
        elif self.attribution_hours and not last.is_over:
            sentences.append(
                "Unless these outcomes are merely late, check their ids and their source's "
                "`timezone`. A wrong timezone spoils every hour, though it shows only in the "
                "newest."
            )
        if any(map(self._may_be_other_unit, faults)):
            sentences.append(
                "So great a rise is more often a change of units, such as to cents, than a sale. "
                "Check that first."
            )
        if sales := [fault for fault in faults if fault.may_be_sale]:
            entries = ", ".join(dict.fromkeys(map(self._as_event, sales)))
            sentences.append(
                "If it is a sale or a holiday, add this to publish.known_events, with its last day "
                f"as `to`: known_events: [{entries}]"
            )
        return " ".join(sentences)

    def exclusion(self, faults: Sequence[Fault]) -> str:
        numbers = sorted({number for fault in faults for number in self._suspect_hours(fault)})
        return f"add them to logs.exclude in elaal.yaml: exclude: [{', '.join(_entries(numbers))}]"

    def _may_be_other_unit(self, fault: Fault) -> bool:
        usual = sum(judged.usual for judged in fault.hours)
        return sum(self.totals[number] for number in fault.numbers) > _BEYOND_A_SALE * usual

    def _as_event(self, fault: Fault) -> str:
        """Returns an entry for the fault's whole days, since a surge may not be over."""
        numbers = self._suspect_hours(fault)
        first, last = (hours.start_of(numbers[n]).astimezone(self.zone).date() for n in (0, -1))
        return f"{{from: {first}, to: {last}, why: sale}}"

    def _describe(self, fault: Fault) -> str:
        searches = sum(judged.hour.searches for judged in fault.hours)
        seen = sum(self.totals[number] for number in fault.numbers)
        usual = sum(judged.usual for judged in fault.hours)
        return (
            f"From {minute(fault.numbers[0])} to {minute(fault.numbers[-1] + 1)}, {self.subject} "
            f"per search came to {seen / searches:.4g}, where {usual / searches:.4g} is usual."
        )

    def _suspect_hours(self, fault: Fault) -> list[int]:
        """Returns the fault's hours, and the earlier ones that a surge's outcomes seem to reach.

        Such an hour has too few of those outcomes to be broken, and they pass for outliers.
        """
        start = fault.numbers[0]
        reach = range(start - self.attribution_hours, start) if fault.is_surge else range(0)
        earliest = min((number for number in self.outliers if number in reach), default=start)
        return [*range(earliest, start), *fault.numbers]


def minute(number: int) -> str:
    """Returns the start of an hour, as messages and `logs.exclude` write it."""
    return f"{hours.start_of(number):%Y-%m-%dT%H:%MZ}"


def _entries(numbers: list[int]) -> Iterator[str]:
    for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        adjoining = [number for _, number in run]
        start, end = minute(adjoining[0]), minute(adjoining[-1] + 1)
        yield f"{{from: {start}, to: {end}, why: broken feed}}"
