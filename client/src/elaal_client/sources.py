"""Where a reader gets the live table."""

import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from elaal_client.table import (
    DEFAULT_PREFIX,
    LIVE_FILE,
    AddressError,
    MissingTableError,
    Table,
    TableError,
    parse_json,
)

# A mistyped URL counts too: taken for a path, it would be printed with its password.
_MEANT_AS_URL = re.compile(r"://|^(rediss?|https?)(\+\w+)?:|:[^/\\]*@")
_HOST_AND_PORT = re.compile(r":\d+/")


class Source(Protocol):
    name: str

    def read(self, unless: object = None) -> tuple[Table | None, object]:
        """Returns the table and its stamp. The table is None if it is the one stamped `unless`."""


def open_source(location: str | os.PathLike[str], redis_prefix: str = DEFAULT_PREFIX) -> Source:
    if not (isinstance(location, str) and _MEANT_AS_URL.search(location)):
        return FileSource(Path(location))
    scheme = location.strip().partition("://")[0].lower()
    # Imported here, so that a reader pays only for the kind of store that it has.
    if scheme in ("http", "https"):
        from elaal_client.web import WebSource

        return WebSource(location)
    if not re.fullmatch(r"rediss?(\+\w+)?|unix", scheme):
        raise AddressError(
            "The table's address cannot be read. Name an exports folder, the http:// or https:// "
            "address of live.json, or a Redis URL such as redis://host:6379/0."
        )
    try:
        from elaal_client.redis.source import RedisSource
    except ImportError as error:
        raise AddressError(
            f"Cannot read from Redis: {error}. Install the extra, elaal-client[redis]."
        ) from error
    return RedisSource(location, redis_prefix)


class FileSource:
    def __init__(self, path: Path) -> None:
        with suppress(RuntimeError):  # An unknown ~user stays a plain name, as in a shell.
            path = path.expanduser()
        # Links stay unresolved: deployments switch tables by pointing one elsewhere.
        path = path.absolute()
        self._file = path if path.suffix == ".json" else path / LIVE_FILE
        self.name = str(self._file)

    def read(self, unless: object = None) -> tuple[Table | None, object]:
        try:
            return self._read(unless)
        except FileNotFoundError:
            is_server = _HOST_AND_PORT.search(self.name)
            raise MissingTableError(
                f"There is no live table at {self.name}. Publish one with `elaal run`, or name "
                "the exports folder of a home that has one."
                + (" A server's address starts with http:// or redis://." if is_server else "")
            ) from None
        except (OSError, TableError) as error:
            raise TableError(
                f"Cannot use {self.name}: {error}. If a newer elaal wrote it, upgrade; if it is "
                "damaged, move it away and run `elaal run`."
            ) from error

    def _read(self, unless: object) -> tuple[Table | None, object]:
        # Opening a pipe would block for ever.
        if not stat.S_ISREG(self._file.stat().st_mode):
            raise TableError("it is not a regular file")
        with self._file.open("rb") as file:
            # Stamped through the open file, so that stamp and content are of one version.
            status = os.fstat(file.fileno())
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if stamp == unless:
                return None, stamp
            return Table.from_document(parse_json(file.read())), stamp
