"""What the catalog notes of repairs: which are due, and which rows have been checked."""

from collections.abc import Iterable

from elaal.intake.lake.catalog import BATCH_COLUMNS, MISJUDGED, Catalog
from elaal.intake.lake.files import Batch
from elaal.intake.lake.records import Origin


class RepairProgress:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._database = catalog, catalog.database

    def rename_fingerprint(self, old: str, new: str, keep_days: int) -> None:
        """Changes the fingerprint `old` to `new`, which with `keep_days` means the same."""
        with self._database:
            self._database.execute(
                "update files set fingerprint = ?, kept_days = iif(rows > (select total(admitted + "
                "quarantined) from readings where name = files.name and digest = files.digest), "
                "?, null) where fingerprint = ?",
                (new, keep_days, old),
            )

    def is_repair_pending(self, name: str) -> bool:
        return (name,) in self._database.execute("select name from pending_repairs")

    def finish_repair(self, name: str) -> None:
        with self._database:
            self._database.execute("delete from pending_repairs where name = ?", (name,))

    def recall_misjudged(self, reading_id: str) -> None:
        """Has the reading's file read again. If it is then rejected, the reading is withdrawn."""
        with self._database:
            self._database.execute(
                "update files set fingerprint = ? where status = 'admitted' "
                "and (name, digest) = (select name, digest from readings where id = ?)",
                (MISJUDGED, reading_id),
            )

    def unvalidated_batches(self) -> dict[Batch, Origin]:
        listing = (
            "select reading, name, source, iif(files.digest = readings.digest, fingerprint, ''), "
            f"quarantined, {BATCH_COLUMNS} from readings "
            "join batches on reading = readings.id join files using (name) "
            "where readings.id not in validated"
        )
        return {Batch(*row[5:]): Origin(*row[:5]) for row in self._database.execute(listing)}

    def mark_validated(self, reading_ids: Iterable[str]) -> None:
        with self._database:
            rows = [(reading_id,) for reading_id in reading_ids]
            self._database.executemany("insert into validated values (?)", rows)

    def quarantine_stored(self, batch: Batch, rest: Batch | None) -> None:
        """Replaces a batch with its rest, and counts the rows that it has lost as quarantined."""
        execute, lost = self._database.execute, batch.rows - (rest.rows if rest else 0)
        with self._database:
            (reading,) = execute("select reading from batches where id = ?", (batch.id,)).fetchone()
            self._catalog.update_batches({batch.id: rest})
            execute(
                "update readings set admitted = admitted - ?, quarantined = quarantined + ?, "
                "last_hour = (select max(last_hour) from batches where reading = readings.id) "
                "where id = ?",
                (lost, lost, reading),
            )
