"""The live table's copy in Redis or Valkey. `exports/` is the record that it follows.

A write needs room for the old table and the new one at once. Replication is asynchronous, so a
write just before a failover can be lost, even a pause. `elaal status` then shows that Redis is
behind. The right `+info` is optional, and lets a writer warn of eviction.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

from redis import Redis, RedisError, WatchError
from redis.client import Pipeline
from redis.exceptions import NoPermissionError

from elaal.errors import UnavailableError, UsageError
from elaal.settings.base import filled_in
from elaal.store.ownership import Claim, Stored
from elaal.warning_codes import Code, warn
from elaal_client.redis.faults import EVICTION_REMEDY
from elaal_client.redis.layout import Keys, assemble, context_count, contexts_of, meta_of
from elaal_client.redis.server import Result, Server, UnreachableError
from elaal_client.table import DEFAULT_PREFIX, AddressError, Table, TableError

_QUERIES_PER_COMMAND = 10_000
_ATTEMPTS = 5


@dataclass(frozen=True)
class RedisCopy:
    url: str = field(repr=False)
    prefix: str = DEFAULT_PREFIX

    def write(
        self,
        read_live: Callable[[], Table],
        claim: Claim,
        before_replacing: Callable[[Stored], None] = lambda _: None,
    ) -> None:
        """Replaces whatever Redis holds with the live table, in one transaction.

        The table is read while the keys are watched. So of two writers, such as a run and a pause,
        the last to write has the newer table, and neither waits for the other. A user who may
        not watch reads the table once more after writing, and writes again if it has changed.
        """
        self._run(partial(self._write, read_live, claim, before_replacing))

    def stored(self) -> Stored:
        return self._run(self._stored)

    def live(self) -> Table | None:
        """Returns the table in Redis without its ad loads, or None if it is absent or unusable."""
        meta, *lengths = self._run(self._read)
        if (count := context_count(meta)) and count != self._run(self._count_contexts):
            return None
        try:
            return None if meta is None else assemble(meta, *lengths)
        except TableError:
            return None

    def _write(
        self,
        read_live: Callable[[], Table],
        claim: Claim,
        before_replacing: Callable[[Stored], None],
        client: Redis,
    ) -> None:
        keys = Keys.under(self.prefix)
        watches = _may_watch(client, keys)
        # A transaction is sent in one piece. Were its MULTI refused, the rest would run one by one.
        for command in ("MULTI", "EXEC"):
            client.execute_command(command)  # type: ignore[no-untyped-call]
        with client.pipeline(transaction=True) as transaction:
            for attempts_left in reversed(range(_ATTEMPTS)):
                with suppress(*[WatchError] if attempts_left else []):
                    if watches:
                        transaction.watch(keys.meta, keys.owner)  # type: ignore[no-untyped-call]
                    self._require(claim, stored := self._stored(transaction if watches else client))
                    before_replacing(stored)
                    _replace(transaction, keys, table := read_live(), str(claim.owner), stored)
                    if not watches and read_live() != table:
                        raise WatchError("the live table kept changing")
                    break
        _warn_of_eviction(client)

    def _read(self, client: Redis) -> list[Any]:
        keys, transaction = Keys.under(self.prefix), client.pipeline(transaction=True)
        transaction.get(keys.meta)
        transaction.hlen(keys.ad_loads)
        transaction.hlen(keys.challenger)
        return transaction.execute()

    def _count_contexts(self, client: Redis) -> object:
        return client.hlen(Keys.under(self.prefix).contexts)

    def _stored(self, client: Redis) -> Stored:
        keys = Keys.under(self.prefix)
        owner: Any = client.get(keys.owner)
        meta: Any = client.get(keys.meta)
        return Stored(None if owner is None else owner.decode(errors="replace"), meta)

    def _require(self, claim: Claim, stored: Stored) -> None:
        if not claim.holds(stored):
            raise UsageError(
                f"The keys {self.prefix}:live:* in Redis at {self._server().name} belong to "
                "another home, and were left alone. To experiment, unset ELAAL_REDIS_URL or give "
                "this home a publish.redis_prefix of its own. To serve this home's table in the "
                "other's place, run `elaal take-over`."
            )

    def _server(self) -> Server:
        try:
            return Server(filled_in(self.url, "publish.redis_url"), self.prefix)
        except AddressError as error:
            raise UsageError(
                f"{error} It comes from publish.redis_url or ELAAL_REDIS_URL."
            ) from None

    def _run(self, work: Callable[[Redis], Result]) -> Result:
        try:
            return self._server().run(work)
        except AddressError as error:
            raise UsageError(str(error)) from None
        except UnreachableError as error:
            raise UnavailableError(f"{error} The next `elaal run` syncs Redis.") from None


def _may_watch(client: Redis, keys: Keys) -> bool:
    """Returns whether this user may WATCH, which rights given for an earlier release may lack.

    The next EXEC ends the watch that this starts.
    """
    try:
        for command in (["UNWATCH"], ["WATCH", keys.meta]):
            client.execute_command(*command)  # type: ignore[no-untyped-call]
    except NoPermissionError:
        return False
    return True


def _warn_of_eviction(client: Redis) -> None:
    with suppress(RedisError):  # a writer need not have the right to ask
        memory: Any = client.info("memory")
        policy = str(memory.get("maxmemory_policy"))
        if memory.get("maxmemory") and policy.startswith("allkeys"):
            warn(
                Code.REDIS_EVICTS.warning(
                    "Redis may evict the table when its memory is full, as its policy is "
                    f"{policy}. No new reader could then start until the next run. "
                    f"{EVICTION_REMEDY}"
                )
            )


def _replace(transaction: Pipeline, keys: Keys, table: Table, owner: str, stored: Stored) -> None:
    """Writes all of the table's keys in one transaction.

    Nothing is staged, so a killed publisher leaves no trace, and damaged keys are repaired.
    """
    transaction.multi()
    transaction.unlink(keys.ad_loads, keys.challenger)
    _fill(transaction, keys.ad_loads, table.ad_loads)
    if table.challenger:
        _fill(transaction, keys.challenger, table.challenger.ad_loads)
    # Touched only if in use, since rights from before there were contexts may not name the key.
    if (contexts := contexts_of(table)) or context_count(stored.document):
        transaction.unlink(keys.contexts)
        _fill(transaction, keys.contexts, contexts)
    transaction.set(keys.meta, meta_of(table))
    transaction.set(keys.owner, owner)
    transaction.execute()


def _fill(transaction: Pipeline, key: str, entries: Mapping[str, int | str]) -> None:
    pairs = list(entries.items())
    for start in range(0, len(pairs), _QUERIES_PER_COMMAND):
        batch = pairs[start : start + _QUERIES_PER_COMMAND]
        transaction.hset(key, items=list(chain.from_iterable(batch)))
