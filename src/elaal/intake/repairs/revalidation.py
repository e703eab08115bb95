"""Moves to the quarantine the bad rows that an earlier release let into the lake.

That release found only the first 200 bad values of a column. Files that had more are also read
again, if they are still there, so that they are judged as in a new home.
"""

import json
import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.files import replacing
from elaal.fingerprints import ReadingFingerprint
from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.files import Batch, DamagedLakeError, Lake, by_file, in_schema
from elaal.intake.lake.records import Origin
from elaal.intake.repairs.progress import RepairProgress
from elaal.intake.rows.quarantine import with_reasons
from elaal.intake.rows.typers import measures_of_stored
from elaal.quality.log_suite import (
    SECONDS_AHEAD,
    TIME,
    FailedCheck,
    check_rows,
    failed_checks,
)
from elaal.settings import Settings
from elaal.warning_codes import Code, warn
from elaal_client.cohorts import OUTSIDE

_VALUES_FOUND = 200
_FILES_NAMED = 3
# Years of rows must not hold up the table, which rests on the newest.
_SECONDS_IN_A_RUN = 5 * 60

log = logging.getLogger(__name__)


def revalidate(lake: Lake, catalog: Catalog, settings: Settings) -> None:
    """Checks each batch that an earlier release stored, newest first. It can stop at any point."""
    if not (origins := RepairProgress(catalog).unvalidated_batches()):
        return
    log.info("Checking the rows that an earlier release stored")
    moved: Counter[str] = Counter()
    batches_left = Counter(origin.reading for origin in origins.values())
    deadline, files = time.monotonic() + _SECONDS_IN_A_RUN, dict(by_file(origins)).values()
    for in_file in sorted(files, key=lambda batches: -max(b.last_hour for b in batches)):
        for batch, rows, broken in _judged(lake, in_file, settings):
            origin = origins[batch]
            if broken and not _had_todays_cohorts(origin, settings):
                broken = [failed for failed in broken if failed.column != "cohort"]
            if broken:
                moved[origin.file] += _move_to_quarantine(
                    lake, catalog, batch, origin, rows, broken
                )
            elif _may_hide_bad_flags(lake, origin):
                RepairProgress(catalog).recall_misjudged(origin.reading)
            batches_left[origin.reading] -= 1
        readings = {origins[batch].reading for batch in in_file}
        RepairProgress(catalog).mark_validated(
            reading for reading in readings if not batches_left[reading]
        )
        if time.monotonic() > deadline:
            log.info("The next run will check the older rows")
            break
    if moved:
        names = sorted(moved)
        more = f" and {len(names) - _FILES_NAMED:,} more" if names[_FILES_NAMED:] else ""
        warn(
            Code.BAD_ROWS_REMOVED.warning(
                f"An earlier release accepted {moved.total():,} bad rows of "
                f"{', '.join(names[:_FILES_NAMED])}{more}. They no longer count. Files that are "
                "still there are read again, and rejected whole if their bad rows exceed "
                "logs.max_bad_share. The other bad rows are in the quarantine. Run `elaal report` "
                "again, as earlier reports counted them."
            )
        )


def _judged(
    lake: Lake, in_file: Sequence[Batch], settings: Settings
) -> Iterator[tuple[Batch, pa.Table, list[FailedCheck]]]:
    """Yields the batches of one lake file, each with its rows and the checks that they fail."""
    try:
        written_at = lake.batch_file(in_file[0].file_id).stat().st_mtime
        stored = {batch: in_schema(rows, batch.holds) for batch, rows in lake.read(in_file)}
    except (DamagedLakeError, OSError):
        return  # the build names a damaged file, and it is checked once it is restored
    measures = [_trusting(written_at, measures_of_stored(rows)) for rows in stored.values()]
    result = check_rows(measures, (*settings.cohorts.names, OUTSIDE))
    for (batch, rows), own in zip(stored.items(), measures, strict=True):
        yield batch, rows, failed_checks(own, result)


def _trusting(written_at: float, measures: dict[str, Any]) -> dict[str, Any]:
    """Excuses times that were past when they were stored, in case today's clock is behind."""
    times = measures[TIME]
    is_excused = pc.and_(
        pc.greater(times, int(hours.now().timestamp())),
        pc.less_equal(times, int(written_at) + SECONDS_AHEAD),
    )
    return measures | {TIME: pc.if_else(is_excused, None, times)}


def _had_todays_cohorts(origin: Origin, settings: Settings) -> bool:
    """Returns whether the file was read under today's cohorts and settings.

    Otherwise an unknown cohort may be one that was known when the file was read.
    """
    return (
        origin.fingerprint
        == ReadingFingerprint.of(settings, settings.sources.get(origin.source)).admitted
    )


def _may_hide_bad_flags(lake: Lake, origin: Origin) -> bool:
    """Returns whether the reading may have stored bad flags.

    A bad flag was stored as true, so only those that were set aside show that it had any.
    """
    if origin.quarantined >= _VALUES_FOUND:
        with suppress(FileNotFoundError):
            return b"must be true or false" in lake.quarantine_file(origin.reading).read_bytes()
    return False


def _move_to_quarantine(
    lake: Lake,
    catalog: Catalog,
    batch: Batch,
    origin: Origin,
    rows: pa.Table,
    broken: Sequence[FailedCheck],
) -> int:
    """Moves a batch's bad rows to the quarantine, and returns how many it moved.

    The catalog comes last, so that a crash loses none.
    """
    is_bad = reduce(pc.or_, (failed.rows for failed in broken))
    path, mark = lake.quarantine_file(origin.reading), f'"batch": "{batch.id}"'.encode()
    earlier = path.read_bytes().splitlines(keepends=True) if path.exists() else []
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines(line for line in earlier if mark not in line)
        for entry in _entries(rows, broken, is_bad):
            place = {"file": origin.file, "row": None, "batch": batch.id}
            file.write(json.dumps(place | entry).encode() + b"\n")
    RepairProgress(catalog).recall_misjudged(origin.reading)
    RepairProgress(catalog).quarantine_stored(
        batch, lake.add_remains(rows.filter(pc.invert(is_bad)), batch.holds)
    )
    return int(is_bad.true_count)


def _entries(
    rows: pa.Table, broken: Sequence[FailedCheck], is_bad: Any
) -> Iterator[dict[str, Any]]:
    """Yields the bad rows with the lake's columns, since the lake lacks the text of the file."""
    for indices, reasons in with_reasons(is_bad, broken):
        for reason, row in zip(reasons, rows.take(indices).to_pylist(), strict=True):
            yield {
                "reason": reason,
                "values": {name: "" if cell is None else str(cell) for name, cell in row.items()},
            }
