"""The live table's copy in a bucket. `exports/` is the record that it follows."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.remote import has_login_or_options, lacks_aws_login, printable_cause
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
                        "left alone. For a trial, give this home a publish.url of its own. To "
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
        if not (parts := _URL.fullmatch(self.url)) or has_login_or_options(self.url):
            raise UsageError(
                "publish.url cannot be read. Write it as s3://bucket/folder, gs://... or az://..., "
                "and give any login or options in the cloud's usual environment variables."
            )
        if not find_spec("obstore"):
            raise UsageError("publish.url needs obstore. Install elaal's extra, elaal[cloud].")
        from obstore.store import from_url

        root, path = parts.groups()
        key = path if path.endswith(".json") else f"{path.rstrip('/')}/{LIVE_FILE}".lstrip("/")
        if root.startswith("s3") and lacks_aws_login():
            raise self._unavailable("there are no credentials")
        try:
            yield from_url(root, client_options=_CLIENT, retry_config=_RETRIES), key
        except ElaalError:
            raise
        except Exception as error:  # obstore raises built-in kinds beside its own
            raise self._unavailable(printable_cause(error, self.url)) from None

    def _unavailable(self, cause: str) -> UnavailableError:
        return UnavailableError(
            f"Cannot use the bucket at {self.url}: {cause}. Check that it exists, and that the "
            "credentials in the cloud's usual environment variables may list, read and write it. "
            "The next `elaal run` syncs the bucket."
        )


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
