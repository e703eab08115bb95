"""The stored models, as `history/<model>/<hour column>=<hour>/data.parquet` in the warehouse.

A file is replaced by a rename and keeps its name, so a reader needs no lock and no manifest.

A query that overlaps a run may therefore see some hours from before it, and some from after.
"""

import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from elaal.files import flush_to_disk
from elaal.warehouse.manifest import BuiltHour
from elaal.warehouse.stages import Stage


@dataclass(frozen=True)
class HistoryFiles:
    folder: Path

    def file(self, stage: Stage, model: str, hour: int) -> Path:
        return self.folder / model / f"{stage.hour_column}={hour}" / "data.parquet"

    def replace(self, stage: Stage, model: str, hour: int, draft: Path | None) -> int | None:
        """Puts the draft in place, or removes the hour if there is none. Returns the new size."""
        file = self.file(stage, model, hour)
        if draft is None:
            shutil.rmtree(file.parent, ignore_errors=True)
            return None
        file.parent.mkdir(parents=True, exist_ok=True)
        flush_to_disk(draft)
        draft.replace(file)
        flush_to_disk(file.parent)
        return file.stat().st_size

    def damaged_hours(self, stage: Stage, built: Mapping[int, BuiltHour]) -> set[int]:
        """Returns the hours with a file that is missing, or differs in size from the one built."""
        return {
            hour
            for hour, own in built.items()
            for model, size in own.sizes.items()
            if _size(self.file(stage, model, hour)) != size
        }

    def keep_only(self, stage: Stage, built: Mapping[int, BuiltHour]) -> None:
        """Deletes what the manifest does not list, such as the files of a build that was killed."""
        for model in stage.stored_models:
            listed = {f"{stage.hour_column}={h}" for h, own in built.items() if model in own.sizes}
            for folder in _entries(self.folder / model):
                if folder.name not in listed:
                    shutil.rmtree(folder, ignore_errors=True)


def _size(file: Path) -> int | None:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return None


def _entries(folder: Path) -> Iterable[Path]:
    return list(folder.iterdir()) if folder.is_dir() else []
