"""Writes to buckets: the live table's copy, which follows `exports/`, and plain files.

The table needs a store that supports conditional writes. Those have been tried only on S3, with
moto's server.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.remote import has_login_or_options, lacks_aws_login, open_store, printable_cause
from elaal.settings.base import filled_in
from elaal.store.ownership import Claim, Stored
from elaal_client.table import LIVE_FILE, Table, TableError, parse_json

if TYPE_CHECKING:
    from obstore import PutMode, UpdateVersion
    from obstore.store import ClientConfig, ObjectStore, RetryConfig

_URL = re.compile(r"((?:s3a?|gs|az|azure|abfss?)://[^/\s]+)/?(.*)")
# Short, since whoever pauses is waiting. Plain HTTP is used only if the user's endpoint asks.
_CLIENT: "ClientConfig" = {
    "allow_http": True,
    "connect_timeout": timedelta(seconds=5),
    "read_timeout": timedelta(seconds=20),
    "timeout": timedelta(seconds=60),
}
_RETRIES: "RetryConfig" = {
    "max_retries": 3,
    "retry_timeout": timedelta(seconds=15),
    "backoff": {"max_backoff": timedelta(seconds=1)},
}
_ATTEMPTS = 5
_OWNER = "owner"
_SYNCED_BY_A_RUN = "The next `elaal run` syncs the bucket."


class _Found(NamedTuple):
    stored: Stored
    unchanged: "PutMode"
    """The condition under which a write replaces this and nothing newer."""


@dataclass(frozen=True)
class BucketCopy:
    url: str = field(repr=False)

    def write(
        self,
        read_live: Callable[[], Table],
        claim: Claim,
        before_replacing: Callable[[Stored], None] = lambda _: None,
    ) -> None:
        """Replaces the object with the live table, unless it changes after the table is read.

        So of two writers, such as a run and a pause, the last to write has the newer table.
        """
        with self._opened() as (store, key):
            from obstore.exceptions import AlreadyExistsError, PreconditionError

            attributes = {
                "Content-Type": "application/json",
                "Cache-Control": "no-cache",  # or a CDN would hold a pause back
                _OWNER: str(claim.owner),
            }
            for attempts_left in reversed(range(_ATTEMPTS)):
                found = _find(store, key)
                if not claim.holds(found.stored):
                    raise UsageError(
                        f"The table in the bucket at {self.url} belongs to another home, and was "
                        "left alone. To experiment, give this home a publish.url of its own. To "
                        "serve this home's table in the other's place, run `elaal take-over`."
                    )
                before_replacing(found.stored)
                content = json.dumps(read_live().to_document()).encode()
                with suppress(*[AlreadyExistsError, PreconditionError] if attempts_left else []):
                    store.put(key, content, attributes=attributes, mode=found.unchanged)
                    return

    def stored(self) -> Stored:
        with self._opened() as (store, key):
            return _find(store, key).stored

    def live(self) -> Table | None:
        """Returns the bucket's table without its ad loads, or None if it is absent or unusable."""
        content = self.stored().document
        try:
            return Table.from_document(parse_json(content or b"")).without_ad_loads()
        except TableError:
            return None

    @contextmanager
    def _opened(self) -> Iterator[tuple["ObjectStore", str]]:
        with _open_bucket(self.url, "publish.url", _SYNCED_BY_A_RUN) as (store, path):
            yield store, path if path.endswith(".json") else _key(path, LIVE_FILE)


def upload(files: Iterable[Path], url: str, setting: str, remedy: str) -> None:
    """Copies the files, in order, into the folder at `url`. Each object is replaced whole.

    A refusal names `setting` as the source of the URL, and an outage's message ends with `remedy`.
    """
    with _open_bucket(url, setting, remedy) as (store, folder):
        for file in files:
            store.put(_key(folder, file.name), file)


def bucket_and_path(url: str, setting: str) -> tuple[str, str]:
    """Splits a bucket's URL, or refuses one that is malformed or holds a login."""
    if not (parts := _URL.fullmatch(url)) or has_login_or_options(url):
        raise UsageError(
            f"{setting} cannot be read. Write it as s3://bucket/folder, gs://... or az://..., "
            "and give any login or options in the cloud's usual environment variables."
        )
    return parts[1], parts[2]


@contextmanager
def _open_bucket(url: str, setting: str, remedy: str) -> Iterator[tuple["ObjectStore", str]]:
    """Yields the bucket and the URL's path in it, and explains any failure in using them."""

    def unavailable(cause: str) -> UnavailableError:
        return UnavailableError(
            f"Cannot use the bucket at {url}: {cause}. Check that it exists, and that the "
            "credentials in the cloud's usual environment variables may list, read and write it. "
            f"{remedy}"
        )

    url = filled_in(url, setting).strip()
    root, path = bucket_and_path(url, setting)
    if not find_spec("obstore"):
        raise UsageError(f"{setting} needs obstore. Install elaal's extra, elaal[cloud].")
    if root.startswith("s3") and lacks_aws_login():
        raise unavailable("there are no credentials")
    try:
        yield open_store(root, _CLIENT, _RETRIES), path
    except ElaalError:
        raise
    except Exception as error:  # obstore raises built-in kinds beside its own
        raise unavailable(printable_cause(error, url)) from None


def _key(folder: str, name: str) -> str:
    return f"{folder.rstrip('/')}/{name}".lstrip("/")


def _find(store: "ObjectStore", key: str) -> _Found:
    try:
        found = store.get(key)
    except FileNotFoundError:
        return _Found(Stored(None, None), "create")
    unchanged: UpdateVersion = {"e_tag": found.meta["e_tag"]}
    if version := found.meta["version"]:
        unchanged["version"] = version
    owner = found.attributes.get(_OWNER)
    return _Found(Stored(owner, bytes(found.bytes())), unchanged)
