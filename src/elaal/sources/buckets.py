"""S3, Google Cloud Storage and Azure. An object is known by its key and its ETag.

Each run lists the whole prefix. Without credentials in the environment, the client asks the machine
for its role. It does not read AWS profiles, but `aws configure export-credentials --format env`
turns one into variables.

The tests use moto for S3, and stand-ins written from the documentation for Google and Azure.
"""

import glob
import re
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, BinaryIO

from obstore.exceptions import BaseError, InvalidPathError, PermissionDeniedError

from elaal.errors import ElaalError
from elaal.remote import has_login_or_options, lacks_aws_login, open_store
from elaal.sources.faults import Subject
from elaal.sources.fetching import OneEntryError
from elaal.sources.listing import Entry, ReplacedError
from elaal.sources.patterns import split_pattern
from elaal.sources.places import address
from elaal.sources.tables.markers import METADATA_FOLDERS, is_iceberg_metadata, kind_of_table

if TYPE_CHECKING:
    from obstore import ObjectMeta
    from obstore.store import ClientConfig, ObjectStore, RetryConfig

# Plain HTTP is used only where the user's own endpoint asks for it.
_CLIENT: "ClientConfig" = {
    "allow_http": True,
    "connect_timeout": timedelta(seconds=10),
    "read_timeout": timedelta(seconds=60),
    "timeout": timedelta(hours=1),
}
# Google unpacks an object with `Content-Encoding: gzip` unless it is asked not to, and over HTTP/1
# may leave out even the packed object's length. obstore refuses an answer without a length.
_AS_STORED: "ClientConfig" = {"default_headers": {"Accept-Encoding": "gzip"}, "http1_only": False}
_RETRIES: "RetryConfig" = {"max_retries": 8, "backoff": {"max_backoff": timedelta(seconds=2)}}
_REMEDY = (
    "Check its url, and the endpoint and the credentials in the cloud's usual environment "
    "variables. The credentials need the rights to list and to read."
)
_RENAME = "Move each such object to a key that neither starts nor ends with `/`."
_REFUSED = re.compile(r"\b40[134] [A-Z]")


