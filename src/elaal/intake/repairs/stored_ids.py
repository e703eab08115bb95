"""Gives the ids that an earlier release stored as decimals the spelling that they get now.

A late install is the same row sent again, perhaps long after its first file was deleted. If the
lake held 71.000000000 and the new row said 71, one search would become two.
"""

import pyarrow as pa

from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.files import Batch, Lake
from elaal.intake.repairs.progress import RepairProgress
from elaal.intake.rows import values

_IDS = ["search_id", "user_id"]


def respell_once(lake: Lake, catalog: Catalog) -> None:
    if not RepairProgress(catalog).is_repair_pending("ids_respelled"):
        return
    remains = {b.id: new for b in catalog.all_batches() if (new := _respelled(lake, b))}
    catalog.replace_batches(remains)
    RepairProgress(catalog).finish_repair("ids_respelled")


def _respelled(lake: Lake, batch: Batch) -> Batch | None:
    if batch.holds != "searches" or batch.compacted_id:  # that release had neither
        return None
    with lake.opened(batch.id) as file:
        start = next(file.iter_batches(100, columns=_IDS))
        if all(values.ids_from_text(ids).equals(ids) for ids in start.columns):
            return None
        rows = file.read()
    for name in _IDS:
        ids = values.texts(rows[name].combine_chunks(), values.ids_from_text).cast(pa.string())
        rows = rows.set_column(rows.column_names.index(name), name, ids)
    return lake.add_remains(rows, "searches")
