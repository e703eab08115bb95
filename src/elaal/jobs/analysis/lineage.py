"""dbt docs as one page, which needs neither a server nor the warehouse to be read."""

import logging
import shutil
from contextlib import nullcontext
from pathlib import Path

from elaal.errors import UsageError
from elaal.files import replacing
from elaal.home import Home
from elaal.warehouse import open_warehouse
from elaal.warehouse.levelling import warehouse_folder

log = logging.getLogger(__name__)


def write_lineage(home: Home, out: Path | None = None) -> Path:
    """The models are only read about, never built, so this takes seconds on a home of any size."""
    settings = home.working_settings()
    page = out or home.reports / "lineage" / "index.html"
    if page.is_dir():
        raise UsageError(f"{page} is a folder. Give --out a file, such as {page / 'lineage.html'}.")
    log.info("Writing dbt docs")
    # Before the first run an empty warehouse stands in, and columns show no types.
    stand_in, is_built = home.state / "snapshots" / "lineage", warehouse_folder(home).is_dir()
    folder = warehouse_folder(home) if is_built else stand_in
    with home.lock("lineage"), home.lock() if is_built else nullcontext():
        with open_warehouse(home, settings, folder) as warehouse:
            docs = warehouse.write_docs()
        shutil.rmtree(stand_in, ignore_errors=True)
        with replacing(page) as draft:
            shutil.copyfile(docs, draft)
    return page