class Bucket:
    def __init__(self, url: str, subject: Subject, scratch: Path) -> None:
        if has_login_or_options(url):
            raise subject.misconfigured(
                "has a login or options in its url",
                "Give them in the cloud's usual environment variables.",
            )
        scheme, _, rest = url.partition("://")
        if scheme.startswith("s3"):
            require_aws_login(subject)
        name, _, path = rest.partition("/")
        folder, self.pattern = split_pattern(path)
        self._root, self._prefix = f"{scheme}://{name}", folder.strip("/")
        self._may_be_one_object = not (self.pattern or url.endswith("/"))
        self._subject, self._scratch = subject, scratch
        self._starts_with_slash, self._one_object = path.startswith("/"), ""
        self._relisted: set[tuple[str, str]] | None = None
        self._has_lasting_fault = False

    @cached_property
    def _store(self) -> "ObjectStore":
        return open_store(self._root, _CLIENT, _RETRIES)

    @cached_property
    def _downloads(self) -> "ObjectStore":
        is_googles = self._root.startswith("gs:")
        return open_store(self._root, _CLIENT | _AS_STORED, _RETRIES) if is_googles else self._store

    def __getstate__(self) -> dict[str, object]:
        """Leaves the stores out of a pickle.

        An executor logs in from its own environment, so that no credential is sent to it.
        """
        return {k: v for k, v in vars(self).items() if k not in ("_store", "_downloads")}

    def entries(self) -> tuple[list[Entry], list[ElaalError]]:
        faults: list[ElaalError] = []
        with self._subject.explained(_REMEDY):
            objects = self._objects(self._prefix, faults)
            if not objects and (key := self._prefix) and self._may_be_one_object:
                with suppress(FileNotFoundError):
                    objects = [self._downloads.head(key)]
                    self._prefix, _, name = key.rpartition("/")
                    self.pattern, self._one_object = glob.escape(name), key
                    if is_iceberg_metadata(key):  # it stands for its table, which moves on
                        objects = self._objects(self._prefix, faults)
        if not objects and self._starts_with_slash:
            cause = "its url names keys that start with `/`, which cannot be fetched"
            faults.append(self._subject.unreadable(cause, _RENAME))
        # An empty object holds no rows, and is how consoles mark a folder.
        objects = [found for found in objects if found["size"]]
        # obstore drops a key's first and last `/`, so two objects may be listed under one key.
        keys = Counter(found["path"] for found in objects)
        for key in [key for key, count in keys.items() if count > 1][:1]:
            cause = f"it has both the object {key} and one whose key only adds a `/`"
            faults.append(self._subject.unreadable(cause, f"{_RENAME} Neither was read."))
        return [self._entry(found) for found in objects if keys[found["path"]] == 1], faults

    def url(self, key: str) -> str:
        return "/".join(filter(None, [self._root, self._prefix, key]))

    def open(self, url: str) -> BinaryIO:
        name, _, key = address(url).partition("/")
        if f"{name}/" != address(self._root):
            raise FileNotFoundError(f"its file {url} lies outside its bucket")
        copy = TemporaryFile(dir=self._scratch)  # noqa: SIM115 (the caller closes it)
        copy.writelines(self._downloads.get(key))
        copy.seek(0)
        return copy

    def first_bytes(self, entry: Entry) -> bytes:
        with suppress(FileNotFoundError, PermissionDeniedError):
            chunks = self._downloads.get(f"{self._prefix}/{entry.name}").stream(min_chunk_size=4)
            return bytes(next(chunks, b""))
        return b""

    def table_around(self, entry: Entry) -> str | None:
        return self._table_around

    @cached_property
    def _table_around(self) -> str | None:
        listed = PurePosixPath(self._one_object or self._prefix)
        kinds = (self._kind(above / name) for above in listed.parents for name in METADATA_FOLDERS)
        return next(filter(None, kinds), None)

    def _kind(self, folder: PurePosixPath) -> str | None:
        keys = (found["path"] for page in self._store.list(str(folder)) for found in page)
        try:
            return kind_of_table(folder.name, (key.removeprefix(f"{folder}/") for key in keys))
        except (InvalidPathError, FileNotFoundError):
            return None
        except BaseError as error:
            # Credentials often reach no further than the prefix. An outage is no such answer.
            if _REFUSED.search(str(error)):
                return None
            raise

    def _objects(self, prefix: str, faults: list[ElaalError]) -> list["ObjectMeta"]:
        """Lists the objects under a prefix.

        One key with `//` in it fails a whole listing, so this closes in on it and steps over it.
        """
        with suppress(InvalidPathError):
            return list(self._store.list(prefix).collect())
        try:
            level = self._store.list_with_delimiter(prefix)
        except InvalidPathError as error:
            remedy = "Copy such objects to keys without `//` and delete them. The others were read."
            faults.append(self._subject.unreadable(self._subject.cause(error), remedy))
            # `0` is the character after `/`.
            return list(self._store.list(prefix, offset=f"{prefix}/0".lstrip("/")).collect())
        # A key that starts with `/` shows as a folder without a name.
        folders = (folder for folder in level["common_prefixes"] if folder != prefix)
        deeper = (self._objects(folder, faults) for folder in folders)
        return [*level["objects"], *(found for objects in deeper for found in objects)]

    def _entry(self, found: "ObjectMeta") -> Entry:
        return Entry(
            name=found["path"].removeprefix(self._prefix).lstrip("/"),
            content=partial(self._download, found),
            size=found["size"],
            modified_ns=int(found["last_modified"].timestamp() * 1e9),
            version=_version(found),
        )

    def _download(self, found: "ObjectMeta", target: Path) -> None:
        key = found["path"]
        if self._root.startswith("s3"):
            require_aws_login(self._subject)  # an executor may lack what the driver has
        with self._subject.explained(_REMEDY), target.open("wb") as copy:
            try:
                # A download that breaks off is resumed, which fails if the object has changed.
                answer = self._downloads.get(key)
                sent = answer.meta
                copy.writelines(answer)
            except (BaseError, FileNotFoundError) as error:
                cause, remedy = self._subject.cause(error), _remedy_for(error)
            else:
                if copy.tell() == found["size"]:
                    if _bare(_version(sent)) != _bare(_version(found)):
                        self._raise_if_replaced(found)
                    return
                cause = f"{copy.tell():,} bytes arrived, but the bucket lists {found['size']:,}"
                remedy = "Upload it again, and check that no proxy changes it."
            self._raise_if_replaced(found)
            fault = self._subject.unreadable(f"its object {key} cannot be fetched: {cause}", remedy)
            raise OneEntryError(str(fault))

    def _raise_if_replaced(self, found: "ObjectMeta") -> None:
        """Raises if a new listing no longer shows the object as it was.

        Nothing else can tell. A download may spell the ETag another way, and an object that is
        not found may be listed for ever. Once a fault has proved to last, one listing serves all.
        """
        was = (found["path"], _version(found))
        if self._relisted is None or (was in self._relisted and not self._has_lasting_fault):
            self._relisted = {(now["path"], _version(now)) for now in self._list_again()}
        if was not in self._relisted:
            raise ReplacedError
        self._has_lasting_fault = True

    def _list_again(self) -> list["ObjectMeta"]:
        if not self._one_object:
            return self._objects(self._prefix, [])
        with suppress(FileNotFoundError):
            return [self._downloads.head(self._one_object)]
        return []


def _version(found: "ObjectMeta") -> str:
    return found["e_tag"] or found["last_modified"].isoformat()


def _bare(etag: str) -> str:
    """Returns an ETag without a weak mark, and without quotes, as Azure lists it."""
    return etag.removeprefix("W/").strip('"')


def _remedy_for(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return (
            "The bucket lists it but does not serve it, so its key may start or end with `/`. "
            f"{_RENAME}"
        )
    if "header missing" in str(error).lower():
        return "If it has a Content-Encoding, remove that from its metadata: elaal unpacks gzip."
    return "Let the credentials read that object, or restore it if it is archived."


def require_aws_login(subject: Subject) -> None:
    if lacks_aws_login():
        raise subject.unreadable(
            "there are no credentials, and AWS_EC2_METADATA_DISABLED forbids using the machine's "
            "role",
            "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_SKIP_SIGNATURE=true for a "
            "public bucket.",
        )
