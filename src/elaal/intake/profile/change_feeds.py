"""Notices a change feed whose deletes and corrections would be read as more rows."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import Column
from elaal.intake.profile.cells import Cells
from elaal.intake.profile.profile import Profile, words_of
from elaal.intake.profile.remedies import Remedies
from elaal.intake.rows.advice import PLACEHOLDER
from elaal.snippets.sql import literal
from elaal.warning_codes import Code, CodedWarning

# These match the words of a header, as the common tools for change data capture write it.
_DELETION = r"(.* )?deleted( (at|on|ts|time|timestamp|date|flag|ind))?|delete flag"
_OPERATION = r"((cdc|dms|metadata|change) )?((op|operation|action)( type)?|type)|event name"
_TIME_OF_COMMIT = (
    r"(ab cdc|sdc) updated at|(source )?ts ms|op ts|(.* )?commit (timestamp|time)"
    r"|(source|dms|cdc) timestamp|tran end time"
)
_LOG_POSITION = r"(.* )?lsn|ab cdc log pos|sdc sequence|(commit|peerdb) version"
_ONLY_IN_A_FEED = rf"(?!ts ms|source timestamp)({_TIME_OF_COMMIT}|{_LOG_POSITION})"
_TIME_OF_CHANGE = (
    r"fivetran synced|(last )?(updated|modified|changed)( (at|on|ts|time|date))?|update time|ts"
)
_ROW_ID = r"((order|transaction|purchase|charge|event) )?(id|number|no)"
_FALSE = ("0", "false", "f", "no", "n")
_TRUE = ("1", "true", "t", "yes", "y")


class _Operations(NamedTuple):
    deletes: tuple[str, ...]
    updates: tuple[str, ...]
    before_images: tuple[str, ...]
    """The rows that show what an update replaced."""
    others: tuple[str, ...]


_IN_WORDS = _Operations(
    deletes=("d", "delete", "remove", "-d"),
    updates=("u", "update", "update-insert", "modify", "replace", "update_postimage", "+u"),
    before_images=("update_preimage", "update_before", "update-delete", "-u"),
    others=("c", "i", "r", "t", "+i", "insert", "create", "read", "upsert", "update_after"),
)
_OF_SQL_SERVER = _Operations(deletes=("1",), updates=("4",), before_images=("3",), others=("2",))


class _Marker(NamedTuple):
    """A column that can mark a row as deleted."""

    header: str
    found: set[str]
    deletes: tuple[str, ...] | None
    """The values that do so, or None if any does, as the time of a deletion."""
    operations: _Operations | None = None

    def marks(self, values: Column) -> Column:
        return pc.is_in(values, pa.array(self.deletes)) if self.deletes else pc.is_valid(values)

    def sql(self, profile: Profile) -> str:
        if self.deletes:
            return _is_in(profile.sql_of(self.header), self.deletes)
        return f"{profile.sql_of(self.header)} is not null"


def change_feed_warnings(cells: Cells, remedies: Remedies) -> Iterator[CodedWarning]:
    profile = remedies.profile
    markers = list(_markers(cells, profile))
    unread = [marker for marker in markers if marker.header in profile.unread]
    seen_to = [marker for marker in markers if marker not in unread]
    deleting = [marker for marker in unread if _marks_more(marker, seen_to, cells)]
    if remedies.job.holds == "searches":
        for marker in deleting[:1]:
            yield Code.CHANGE_FEED.warning(
                f"has rows that its column {marker.header} marks as deleted, but they count as "
                "searches. elaal can skip the marked rows, though any earlier row of the same "
                "search will still count. To skip them, "
                f"{remedies.setting({}, where=f'not ({marker.sql(profile)})')}"
            )
        return
    signs = [marker.header for marker in deleting]
    if "updated_at" not in profile.read_from:
        signs += [m.header for m in unread if m.operations and m.found & {*m.operations.updates}]
        signs += _named(profile.unread, _ONLY_IN_A_FEED)
    if signs:
        remedy = _remedy(unread, bool(deleting), cells, remedies)
        filling = f"replace {PLACEHOLDER} with your column, and " if PLACEHOLDER in remedy else ""
        yield Code.CHANGE_FEED.warning(
            f"looks like a change feed, but its column {signs[0]} is not read. So deleted rows "
            "still count, and corrections may be missed. If that column means something else, "
            f"{remedies.dismissal(signs[0])} To apply the changes, {filling}{remedy}"
        )


def _markers(cells: Cells, profile: Profile) -> Iterator[_Marker]:
    for header in _named(profile.headers, _DELETION):
        found = cells.distinct(header)
        is_flag = found <= {*_TRUE, *_FALSE} and (found or words_of(header)[-1] == "deleted")
        yield _Marker(header, found, _TRUE if is_flag else None)
    for header in _named(profile.headers, _OPERATION):
        operations = _OF_SQL_SERVER if header == "__$operation" else _IN_WORDS
        known = {value for values in operations for value in values}
        if (found := cells.distinct(header, expected=known)) and found <= known:
            yield _Marker(header, found, operations.deletes, operations)


def _marks_more(marker: _Marker, seen_to: Sequence[_Marker], cells: Cells) -> bool:
    """Returns whether it marks a row that none of the columns which are read does."""
    if not (marker.found.intersection(marker.deletes) if marker.deletes else marker.found):
        return False
    chunks = cells.of([own.header for own in (marker, *seen_to)])
    marks = (map(_Marker.marks, (marker, *seen_to), columns) for columns in chunks)
    return not seen_to or any(reduce(pc.and_not, own).true_count for own in marks)


def _remedy(markers: Sequence[_Marker], has_deletes: bool, cells: Cells, remedies: Remedies) -> str:
    """Covers deletes and corrections alike, though this file may show only one of them."""
    profile, columns = remedies.profile, _id_of_the_row(remedies.profile)
    if "updated_at" not in profile.read_from:
        # Soft deletes need no order, since a deletion wins among rows that have none.
        unknown = PLACEHOLDER if any(marker.operations for marker in markers) else ""
        columns["updated_at"] = _time_of_change(cells, profile) or unknown
    tests = [marker.sql(profile) for marker in markers]
    if "is_deleted" not in profile.read_from:
        columns["is_deleted"] = " or ".join(tests)
    elif has_deletes:
        columns["is_deleted"] = " or ".join([_is_in(remedies.column("is_deleted"), _TRUE), *tests])
    needed = {ours: sql for ours, sql in columns.items() if sql}
    return remedies.setting(needed, " and ".join(_without_before_images(markers, profile)))


def _without_before_images(markers: Sequence[_Marker], profile: Profile) -> Iterator[str]:
    for marker in markers:
        header, operations = marker.header, marker.operations
        if operations and (operations is _OF_SQL_SERVER or any(len(v) > 1 for v in marker.found)):
            yield f"not {_is_in(profile.sql_of(header), operations.before_images)}"
        # In Snowflake's streams, an update is a delete and an insert.
        for is_update in _named(profile.unread, "metadata isupdate") if operations else ():
            yield f"not ({marker.sql(profile)} and {_is_in(profile.sql_of(is_update), _TRUE)})"


def _id_of_the_row(profile: Profile) -> dict[str, str]:
    """Returns SQL for event_id, unless it is already read, and from deletes too."""
    guessed = min(_named(profile.unread, _ROW_ID), key=lambda h: h.count("."), default=PLACEHOLDER)
    header = profile.read_from.get("event_id", guessed)
    before = re.sub(r"\bafter\.", "before.", header)
    if before != header:  # Debezium has a deleted row only as it was before
        either = ", ".join(f"{profile.sql_of(own)}::varchar" for own in (header, before))
        return {"event_id": f"coalesce({either})"}
    return {} if "event_id" in profile.read_from else {"event_id": profile.sql_of(header)}


def _time_of_change(cells: Cells, profile: Profile) -> str | None:
    """Returns SQL that orders the changes of one row, if any column does."""
    commits, changes = (_named(profile.unread, own) for own in (_TIME_OF_COMMIT, _TIME_OF_CHANGE))
    positions = [
        f"make_timestamptz({profile.sql_of(header)}::bigint)"
        for header in _named(profile.unread, _LOG_POSITION)
        if all(re.fullmatch(r"\d{1,17}", value) for value in cells.distinct(header))
    ]
    best_first = [*map(profile.sql_of, commits), *positions, *map(profile.sql_of, changes)]
    return next(iter(best_first), None)


def _named(headers: Sequence[str], pattern: str) -> list[str]:
    return [header for header in headers if re.fullmatch(pattern, " ".join(words_of(header)))]


def _is_in(sql: str, words: tuple[str, ...]) -> str:
    return f"lower(coalesce({sql}::varchar, '')) in ({', '.join(map(literal, words))})"
