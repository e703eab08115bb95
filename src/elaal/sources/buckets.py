"""S3, Google Cloud Storage and Azure. An object is known by its key and its ETag."""

import glob
from contextlib import suppress
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, BinaryIO

from obstore.exceptions import (
    BaseError,
    InvalidPathError,
    PermissionDeniedError,
    PreconditionError,
)
from obstore.store import from_url

from elaal.errors import ElaalError
from elaal.remote import has_login_or_options, lacks_aws_login
from elaal.sources.faults import Subject
from elaal.sources.listing import Entry, ForbiddenError, ReplacedError
from elaal.sources.patterns import split_pattern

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
_RETRIES: "RetryConfig" = {"max_retries": 8, "backoff": {"max_backoff": timedelta(seconds=2)}}
_REMEDY = (
    "Check its url, the endpoint and the credentials in the cloud's usual environment variables, "
    "and that they may list and read."
)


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

    @cached_property
    def _store(self) -> "ObjectStore":
        return from_url(self._root, client_options=_CLIENT, retry_config=_RETRIES)

    def __getstate__(self) -> dict[str, object]:
        """Leaves the store out of a pickle.

        An executor logs in from its own environment, so that no credential is sent to it.
        """
        return {name: value for name, value in vars(self).items() if name != "_store"}

    def entries(self) -> tuple[list[Entry], list[ElaalError]]:
        faults: list[ElaalError] = []
        with self._subject.explained(_REMEDY):
            objects = self._objects(self._prefix, faults)
            if not objects and self._prefix and self._may_be_one_object:
                with suppress(FileNotFoundError):
                    objects = [self._store.head(self._prefix)]
                    self._prefix, _, name = self._prefix.rpartition("/")
                    self.pattern = glob.escape(name)
        # An empty object holds no rows, and is how consoles mark a folder.
        return [self._entry(found) for found in objects if found["size"]], faults

    def url(self, key: str) -> str:
        return "/".join(filter(None, [self._root, self._prefix, key]))

    def open(self, url: str) -> BinaryIO:
        name, _, key = url.partition("://")[2].partition("/")
        if name != self._root.partition("://")[2]:
            raise FileNotFoundError(f"its file {url} lies outside its bucket")
        copy = TemporaryFile(dir=self._scratch)  # noqa: SIM115 (the caller closes it)
        copy.writelines(self._store.get(key))
        copy.seek(0)
        return copy

    def keys_around(self, folder: str) -> list[str]:
        keys = []
        for parent in PurePosixPath(self._prefix).parents:
            with suppress(BaseError):  # credentials often reach no further than the prefix
                found = next(iter(self._store.list(str(parent / folder))), [])
                keys += [f"{folder}/{PurePosixPath(item['path']).name}" for item in found]
        return keys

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
        deeper = (self._objects(folder, faults) for folder in level["common_prefixes"])
        return [*level["objects"], *(found for objects in deeper for found in objects)]

    def _entry(self, found: "ObjectMeta") -> Entry:
        return Entry(
            name=found["path"].removeprefix(self._prefix).lstrip("/"),
            content=partial(self._download, found),
            size=found["size"],
            modified_ns=int(found["last_modified"].timestamp() * 1e9),
            version=found["e_tag"] or found["last_modified"].isoformat(),
        )

    def _download(self, found: "ObjectMeta", target: Path) -> None:
        key, etag = found["path"], found["e_tag"]
        if self._root.startswith("s3"):
            require_aws_login(self._subject)  # an executor may lack what the driver has
        with self._subject.explained(_REMEDY), target.open("wb") as copy:
            try:
                copy.writelines(self._store.get(key, options={"if_match": etag} if etag else None))
            except (PreconditionError, FileNotFoundError):
                raise ReplacedError from None
            except PermissionDeniedError as error:
                remedy = "Let the credentials read that object, or restore it if it is archived."
                refusal = self._subject.unreadable(self._subject.cause(error), remedy)
                raise ForbiddenError(str(refusal)) from None
            except BaseError:
                # A download that breaks off is resumed, which fails if the object has changed.
                if self._store.head(key)["e_tag"] != etag:
                    raise ReplacedError from None
                raise
            if copy.tell() != found["size"]:
                raise ReplacedError


def require_aws_login(subject: Subject) -> None:
    if lacks_aws_login():
        raise subject.unreadable(
            "there are no credentials, and AWS_EC2_METADATA_DISABLED forbids asking for a role's",
            "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_SKIP_SIGNATURE=true for a "
            "public bucket.",
        )
