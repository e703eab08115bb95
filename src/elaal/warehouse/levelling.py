"""Keeps the warehouse level with the lake and the settings, whatever state it is found in."""

import logging
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.errors import DataError, UsageError
from elaal.files import write_text
from elaal.home import Home
from elaal.intake.brands import read_brands
from elaal.intake.catalog import open_catalog
from elaal.intake.lake import Batch, Lake
from elaal.intake.packing import mend_packs
from elaal.intake.unread import Unread, unread_files
from elaal.settings import Settings
from elaal.warehouse import inputs
from elaal.warehouse.backlog import Backlog
from elaal.warehouse.engine import DamagedWarehouseError
from elaal.warehouse.opening import engine_for, open_warehouse, snapshot
from elaal.warehouse.parts import Needs, Planner
from elaal.warehouse.recipe import history_models, recipe_of
from elaal.warehouse.session import Warehouse

Result = TypeVar("Result")

log = logging.getLogger(__name__)


def warehouse_folder(home: Home) -> Path:
    return home.state / "warehouse"


def backlog_of(home: Home) -> Backlog:
    """As of the last build. This takes no lock."""
    return Backlog.read(warehouse_folder(home))


def stored_recipe(home: Home) -> bytes | None:
    try:
        return (warehouse_folder(home) / "recipe").read_bytes()
    except FileNotFoundError:
        return None


def with_warehouse(
    home: Home,
    settings: Settings,
    work: Callable[[Warehouse], Result],
    *,
    also: Sequence[str] = (),
    as_of_hour: int | None = None,
    needs: Needs | None = None,
    goes_on: Callable[[], bool] = lambda: False,
    at_once: int = 1,
    closer: Executor | None = None,
) -> Result:
    """Under the home's lock: load what is pending, build the selectors in `also`, and do `work`.

    Of a long backlog only what the work `needs` is loaded. Without that, it is the newest part, and
    another for as long as it `goes_on`. The warehouse's `backlog` then tells what is left.

    `at_once` is how many models may be built side by side, unless there is a backlog. After a
    success a `closer` closes the warehouse, and the caller must hold the lock until it has.
    """

    def attempt() -> Result:
        with ExitStack() as opened:
            warehouse = opened.enter_context(open_warehouse(home, settings, warehouse_folder(home)))
            for name, table in tables.items():
                warehouse.write_input(name, table)
            write_text(warehouse.folder / "recipe", recipe)
            loader = _Loader(warehouse, settings, standing, unread, also, at_once)
            if needs:
                loader.load_for(needs)
            else:
                loader.load_newest(goes_on)
            result = work(warehouse)
            if closer:
                closer.submit(_close_late, opened.pop_all())
            return result

    with home.lock():
        with open_catalog(Lake(home.state), create=True) as catalog:
            standing = mend_packs(Lake(home.state), catalog)
        unread = unread_files(Lake(home.state)).values()
        # In a backlog outcomes go first, so that each search is put together only once.
        standing.sort(key=lambda batch: batch.holds != "outcomes")
        has_outcomes = settings.has_outcome_source or any(b.holds == "outcomes" for b in standing)
        tables = {
            "settings": inputs.settings_table(settings, as_of_hour, has_outcomes),
            "cohorts": inputs.cohorts_table(settings.cohorts),
            "share_changes": inputs.share_changes_table(settings),
            "brands": _brands(home, settings),
        }
        recipe = recipe_of(settings.warehouse.engine, tables)
        if stored_recipe(home) != recipe.encode():
            engine_for(home, settings).start()  # a mistyped engine must not cost the warehouse
            _discard(home, "The settings or the models have changed")
        try:
            return attempt()
        except DamagedWarehouseError:
            _discard(home, "The warehouse is damaged")
            return attempt()


@contextmanager
def private_warehouse(
    home: Home,
    settings: Settings,
    purpose: str,
    once_level: Callable[[Warehouse], None] = lambda _: None,
) -> Iterator[Warehouse]:
    """A copy for long work, so that the hourly run waits only while it is being made."""

    def take_copy(warehouse: Warehouse) -> None:
        once_level(warehouse)
        snapshot(warehouse, home, folder)

    if not Lake(home.state).folder.is_dir():
        raise UsageError(f"Nothing has been ingested in {home.root}. Run `elaal run` first.")
    folder = home.state / "snapshots" / purpose
    with home.lock(purpose):
        shutil.rmtree(folder, ignore_errors=True)
        try:
            with_warehouse(home, settings, take_copy)
            with open_warehouse(home, settings, folder) as copy:
                yield copy
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _close_late(opened: ExitStack) -> None:
    """The work is done and stored by now, so a fault here must not undo the run."""
    try:
        opened.close()
    except Exception as error:
        log.warning("The warehouse was not compacted, and the next run will try again. %s", error)


