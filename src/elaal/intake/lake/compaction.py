"""Keeps the lake's files few, and each of them either wholly active or not at all.

The catalog accounts for batches one by one, but the models read whole files. So a compacted file
that has lost a batch is written again without it, before the models next look.
"""

from collections.abc import Sequence
from itertools import accumulate

from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.damage import refuse_damaged_files
from elaal.intake.lake.files import SCHEMAS, Batch, Lake, in_schema

_SMALL_FILE_ROWS = 50_000
_SMALL_FILES_WORTH_MERGING = 24
# The models read merged rows again, so one run merges no more than this of each kind.
_MERGED_ROWS = 300_000


def repair_compacted_files(lake: Lake, catalog: Catalog) -> list[Batch]:
    """Rewrites the stale compacted files, and returns one batch for each active file."""
    refuse_damaged_files(lake, catalog)
    files = catalog.lake_files()
    stale = [file.whole.id for file in files if file.is_stale]
    for file_id in stale:
        for active in (True, False):
            _write_compacted(lake, catalog, catalog.batches_in([file_id], active=active))
    return catalog.active_batches() if stale else [file.whole for file in files if file.is_active]


def compact(lake: Lake, catalog: Catalog) -> None:
    """Repairs the compacted files, and merges the oldest small files once there are many."""
    active = repair_compacted_files(lake, catalog)
    for holds in SCHEMAS:
        small = [file for file in active if file.holds == holds and file.rows < _SMALL_FILE_ROWS]
        if len(small) >= _SMALL_FILES_WORTH_MERGING:
            totals = accumulate(file.rows for file in small)
            ids = [file.id for file, n in zip(small, totals, strict=True) if n <= _MERGED_ROWS]
            _write_compacted(lake, catalog, catalog.batches_in(ids, active=True))


def _write_compacted(lake: Lake, catalog: Catalog, batches: Sequence[Batch]) -> None:
    rows = {batch: in_schema(own, batch.holds) for batch, own in lake.read(batches)}
    in_time = sorted(rows, key=lambda batch: batch.first_hour)
    compacted = lake.add_together([rows[batch] for batch in in_time])
    catalog.replace_batches({old.id: new for old, new in zip(in_time, compacted, strict=True)})
