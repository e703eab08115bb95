"""Keeps the lake's files few, and each of them either wholly standing or not at all.

The catalog accounts for batches one by one, but the models read whole files. So a pack that has
lost a batch is written again without it, before the models next look.
"""

from collections.abc import Sequence
from itertools import accumulate

from elaal.intake.catalog import Catalog
from elaal.intake.damage import refuse_damaged_files
from elaal.intake.lake import SCHEMAS, Batch, Lake, in_schema

_SMALL_FILE_ROWS = 50_000
_SMALL_FILES_WORTH_MERGING = 24
# The models load merged rows again, so one run merges no more than this of each kind.
_MERGED_ROWS = 300_000


def mend_packs(lake: Lake, catalog: Catalog) -> list[Batch]:
    """Returns the batches that then stand, one for each file."""
    refuse_damaged_files(lake, catalog)
    files = catalog.lake_files()
    torn = [file.whole.id for file in files if file.is_torn]
    for file_id in torn:
        for standing in (True, False):
            _pack(lake, catalog, catalog.batches_in([file_id], standing=standing))
    return catalog.standing_batches() if torn else [file.whole for file in files if file.stands]


def compact(lake: Lake, catalog: Catalog) -> None:
    """Mend the packs, and merge the oldest small files once there are many."""
    standing = mend_packs(lake, catalog)
    for holds in SCHEMAS:
        small = [file for file in standing if file.holds == holds and file.rows < _SMALL_FILE_ROWS]
        if len(small) >= _SMALL_FILES_WORTH_MERGING:
            totals = accumulate(file.rows for file in small)
            ids = [file.id for file, n in zip(small, totals, strict=True) if n <= _MERGED_ROWS]
            _pack(lake, catalog, catalog.batches_in(ids, standing=True))


def _pack(lake: Lake, catalog: Catalog, batches: Sequence[Batch]) -> None:
    rows = {batch: in_schema(own, batch.holds) for batch, own in lake.read(batches)}
    in_time = sorted(rows, key=lambda batch: batch.first_hour)
    packed = lake.add_together([rows[batch] for batch in in_time])
    catalog.replace_batches({old.id: new for old, new in zip(in_time, packed, strict=True)})
