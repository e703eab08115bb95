"""Keeps the warehouse level with the lake and the settings, whatever state it is found in."""

import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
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
from elaal.settings import Settings
from elaal.warehouse import inputs
from elaal.warehouse.engine import DamagedWarehouseError
from elaal.warehouse.opening import engine_for, open_warehouse, snapshot
from elaal.warehouse.recipe import history_models, recipe_of
from elaal.warehouse.session import Warehouse

Result = TypeVar("Result")
Load = Batch | inputs.Exclusion

# Loading a long backlog in parts bounds memory, shows progress, and survives a crash.
_ROWS_PER_GB, _SEARCHES_PER_GB = 6_000_000, 800_000

log = logging.getLogger(__name__)


def warehouse_folder(home: Home) -> Path:
    return home.state / "warehouse"


def with_warehouse(
    home: Home,
    settings: Settings,
    work: Callable[[Warehouse], Result],
    *,
    also: Sequence[str] = (),
    as_of_hour: int | None = None,
    at_once: int = 1,
    closer: Executor | None = None,
) -> Result:
    """Under the home's lock: load what is pending, build the selectors in `also`, and do `work`.

    `at_once` is how many models may be built side by side, unless there is a backlog. After a
    success a `closer` closes the warehouse, and the caller must hold the lock until it has.
    """

    def attempt() -> Result:
        with ExitStack() as opened:
            warehouse = opened.enter_context(open_warehouse(home, settings, warehouse_folder(home)))
            for name, table in tables.items():
                warehouse.write_input(name, table)
            write_text(recipe_file, recipe)
            _load(warehouse, batches, also, settings, at_once)
            result = work(warehouse)
            if closer:
                closer.submit(_close_late, opened.pop_all())
            return result

    with home.lock():
        with open_catalog(Lake(home.state), create=True) as catalog:
            standing = mend_packs(Lake(home.state), catalog)
        # In a backlog outcomes go first, so that each search is put together only once.
        standing.sort(key=lambda batch: batch.holds != "outcomes")
        has_outcomes = settings.has_outcome_source or any(b.holds == "outcomes" for b in standing)
        batches: list[Load] = [*inputs.exclusions(settings.logs), *standing]
        tables = {
            "settings": inputs.settings_table(settings, as_of_hour, has_outcomes),
            "cohorts": inputs.cohorts_table(settings.cohorts),
            "share_changes": inputs.share_changes_table(settings),
            "brands": _brands(home, settings),
        }
        recipe = recipe_of(settings.warehouse.engine, tables)
        recipe_file = warehouse_folder(home) / "recipe"
        if not recipe_file.exists() or recipe_file.read_bytes() != recipe.encode():
            engine_for(home, settings).start()  # a mistyped engine must not cost the warehouse
            _discard(home, "The settings or the models have changed")
        try:
            return attempt()
        except DamagedWarehouseError:
            _discard(home, "The warehouse is damaged")
            return attempt()


@contextmanager
def private_warehouse(home: Home, settings: Settings, purpose: str) -> Iterator[Warehouse]:
    """A copy for long work, so that the hourly run waits only while it is being made."""
    if not Lake(home.state).folder.is_dir():
        raise UsageError(f"Nothing has been ingested in {home.root}. Run `elaal run` first.")
    folder = home.state / "snapshots" / purpose
    with home.lock(purpose):
        shutil.rmtree(folder, ignore_errors=True)
        try:
            with_warehouse(home, settings, lambda warehouse: snapshot(warehouse, home, folder))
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


def _load(
    warehouse: Warehouse,
    batches: list[Load],
    also: Sequence[str],
    settings: Settings,
    at_once: int,
) -> None:
    is_whole = warehouse.database.models().issuperset(history_models(warehouse.has_outcomes))
    loaded = set(warehouse.read("fct_loaded_batches")["batch_id"].to_pylist() if is_whole else [])
    present = [batch for batch in batches if batch.id in loaded]
    waiting = [batch for batch in batches if batch.id not in loaded]
    was_finished = is_whole and not warehouse.read("int_pending_batches")
    if was_finished and not waiting and len(present) == len(loaded):
        if also:
            warehouse.build("stg_settings", *also, at_once=at_once)
        return
    changed = loaded.symmetric_difference(batch.id for batch in batches)
    are_fixed_current = was_finished and not any(inputs.Exclusion.has_id(str(i)) for i in changed)
    parts = _split(waiting, settings.warehouse.memory_gb)
    for number, part in enumerate(parts, start=1):
        if parts[1:]:
            log.info("  loading part %d of %d", number, len(parts))
        present += part
        warehouse.write_input("batches", inputs.batches_table(present))
        then = also if number == len(parts) else ()
        skip = "tag:fixed" if are_fixed_current or number > 1 else ""
        warehouse.build("tag:load", *then, skip=skip, at_once=1 if parts[1:] else at_once)


def _split(batches: list[Load], memory_gb: float) -> list[list[Load]]:
    """Parts that each fit in memory. Rows fill it in a log of listings, and searches otherwise."""
    parts: list[list[Load]] = [[]]
    used = 0.0
    for batch in batches:
        needed = max(batch.rows / _ROWS_PER_GB, batch.searches / _SEARCHES_PER_GB)
        if used and used + needed > memory_gb:
            parts.append([])
            used = 0
        parts[-1].append(batch)
        used += needed
    return parts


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
