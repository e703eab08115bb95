"""Reads the table from Redis."""

from functools import partial

from redis import Redis

from elaal_client.redis.faults import EVICTION_REMEDY
from elaal_client.redis.layout import EvictedError, assemble
from elaal_client.redis.server import Server
from elaal_client.table import MissingTableError, Table, TableError


class RedisSource:
    def __init__(self, url: str, prefix: str) -> None:
        self._server = Server(url, prefix)
        self.name = self._server.name

    def read(self, unless: object = None) -> tuple[Table | None, object]:
        return self._server.run(partial(self._read, unless))

    def _read(self, unless: object, client: Redis) -> tuple[Table | None, object]:
        keys = self._server.keys
        if unless is not None:
            # With the lengths, an eviction shows while this reader still has the table. It takes
            # no transaction, which a full server may refuse: a torn answer only costs a reading.
            poll = client.pipeline(transaction=False)
            poll.get(keys.meta)
            poll.hlen(keys.ad_loads)
            poll.hlen(keys.challenger)
            if poll.execute() == unless:
                return None, unless
        transaction = client.pipeline(transaction=True)
        transaction.get(keys.meta)
        transaction.hgetall(keys.ad_loads)
        transaction.hgetall(keys.challenger)
        meta, ad_loads, challengers = transaction.execute()
        if meta is None:
            raise MissingTableError(
                f"There is no table in Redis at {self.name}, under {keys.meta}. Set "
                "publish.redis_url or ELAAL_REDIS_URL to this server, and publish one with "
                "`elaal run`. A home with a publish.redis_prefix needs its readers to name it too. "
                "If there was a table, the server has evicted it or lost its data."
            )
        return self._table(meta, ad_loads, challengers), [meta, len(ad_loads), len(challengers)]

    def _table(
        self, meta: bytes, ad_loads: dict[bytes, bytes], challengers: dict[bytes, bytes]
    ) -> Table:
        try:
            table = assemble(meta, len(ad_loads), len(challengers))
            challenger = table.challenger and table.challenger._replace(
                ad_loads=_decoded(challengers)
            )
            return table._replace(ad_loads=_decoded(ad_loads), challenger=challenger)
        except TableError as error:
            remedy = (
                f"It was probably evicted. {EVICTION_REMEDY} `elaal run` writes the table anew."
                if isinstance(error, EvictedError)
                else "If a newer elaal wrote it, upgrade; otherwise `elaal run` writes it anew."
            )
            raise TableError(
                f"Cannot use the table in Redis at {self.name}: {error}. {remedy}"
            ) from error


def _decoded(ad_loads: dict[bytes, bytes]) -> dict[str, int]:
    if not all(load.isdigit() for load in ad_loads.values()):
        raise TableError("the hash of ad loads holds a load that is no whole number")
    try:
        return {key.decode(): int(load) for key, load in ad_loads.items()}
    except ValueError as error:
        raise TableError(f"the hash of ad loads holds an unreadable entry ({error})") from error
