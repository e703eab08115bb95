"""Finds the files of the lake that are missing or cut short, and has their logs read again."""

import logging
import shlex

from elaal.errors import UnavailableError
from elaal.files import is_whole_parquet
from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.files import Lake

_LOGS_NAMED = 3

log = logging.getLogger(__name__)


def damaged_files(lake: Lake, catalog: Catalog) -> list[str]:
    """Returns the ids of the lake's files that are missing or cut short."""
    return sorted(i for i in catalog.stored_ids()[0] if not is_whole_parquet(lake.batch_file(i)))


def recall_logs_of_damaged_files(lake: Lake, catalog: Catalog) -> None:
    """Has the logs of the lake's damaged files read again.

    A log that is read again replaces its earlier rows, and the damaged file is then dropped.
    """
    for file_id in damaged_files(lake, catalog):
        log.info("%s is missing or damaged. Looking for its logs", lake.batch_file(file_id))
        catalog.recall(catalog.logs_in(file_id))


def refuse_damaged_files(lake: Lake, catalog: Catalog) -> None:
    """Raises if a file of the lake is damaged, since no table may lack rows that ought to count."""
    if not (damaged := damaged_files(lake, catalog)):
        return
    file, logs = lake.batch_file(damaged[0]), catalog.logs_in(damaged[0])
    more = f" and {len(logs) - _LOGS_NAMED:,} more" if logs[_LOGS_NAMED:] else ""
    others = f" {len(damaged) - 1:,} more files are damaged too." if damaged[1:] else ""
    raise UnavailableError(
        f"The lake's file {file} is missing or damaged. It holds rows of "
        f"{', '.join(logs[:_LOGS_NAMED])}{more}. Restore it from a backup, or put those logs back "
        "as they were, and then run `elaal run`. To go on without its rows instead, run "
        f"`elaal forget {shlex.quote(str(file))}`.{others}"
    )
