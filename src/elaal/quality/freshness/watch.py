"""What runs remember of one source, and whether it is silent now."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from pydantic import BaseModel, Field

from elaal.quality.freshness.activity import Activity
from elaal.quality.freshness.deliveries import (
    RECENT_DELIVERIES,
    Delivery,
    Files,
    of_file_times,
    usual_wait,
    with_delivery,
)


class Feed(NamedTuple):
    """What the lake holds of one source."""

    activity: Activity
    newest_files: Sequence[Files] = ()
    by_hour_written: Sequence[Files] = ()
    """Its files by their own times, which stand in while runs have seen few deliveries."""


class Watch(BaseModel):
    checked_at: int = 0
    deliveries: list[Delivery] = Field(default_factory=list)
    last_hour: int | None = None
    """Its newest hour with rows, even if that was still ahead."""
    may_be_late: bool = False
    """Whether it had rows before its deliveries were watched, and so may have stopped by then."""
    silent_since: int | None = None
    """The first hour of a silence that goes on."""
    is_announced: bool = False
    """Whether a warning has named this silence."""

    @property
    def has_few_deliveries(self) -> bool:
        return len(self.deliveries) < RECENT_DELIVERIES

    def at(self, end: int, feed: Feed, *, is_exempt: bool = False) -> Self:
        """Returns the watch after a run whose window ends at `end`.

        A source that `is_exempt` is never silent, and its deliveries are noted all the same.
        """
        newest = feed.activity.newest_before(end)
        # In a run for a past hour, rows are there long before they would have come.
        is_replay = feed.activity.first_after(end) is not None
        deliveries = [own for own in self.deliveries if own.at <= end]
        if newest is not None and not is_replay:
            deliveries = self._with_any_new(deliveries, Delivery(end, newest), feed.activity)
        may_be_late = self.may_be_late or is_replay
        since = self.silent_since if self.checked_at <= end else None
        if newest is not None and (
            since is None or self._has_new_rows(feed.activity, since, newest)
        ):
            known = _merged(of_file_times(feed.by_hour_written, end), deliveries)
            wait = usual_wait(known, feed.newest_files, may_be_late=may_be_late)
            since = newest + 1 if feed.activity.is_gap(range(newest + 1, end - wait)) else None
        since = None if is_exempt else since
        return type(self)(
            checked_at=end,
            deliveries=deliveries,
            last_hour=feed.activity.last_hour,
            may_be_late=may_be_late,
            silent_since=since,
            is_announced=self.is_announced and since is not None,
        )

    def _has_new_rows(self, activity: Activity, since: int, newest: int) -> bool:
        """Returns whether rows have come that could end the silence.

        It does not end because `logs.keep_days` drops the earlier rows, or because the clock
        reaches a lone hour that was there all along.
        """
        is_lone = newest == self.last_hour == activity.first_after(since - 1)
        return newest >= since and not is_lone

    def _with_any_new(
        self, deliveries: list[Delivery], new: Delivery, activity: Activity
    ) -> list[Delivery]:
        # Rows that have been withdrawn were never delivered.
        deliveries = [own for own in deliveries if own.newest_hour <= new.newest_hour]
        if not deliveries:
            return [new]
        if (last := deliveries[-1].newest_hour) == new.newest_hour:
            return deliveries
        waited = max(min(self.checked_at, new.at) - (activity.first_after(last) or new.at), 0)
        new = new._replace(waited_hours=waited, was_on_time=self.silent_since is None)
        return with_delivery(deliveries, new)


def _merged(by_file_times: list[Delivery], watched: list[Delivery]) -> list[Delivery]:
    """Returns the deliveries that runs have seen, after those from before the first of them."""
    first = watched[0].at if watched else None
    earlier = [own for own in by_file_times if first is None or own.at <= first]
    is_repeated = bool(earlier and watched) and earlier[-1].newest_hour == watched[0].newest_hour
    return earlier + watched[is_repeated:]
