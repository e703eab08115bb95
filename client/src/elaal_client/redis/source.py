"""Reads the table from Redis."""

import logging
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from redis import Redis
from redis.client import Pipeline
from redis.exceptions import NoPermissionError, OutOfMemoryError

from elaal_client.redis.faults import EVICTION_REMEDY
from elaal_client.redis.layout import EvictedError, assemble, context_count, with_contexts
from elaal_client.redis.server import Server
from elaal_client.table import MissingTableError, Table, TableError

_Hash = dict[bytes, bytes]

log = logging.getLogger("elaal.serving")


class _Stamp(NamedTuple):
    meta: bytes
    lengths: dict[str, int]
    """The length of each hash, so that an eviction shows while this reader still has the table."""


class RedisSource:
    def __init__(self, url: str, prefix: str) -> None:
        self._server = Server(url, prefix)
        self.name = self._server.name

    def read(self, unless: object = None) -> tuple[Table | None, object]:
        return self._server.run(partial(self._read, unless))

    def _read(self, unless: object, client: Redis) -> tuple[Table | None, object]:
        keys = self._server.keys
        if isinstance(unless, _Stamp) and (stamp := self._confirmed(unless, client)):
            return None, stamp
        try:
            meta, hashes = self._together(client, keys.ad_loads, keys.challenger)
        except NoPermissionError:
            # Rights from before there were challengers may name the other two keys alone.
            meta, hashes = self._together(client, keys.ad_loads)
        if context_count(meta):
            with suppress(NoPermissionError):  # likewise for rights from before contexts
                meta, hashes = self._and_contexts(client, meta, hashes)
        if meta is None:
            raise MissingTableError(
                f"There is no table in Redis at {self.name}, under {keys.meta}. Set "
                "publish.redis_url or ELAAL_REDIS_URL to this server, and publish one with "
                "`elaal run`. A home with a publish.redis_prefix needs its readers to name it too. "
                "If there was a table, the server has evicted it or lost its data."
            )
        table = self._table(meta, hashes)
        return table, _Stamp(meta, {key: len(found) for key, found in hashes.items()})

    def _confirmed(self, stamp: _Stamp, client: Redis) -> _Stamp | None:
        """Returns the stamp if it still holds, or None if the keys have changed.

        It uses no transaction, since an inconsistent answer only costs another read.
        """
        poll = client.pipeline(transaction=False)
        poll.get(self._server.keys.meta)
        for key in stamp.lengths:
            poll.hlen(key)
        try:
            return stamp if poll.execute() == [stamp.meta, *stamp.lengths.values()] else None
        except NoPermissionError:
            if not stamp.lengths:
                raise
            # HLEN is optional. It is not asked for again until the next table.
            return self._confirmed(stamp._replace(lengths={}), client)

    def _together(self, client: Redis, *hashes: str) -> tuple[bytes | None, dict[str, _Hash]]:
        """Returns the meta and these hashes, all of one version."""

        def ask(pipeline: Pipeline) -> list[Any]:
            pipeline.get(self._server.keys.meta)
            for key in hashes:
                pipeline.hgetall(key)
            return pipeline.execute()

        try:
            meta, *found = ask(client.pipeline(transaction=True))
        except OutOfMemoryError:
            # A full server refuses even a transaction that only reads. Each write changes the meta.
            meta, *found = ask(client.pipeline(transaction=False))
            if client.get(self._server.keys.meta) != meta:
                raise
        return meta, dict(zip(hashes, found, strict=True))

    def _and_contexts(
        self, client: Redis, meta: bytes | None, hashes: dict[str, _Hash]
    ) -> tuple[bytes | None, dict[str, _Hash]]:
        """Adds the hash of contexts, which only a table that has some needs the right to."""
        key = self._server.keys.contexts
        latest, contexts = self._together(client, key)
        return (meta, hashes | contexts) if latest == meta else self._together(client, *hashes, key)

    def _with_contexts(self, table: Table, meta: bytes, contexts: _Hash | None) -> Table:
        if not context_count(meta):
            return table
        if contexts is not None:
            return with_contexts(table, meta, contexts)
        log.warning(
            "This user may not read %s in Redis at %s, so every context gets the loads of the "
            "plain table. Give it the right to that key.",
            self._server.keys.contexts,
            self.name,
        )
        return table

    def _table(self, meta: bytes, hashes: dict[str, _Hash]) -> Table:
        keys = self._server.keys
        ad_loads, challengers = hashes[keys.ad_loads], hashes.get(keys.challenger)
        try:
            table = assemble(meta, len(ad_loads), None if challengers is None else len(challengers))
            challenger = None
            if table.challenger and challengers is None:
                log.warning(
                    "This user may not read %s in Redis at %s, so the users of %s are served and "
                    "logged as the adaptive cohort. Give it the right to that key.",
                    self._server.keys.challenger,
                    self.name,
                    table.challenger.name,
                )
            elif table.challenger:
                challenger = table.challenger._replace(ad_loads=_decoded(challengers or {}))
            table = table._replace(ad_loads=_decoded(ad_loads), challenger=challenger)
            return self._with_contexts(table, meta, hashes.get(keys.contexts))
        except TableError as error:
            remedy = (
                f"It was probably evicted. {EVICTION_REMEDY} `elaal publish` writes it anew."
                if isinstance(error, EvictedError)
                else "If a newer elaal wrote it, upgrade; otherwise `elaal run` writes it anew."
            )
            raise TableError(
                f"Cannot use the table in Redis at {self.name}: {error}. {remedy}"
            ) from error


def _decoded(ad_loads: _Hash) -> dict[str, int]:
    if not all(load.isdigit() for load in ad_loads.values()):
        raise TableError("the hash of ad loads holds a load that is no whole number")
    try:
        return {key.decode(): int(load) for key, load in ad_loads.items()}
    except ValueError as error:
        raise TableError(f"the hash of ad loads holds an unreadable entry ({error})") from error
