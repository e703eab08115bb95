"""Reads the optional columns: an outcome's user, corrections, deletions and capped revenue.

A value that cannot be read is empty, and never makes a bad row.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from elaal.errors import DataError
from elaal.intake.formats.base import Column
from elaal.intake.rows import values
from elaal.intake.rows.times import TimeReader
from elaal.metrics import CAPPED_REVENUE, REVENUE
from elaal.quality.log_suite import MAX_ID_LENGTH
from elaal.settings.reading import ReadingSettings
from elaal.warning_codes import Code, CodedWarning

_EFFECTS = {
    "user_id": "has outcomes with a user_id and no search_id. Each is credited to that user's "
    "latest search within logs.attribution_hours.",
    "updated_at": "has the column updated_at. Of the rows with one event_id, only the one that was "
    "updated last counts.",
    "is_deleted": "has the column is_deleted. An outcome does not count if that is true in its "
    "latest row.",
    "capped_revenue": "has the column capped_revenue. In the reward, that part of revenue is "
    "multiplied by policy.capped_revenue_weight, which is 0 by default.",
}
_CAPPED_EXCEEDS = Code.CAPPED_REVENUE_EXCEEDS.warning(
    "has rows whose capped_revenue exceeds their revenue, of which it is a part. All of their "
    "revenue counts as capped. Check that both columns have the same unit."
)
# One column may be rounded to cents where the other is not.
_ROUNDING = 0.005
_NO_EVENT_ID = Code.MISSING_COLUMN.warning(
    "has updated_at or is_deleted but no event_id, so a correction counts in addition to the row "
    "that it corrects. Name the column that identifies an order under its source in elaal.yaml, "
    "as in columns: {event_id: order_id}."
)


@dataclass(frozen=True)
class OptionalColumns:
    raw: dict[str, Column]
    logs: ReadingSettings
    notes: set[CodedWarning]

    def user_id(self, search_id: Column) -> Column:
        """Returns the user of each outcome that names no search, and empty text for the others."""
        is_needed = pc.equal(values.lengths(search_id), 0)
        if "user_id" not in self.raw or not is_needed.true_count:
            return values.texts(pa.repeat("", len(search_id)))
        self._announce("user_id")
        ids = values.optional_identifiers(self.raw["user_id"], "user_id")
        is_kept = pc.and_(is_needed, pc.less_equal(values.lengths(ids), MAX_ID_LENGTH))
        return values.texts(pc.if_else(is_kept, values.plain(ids), ""))

    def updated_at(self) -> Column:
        """Returns the number by which the greatest of an event's rows is the one that counts."""
        read = TimeReader(self.logs, set()).read
        has_changes = "updated_at" in self.raw or "is_deleted" in self.raw
        if self.logs.repeated_event == "first" and "event_id" in self.raw and not has_changes:
            # The earliest row is then the greatest, and any real correction is greater still.
            return pc.negate(read(self.raw["timestamp"]))
        return self._of_changes("updated_at", read).cast(pa.int64())

    def is_deleted(self) -> Column:
        def read(column: Column) -> Column:
            flags = values.numbers(column, "is_deleted", "point", favours_comma=False)
            return pc.if_else(pc.or_(pc.equal(flags, 0), pc.equal(flags, 1)), flags, None)

        return self._of_changes("is_deleted", read).cast(pa.bool_()).fill_null(False)

    def capped_revenue(
        self, revenue: Column, read: Callable[[Column], Column], least: float
    ) -> Column:
        """Returns the capped part of each row's revenue, which is negative in a refund."""

        def in_range(column: Column) -> Column:
            amounts = read(column).cast(pa.float64(), safe=False)
            fits = pc.and_(pc.greater_equal(amounts, least), pc.less_equal(amounts, REVENUE.limit))
            return pc.if_else(fits, amounts, None)

        capped = self._read(CAPPED_REVENUE, in_range).cast(pa.float64()).fill_null(0)
        if REVENUE not in self.raw:  # another source brings it
            return capped
        lowest, highest = pc.min_element_wise(revenue, 0), pc.max_element_wise(revenue, 0)
        part = pc.min_element_wise(pc.max_element_wise(capped, lowest), highest)
        if pc.greater(pc.abs(pc.subtract(capped, part)), _ROUNDING).true_count:
            self.notes.add(_CAPPED_EXCEEDS)
        return part

    def _of_changes(self, name: str, read: Callable[[Column], Column]) -> Column:
        if name in self.raw and "event_id" not in self.raw:
            self.notes.add(_NO_EVENT_ID)
        return self._read(name, read)

    def _read(self, name: str, read: Callable[[Column], Column]) -> Column:
        """Reads an optional column, and warns of values that `read` cannot make out."""
        nothing = pa.nulls(len(self.raw["timestamp"]), pa.int64())
        if name not in self.raw:
            return nothing
        self._announce(name)
        try:
            typed, remedy = read(self.raw[name]), "Check what fills that column."
        except DataError as error:
            typed, remedy = nothing, f"The cause is that {error}"
        if not values.are_all_empty(self.raw[name].filter(pc.is_null(typed))):
            self.notes.add(
                Code.UNREADABLE_VALUES.warning(
                    f"has values of {name} that cannot be read, and count as empty. {remedy}"
                )
            )
        return typed

    def _announce(self, name: str) -> None:
        self.notes.add(Code.OPTIONAL_COLUMN.warning(_EFFECTS[name], str(name)))