@dataclass(frozen=True)
class _Loader:
    warehouse: Warehouse
    settings: Settings
    standing: Sequence[Batch]
    unread: Collection[Unread]
    also: Sequence[str]
    at_once: int

    def load_for(self, needs: Needs) -> None:
        planner = self._planner()
        hours = needs.expected(planner.newest_hour)
        while left := self._load(partial(planner.parts_for, hours)):
            hours = needs.found(self.warehouse)
            if not any(planner.bears_on(hours, batch) for batch in left):
                return

    def load_newest(self, goes_on: Callable[[], bool]) -> None:
        while self._load(self._planner().newest_part) and goes_on():
            log.info("  %s rows to go", f"{self.warehouse.backlog.rows:,}")

    def _planner(self) -> Planner:
        ends = (batch.last_hour for batch in self.standing if batch.holds == "searches")
        return Planner(self.settings, self.warehouse.has_outcomes, max(ends, default=0))

    def _load(self, choose: Callable[[list[Batch]], list[list[Batch]]]) -> list[Batch]:
        """Load the parts chosen of the waiting batches, and return the batches that still wait.

        To the models, a batch that waits does not stand. So they are always level with what they
        are shown, and they take back whatever a crash left of a batch that now has to wait.
        """
        warehouse = self.warehouse
        is_whole = warehouse.database.models().issuperset(history_models(warehouse.has_outcomes))
        ledger = warehouse.read("fct_loaded_batches")["batch_id"].to_pylist() if is_whole else []
        loaded = set(map(str, ledger))
        was_finished = is_whole and not warehouse.read("int_pending_batches")
        waiting = [batch for batch in self.standing if batch.id not in loaded]
        present: list[Batch | inputs.Exclusion] = [*inputs.exclusions(self.settings.logs)]
        present += [batch for batch in self.standing if batch.id in loaded]
        changed = loaded.symmetric_difference(batch.id for batch in present)
        parts = choose(waiting)
        if was_finished and not changed and not any(parts):
            self._note(waiting)
            if self.also:
                warehouse.build("stg_settings", *self.also, at_once=self.at_once)
            return waiting
        if len(parts[0]) < len(waiting):
            self._note(waiting)
        are_fixed_current = was_finished and not any(map(inputs.Exclusion.has_id, changed))
        for number, part in enumerate(parts, start=1):
            if parts[1:]:
                log.info("  loading part %d of %d", number, len(parts))
            present += part
            warehouse.write_input("batches", inputs.batches_table(present))
            then = self.also if number == len(parts) else ()
            skip = "tag:fixed" if are_fixed_current or number > 1 else ""
            warehouse.build("tag:load", *then, skip=skip, at_once=1 if parts[1:] else self.at_once)
            done = {batch.id for batch in part}
            waiting = [batch for batch in waiting if batch.id not in done]
            self._note(waiting)
        return waiting

    def _note(self, waiting: Sequence[Batch]) -> None:
        Backlog.of(waiting, self.unread, self.settings.logs).keep(self.warehouse.folder)


def _brands(home: Home, settings: Settings) -> pa.Table:
    try:
        return inputs.brands_table(read_brands(home.brands_file, settings.logs, home.state))
    except DataError as error:
        log.warning("brands.csv was passed over, and its last good content stands: %s", error)
        last_good = warehouse_folder(home) / "inputs" / "brands.parquet"
        return pq.read_table(last_good) if last_good.exists() else inputs.brands_table([])


def _discard(home: Home, cause: str) -> None:
    folder = warehouse_folder(home)
    if folder.exists():
        log.info("%s: rebuilding the warehouse from the lake", cause)
        # The recipe goes first, so that a crash half-way cannot pass for a whole warehouse.
        (folder / "recipe").unlink(missing_ok=True)
        shutil.rmtree(folder)
