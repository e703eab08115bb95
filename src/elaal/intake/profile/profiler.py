"""Builds a file's profile while it is read, and warns of the faults that show within it."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import FormatReader, RowNumbers
from elaal.intake.job import Job
from elaal.intake.profile.cells import Cells
from elaal.intake.profile.change_feeds import change_feed_warnings
from elaal.intake.profile.collisions import event_collisions, search_collisions
from elaal.intake.profile.currencies import find_currencies
from elaal.intake.profile.id_spellings import spellings_of, twin_warnings
from elaal.intake.profile.profile import Profile
from elaal.intake.profile.queries import encoding_warnings
from elaal.intake.profile.remedies import Remedies
from elaal.intake.profile.searches import codes, encoded, one_row_of_each
from elaal.intake.profile.siblings import sibling_warnings
from elaal.intake.profile.users import shared_id_warnings
from elaal.intake.rows.columns import Match, folder_columns
from elaal.intake.rows.embedded import embedded_fields
from elaal.warning_codes import Code, CodedWarning
from elaal_client.cohorts import OUTSIDE

_AS_JSON = r"""(?i)\b{0}[\s"',)]*(::json)?[\s)]*->|json\w*\(\W*{0}\b"""
_IDS = ("search_id", "user_id", "event_id")


class Profiler:
    """Profiles the file's own columns, since a select may drop the one that shows a fault."""

    def __init__(self, job: Job, reader: FormatReader, match: Match, most_rows: int | None) -> None:
        folders, embedded = folder_columns(job.file.name), _embedded(job, reader)
        headers = _without_records([*dict.fromkeys([*reader.headers, *embedded, *folders])])
        # Debezium's record `before` has the same fields as `after`, with values that are obsolete.
        current = [h for h in headers if "before" not in h.split(".")[:-1]]
        read_from = {str(ours): match.headers[index] for ours, index in match.in_file.items()}
        self.profile = Profile(current, read_from, job.select or "", embedded)
        self._cells = Cells(reader, folders, self.profile, most_rows)
        self._remedies = Remedies(job, self.profile)
        self._is_unread_feed = False

    def of_unread_columns(self) -> Iterator[CodedWarning]:
        """Reads those unread columns whose names suggest that they matter. Most files have none."""
        self.profile.currencies = find_currencies(self._cells, self.profile)
        for warning in change_feed_warnings(self._cells, self._remedies):
            self._is_unread_feed = True
            yield warning
        yield from sibling_warnings(self._cells, self._remedies)

    def of_nans(self, amounts: Collection[str]) -> Iterator[CodedWarning]:
        """Yields a warning for each of our amounts in which NaN was read as empty."""
        for amount in amounts:
            own, header = self._remedies.column(amount), self.profile.read_from.get(amount, amount)
            emptied = {str(amount): f"if(isnan(try_cast({own} as double)), null, {own})"}
            yield Code.UNREADABLE_VALUES.warning(
                f"has NaN in its column {header}, so those rows count as having no {amount}. If a "
                "computation such as 0 / 0 failed, correct it, and deliver those rows again. If "
                "NaN only means that there is none, export it as empty, or "
                + self._remedies.setting(emptied)
            )

    def of_rows(self, rows: pa.Table, row_numbers: RowNumbers) -> Iterator[CodedWarning]:
        """Looks at one chunk of good rows, in the lake's schema."""
        remedies, users = self._remedies, encoded(rows, "user_id")
        if remedies.job.holds == "outcomes":
            # Its corrections share ids by design, and new ids would make each count twice.
            yield from () if self._is_unread_feed else event_collisions(rows, remedies)
            yield from shared_id_warnings(users, row_numbers, remedies)
        else:
            yield from search_collisions(rows, remedies)
            searches = one_row_of_each(codes(rows, "search_id"))
            searches = searches[searches >= 0]
            queries = encoded(rows, "query")
            self.profile.searches += len(searches)
            self.profile.has_queries |= bool(pc.not_equal(queries.dictionary, "").true_count)
            yield from encoding_warnings(queries.take(searches), remedies)
            is_inside = pc.not_equal(encoded(rows, "cohort").take(searches), OUTSIDE.casefold())
            inside = searches[np.asarray(is_inside)]
            yield from shared_id_warnings(users.take(inside), row_numbers[inside], remedies)
        for column in (column for column in _IDS if column in self.profile.read_from):
            ids = encoded(rows, column).dictionary
            if spellings := spellings_of(ids):
                self.profile.id_spellings.setdefault(column, set()).update(spellings)
            if len(spellings) > 1:
                yield from twin_warnings(column, ids, remedies)


def _without_records(headers: Sequence[str]) -> list[str]:
    records = {header.rpartition(".")[0] for header in headers}
    return [header for header in headers if header not in records]


def _embedded(job: Job, reader: FormatReader) -> dict[str, str]:
    """Returns the fields of the columns of text that the select reads as JSON, with their SQL."""
    if not job.select:
        return {}
    plain = _without_records(reader.headers)
    holders = [h for h in plain if re.search(_AS_JSON.format(re.escape(h)), job.select)]
    fields = chain.from_iterable(embedded_fields(job, holders) if holders else ())
    return {f"{field.column}.{field.header}": f"({field.sql})" for field in fields}
