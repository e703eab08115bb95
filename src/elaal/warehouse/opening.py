"""Opens the home's warehouse for a sync, or a snapshot of it for long work."""

import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from elaal import fingerprints
from elaal.errors import DataError, UsageError
from elaal.files import link_or_copy
from elaal.home import Home
from elaal.intake.brands import read_brands
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.compaction import repair_compacted_files
from elaal.intake.lake.coverage import coverage_of
from elaal.intake.lake.files import Lake
from elaal.settings import Settings
from elaal.state.databases import CACHE
from elaal.warehouse import inputs
from elaal.warehouse.dbt import Dbt
from elaal.warehouse.engines.choice import engine_for
from elaal.warehouse.engines.protocol import DamagedWarehouseError
from elaal.warehouse.manifest import Manifest
from elaal.warehouse.session import Warehouse
from elaal.warehouse.stages import MOST_HOURS_IN_A_BUILD, SCHEMA_HOUR, TOTALS
from elaal.warehouse.sync import Sync
from elaal.warning_codes import Code, warn

Result = TypeVar("Result")

log = logging.getLogger(__name__)


def warehouse_folder(home: Home) -> Path:
    return home.state / "warehouse"


@contextmanager
def open_warehouse(
    home: Home, settings: Settings, folder: Path, *, has_outcomes: bool = False
) -> Iterator[Warehouse]:
    """Starts the engine with an empty database, which is thrown away afterwards."""
    scratch = folder / "scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        with engine_for(home, settings).open(folder, scratch) as database:
            dbt = Dbt(home, folder, settings.warehouse.engine)
            yield Warehouse(folder, dbt, database, has_outcomes, bool(settings.dimensions))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def with_sync(home: Home, settings: Settings, work: Callable[[Sync], Result]) -> Result:
    """Runs `work` on a sync, under the home's lock.

    If it meets a damaged file, it empties the warehouse and runs `work` once more.
    """
    lake, folder = Lake(home.state), warehouse_folder(home)

    def attempt(manifest: Manifest) -> Result:
        with open_warehouse(home, settings, folder, has_outcomes=has_outcomes) as warehouse:
            warehouse.coverage = coverage
            for name, table in tables.items():
                warehouse.write_input(name, table)
            sync = Sync(warehouse, manifest, lake, settings)
            sync.survey(active)
            return work(sync)

    def start_anew(manifest: Manifest, cause: str) -> None:
        if folder.exists():
            log.info("%s: rebuilding the warehouse from the lake", cause)
        manifest.reset(fingerprint)
        shutil.rmtree(folder, ignore_errors=True)

    with home.lock(), CACHE.open(home.state, create=True) as cache:
        with open_catalog(lake, create=True) as catalog:
            active, coverage = repair_compacted_files(lake, catalog), coverage_of(catalog, settings)
        lake.create(settings.all_metrics, settings.all_dimensions)
        has_outcomes = settings.has_outcome_source or any(b.holds == "outcomes" for b in active)
        tables = inputs.tables_of(settings, has_outcomes, coverage)
        tables["brands"] = _brands(home, settings)
        manifest = Manifest(cache)
        fingerprint = fingerprints.of_history(settings, has_outcomes, coverage)
        if manifest.fingerprint != fingerprint or not folder.exists():
            engine_for(home, settings).start()  # a mistyped engine must not cost the warehouse
            start_anew(manifest, "The settings or the models have changed")
        try:
            return attempt(manifest)
        except DamagedWarehouseError:
            start_anew(manifest, "The warehouse is damaged")
            return attempt(manifest)


@contextmanager
def snapshot(
    home: Home,
    settings: Settings,
    purpose: str,
    once_synced: Callable[[Sync], None] = lambda _: None,
) -> Iterator[Warehouse]:
    """Yields the history as it is now, so that the hourly run need not wait for long work.

    No stored file ever changes in place, so hard links to them make a snapshot without a copy.
    """

    def link_files(sync: Sync) -> Warehouse:
        sync.build_recent()
        once_synced(sync)
        shutil.rmtree(folder, ignore_errors=True)
        for part in ("history", "inputs"):
            shutil.copytree(sync.warehouse.folder / part, folder / part, copy_function=link_or_copy)
        # The ads of brands are all that a report reads from the lake.
        has_brands = pq.read_metadata(folder / "inputs" / "brands.parquet").num_rows
        Lake(folder).create(settings.all_metrics, settings.all_dimensions)
        for file in lake.folder.glob("*.parquet") if has_brands else []:
            with suppress(FileExistsError):
                link_or_copy(file, Lake(folder).folder / file.name)
        return sync.warehouse

    lake, folder = Lake(home.state), home.state / "snapshots" / purpose
    if not lake.folder.is_dir():
        raise UsageError(f"No logs have been read in {home.root}. Run `elaal run` first.")
    with home.lock(purpose):
        try:
            live = with_sync(home, settings, link_files)
            with open_warehouse(home, settings, folder, has_outcomes=live.has_outcomes) as linked:
                linked.backlog, linked.coverage = live.backlog, live.coverage
                linked.attach_history()
                yield linked
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def rebuild_totals(snapshot: Warehouse, settings: Settings) -> None:
    """Builds a snapshot's totals again from its own files, after a change to its inputs."""
    traffic = snapshot.read("fct_hourly_traffic").to_pandas()
    searches = traffic.groupby("search_hour")["searches"].sum()
    builds = searches.cumsum() // (TOTALS.searches_per_gb * settings.warehouse.memory_gb)
    for _, part in searches.groupby([builds, searches.index // MOST_HOURS_IN_A_BUILD]):
        hours = [SCHEMA_HOUR, *map(int, part.index)]
        with snapshot.drafts(TOTALS, hours) as drafts:
            snapshot.store(TOTALS, hours, drafts)
        snapshot.database.clear()
    snapshot.attach_history()


def _brands(home: Home, settings: Settings) -> pa.Table:
    try:
        return inputs.brands_table(read_brands(home.brands_file, settings.logs, home.state))
    except DataError as error:
        warn(
            Code.BRANDS_UNREADABLE.warning(
                f"brands.csv has a mistake, so its last good content is used: {error}"
            )
        )
    with suppress(OSError, pa.ArrowInvalid):
        return pq.ParquetFile(warehouse_folder(home) / "inputs" / "brands.parquet").read()
    return inputs.brands_table([])
