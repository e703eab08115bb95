"""Has those files read again that an earlier release admitted, and may have misread.

It garbled backslash escapes, read every row by a file's first header, lost JSON records that
shared a line, and took a nested value for text. Looking for their signs is cheaper than reading
every file again, and a file that is suspected in vain only gives the same rows once more.
"""

import logging
from functools import partial
from pathlib import Path

from elaal.errors import DataError
from elaal.intake.discovery import find_logs
from elaal.intake.formats.headers import find_header, find_sections
from elaal.intake.formats.json_layout import holds_json
from elaal.intake.formats.unpacking import Unpacked, unpack
from elaal.intake.lake.catalog import Catalog
from elaal.intake.lake.records import Status
from elaal.intake.repairs.progress import RepairProgress
from elaal.settings import LogSettings

_BLOCK_BYTES = 1 << 20

log = logging.getLogger(__name__)


def recall_misread_once(catalog: Catalog, folder: Path, logs: LogSettings, scratch: Path) -> None:
    """Has the suspect files read again, once for each home.

    `folder` is `logs/`, the only place from which that release read.
    """
    if not RepairProgress(catalog).is_repair_pending("misreadings_recalled"):
        return
    known = catalog.files_under()
    admitted = {name for name, was in known.items() if was.status == Status.ADMITTED}
    if admitted and folder.is_dir():
        log.info("Looking for files that the earlier release may have misread")
        files = (file for file in find_logs(folder) if file.name in admitted)
        catalog.recall(file.name for file in files if _is_suspect(file.path, logs, scratch))
    RepairProgress(catalog).finish_repair("misreadings_recalled")


def _is_suspect(path: Path, logs: LogSettings, scratch: Path) -> bool:
    try:
        file = unpack(path, scratch, logs)
        if file.kind != "text" or not (lines := file.first_lines()):
            return False
        if holds_json(lines):
            return not _is_one_flat_record_a_line(file)
        sections = find_sections(file.path, find_header(file.path, logs), logs)
        return file.has_backslash or len(sections) > 1
    except DataError:
        return True  # reading it will say what is wrong
    except (FileNotFoundError, PermissionError):
        return False


def _is_one_flat_record_a_line(file: Unpacked) -> bool:
    with file.path.open("rb") as text:
        for start in iter(partial(text.read, _BLOCK_BYTES), b""):
            lines = b"\n" + start + text.readline()
            if b"[" in lines or lines.count(b"{") > lines.count(b"\n{"):
                return False
    return True
