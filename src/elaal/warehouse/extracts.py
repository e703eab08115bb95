"""Exports the models that sum the history for a run, and reuses them while no input changes."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from elaal import fingerprints
from elaal.files import is_whole_parquet, replacing
from elaal.warehouse.sync import Sync


class Extract(NamedTuple):
    """A model's rows, and the Parquet file in which a later step reads them."""

    model: str
    file: Path
    columns: str = "*"
    needs: tuple[str, ...] = ()
    """The models that it reads, besides the stored history."""


def write_extracts(sync: Sync, extracts: Sequence[Extract], cache_name: str) -> None:
    """Writes the extracts. dbt builds them, unless the cache has them all from the same inputs."""
    warehouse = sync.warehouse
    cache = warehouse.folder / "extracts" / cache_name
    inputs = fingerprints.of_extracts(sync.built_hours, warehouse.folder / "inputs")
    cached = {
        extract: cache / f"{fingerprints.digest(inputs, extract.model, extract.columns)}.parquet"
        for extract in extracts
    }
    for outdated in set(cache.glob("*")) - set(cached.values()):
        outdated.unlink()

    if not all(map(is_whole_parquet, cached.values())):
        tests = [] if warehouse.backlog else ["tag:whole_history"]
        warehouse.build(*(model for own in extracts for model in (*own.needs, own.model)), *tests)
        for extract, file in cached.items():
            with replacing(file) as draft:
                warehouse.database.export(f"select {extract.columns} from {extract.model}", draft)
    for extract, file in cached.items():
        with replacing(extract.file) as draft:
            shutil.copyfile(file, draft)
