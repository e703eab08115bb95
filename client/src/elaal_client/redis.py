"""The table's keys in Redis or Valkey: how to reach them, and how to read them."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

from redis import ConnectionPool, Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from elaal_client.table import AddressError, MissingTableError, Table, TableError, parse_json

_TIMEOUT_SECONDS = 5


class Keys(NamedTuple):
    meta: str
    ad_loads: str
    challenger: str
    owner: str
    """Only writers read it."""

    @classmethod
    def under(cls, prefix: str) -> "Keys":
        return cls(*(f"{prefix}:live:{name}" for name in cls._fields))


class UnreachableError(TableError):
    """The server is down, silent, or refuses the commands."""


class Server:
    """A Redis URL. Neither its `name` nor its errors show the password."""

    def __init__(self, url: str) -> None:
        self._url = url.strip()
        try:
            self.name = _public_name(self._url)
            self._pool().make_connection()
        except (ValueError, TypeError, RedisError):
            # The cause is left out because it may quote part of the password.
            raise AddressError(
                "The Redis URL cannot be read. Write it as redis://[user:password@]host:port/0, "
                "rediss://... for TLS, or unix:///path, and percent-encode any of @ / ? # in the "
                "password."
            ) from None

    @contextmanager
    def connect(self) -> Iterator[Redis]:
        """A connection for one use, so that no socket outlives a restart or crosses a fork."""
        pool = self._pool()
        try:
            yield Redis(connection_pool=pool)
        # The client raises ValueError on some replies that are not in its protocol.
        except (RedisError, OSError, ValueError) as error:
            cause = str(error).rstrip(".")
            for secret in filter(None, map(pool.connection_kwargs.get, ("password", "username"))):
                cause = cause.replace(secret, "***")
            raise UnreachableError(
                f"Cannot use Redis at {self.name}: {cause}. Check that the server is up and takes "
                "this URL's user and password."
            ) from None
        finally:
            pool.disconnect()

    def _pool(self) -> ConnectionPool:
        # Options in the URL override these. Protocol 2 is the one that every proxy speaks.
        pool: ConnectionPool = ConnectionPool.from_url(
            self._url,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
            driver_info=None,
        )
        # A URL shared with other programs may ask for another form of text than ours.
        pool.connection_kwargs.update(decode_responses=False, encoding="utf-8")
        return pool


def _public_name(url: str) -> str:
    parts = urlsplit(url)
    if url.count("@") != parts.netloc.count("@"):
        raise ValueError("an unescaped password has spilled out of its place")
    if parts.scheme == "unix" and parts.path:
        return f"unix://{parts.path}"
    # The client would take a missing host for localhost, and a mistyped database for 0.
    if not parts.hostname or not re.fullmatch(r"/?\d*/?", parts.path):
        raise ValueError("no host, or no database number")
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


class RedisSource:
    def __init__(self, url: str, prefix: str) -> None:
        self._server, self._keys = Server(url), Keys.under(prefix)
        self.name = self._server.name

    def read(self, unless: object = None) -> tuple[Table, object] | None:
        with self._server.connect() as client:
            if unless is not None and client.get(self._keys.meta) == unless:
                return None
            transaction = client.pipeline(transaction=True)
            transaction.get(self._keys.meta)
            transaction.hgetall(self._keys.ad_loads)
            transaction.hgetall(self._keys.challenger)
            meta, ad_loads, challengers = transaction.execute()
        if meta is None:
            raise MissingTableError(
                f"There is no table in Redis at {self.name}, under {self._keys.meta}. Set "
                "publish.redis_url or ELAAL_REDIS_URL to this server, and publish one with "
                "`elaal run`. A home with a publish.redis_prefix needs its readers to name it too."
            )
        try:
            table = assemble(meta, len(ad_loads), len(challengers))
            if table.challenger:
                challenger = table.challenger._replace(ad_loads=_decoded(challengers))
                table = table._replace(challenger=challenger)
            return table._replace(ad_loads=_decoded(ad_loads)), meta
        except TableError as error:
            raise TableError(
                f"Cannot use the table in Redis at {self.name}: {error}. If a newer elaal wrote "
                "it, upgrade; otherwise `elaal run` writes it anew."
            ) from error


def meta_of(table: Table) -> bytes:
    """The export without its ad loads, but with their number."""
    fields = table.to_document()
    del fields["ad_loads"]
    if challenger := fields.get("challenger"):
        challenger["queries"] = len(challenger.pop("ad_loads"))
    return json.dumps(fields).encode()


def assemble(meta: bytes, queries: int, challengers_queries: int) -> Table:
    """The table without its ad loads, given how many of them Redis holds."""
    fields = parse_json(meta)
    if isinstance(fields, dict):
        fields["ad_loads"] = {}
        if isinstance(fields.get("challenger"), dict):
            fields["challenger"]["ad_loads"] = {}
    table = Table.from_document(fields)
    _require_whole("the hash of ad loads", queries, fields)
    if table.challenger:
        _require_whole("the challenger's hash", challengers_queries, fields["challenger"])
    return table


def _require_whole(name: str, found: int, fields: dict[str, object]) -> None:
    """An evicted hash would otherwise pass for an empty table."""
    if fields.get("queries") != found:
        raise TableError(f"{name} has {found} of its {fields.get('queries')} queries")


def _decoded(ad_loads: dict[bytes, bytes]) -> dict[str, int]:
    if not all(load.isdigit() for load in ad_loads.values()):
        raise TableError("the hash of ad loads holds a load that is no whole number")
    try:
        return {key.decode(): int(load) for key, load in ad_loads.items()}
    except ValueError as error:
        raise TableError(f"the hash of ad loads holds an unreadable entry ({error})") from error
