"""What the new readings of a table's parts do to the rows that it brought before."""

import re
from collections.abc import Mapping

from elaal.intake.catalog import Change, Known, Reading, Status
from elaal.intake.corrections import correct
from elaal.intake.lake import Lake
from elaal.sources.listing import Listing

# The writers of table formats put a UUID in the name of each data file.
_DATA_FILE = re.compile(r"[^:]*[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}[^/]*\.parquet")


def table_change(
    listing: Listing, readings: list[Reading], known: Mapping[str, Known], lake: Lake
) -> Change:
    if listing.is_snapshot:
        return Change(readings, withdrawn=_superseded(listing, readings, known))
    # An update gives a row a new cursor value, so it leaves one slice and turns up in another.
    changed = [r for r in readings if r.status == Status.ADMITTED and not r.is_unchanged]
    left_behind = [
        rest
        for reading in changed
        if (was := known.get(reading.file.name))
        for batch, owner in was.batches.items()
        if owner != reading.supersedes and (rest := reading.remains.get(batch.id, batch))
    ]
    arrived = [batch for reading in changed for batch in reading.batches]
    return Change(readings, remains=correct(lake, left_behind, arrived).remains)


def _superseded(listing: Listing, readings: list[Reading], known: Mapping[str, Known]) -> list[str]:
    """Parts that have left the snapshot or were read anew, and files once taken for plain logs."""
    standing = {entry.name for entry in listing.entries} - {r.file.name for r in readings}
    start = listing.table.removeprefix("./")

    def is_the_tables(name: str, was: Known) -> bool:
        if was.part_of:
            return was.part_of == listing.table
        has_been_vacuumed = name.startswith(start) and _DATA_FILE.fullmatch(name[len(start) :])
        return name in listing.bare_files or bool(has_been_vacuumed)

    return [
        name for name, was in known.items() if name not in standing and is_the_tables(name, was)
    ]
