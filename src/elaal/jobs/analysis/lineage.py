"""dbt docs as one page, which needs neither a server nor the warehouse to be read."""

import logging
import shutil
from pathlib import Path

from elaal.errors import UsageError
from elaal.files import replacing
from elaal.home import Home
from elaal.warehouse import open_warehouse

log = logging.getLogger(__name__)


def write_lineage(home: Home, out: Path | None = None) -> Path:
    """Writes dbt docs as one page, and returns its path.

    No model is built, so this takes seconds on a home of any size.
    """
    settings = home.working_settings()
    page = out or home.reports / "lineage" / "index.html"
    if page.is_dir():
        raise UsageError(f"{page} is a folder. Give --out a file, such as {page / 'lineage.html'}.")
    log.info("Writing dbt docs")
    folder = home.state / "snapshots" / "lineage"
    with home.lock("lineage"):
        with open_warehouse(home, settings, folder) as warehouse:
            docs = warehouse.write_docs()
        shutil.rmtree(folder, ignore_errors=True)
        with replacing(page) as draft:
            shutil.copyfile(docs, draft)
    return page
