"""Every place where a home's live table is served from, changed as one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from elaal import hours
from elaal.errors import ElaalError, UsageError
from elaal.home import Home
from elaal.settings import PublishSettings
from elaal.store import history
from elaal.store.exports import Exports, Pause, paused_table, unpaused
from elaal.store.ownership import Claim, Owner
from elaal_client.table import Table

if TYPE_CHECKING:
    from elaal.store.redis import RedisCopy


class Stores:
    def __init__(self, home: Home, publish: PublishSettings) -> None:
        self._home, self._publish = home, publish
        self.exports = Exports(home.exports)
        self._redis_mark = home.exports / "also-in-redis"

    @property
    def redis(self) -> "RedisCopy | None":
        if not (url := self._publish.redis_address):
            return None
        from elaal.store.redis import RedisCopy  # slow, and most homes have no Redis

        return RedisCopy(url, self._publish.redis_prefix)

    @contextmanager
    def changing(self) -> Iterator[Exports]:
        """Hold this only to read and write `exports/`, since a pause waits for it."""
        with self._home.lock("publish"):
            yield self.exports

    def pause(self, serving: Table, ad_load: int, reason: str, actor: str) -> Table:
        """Call while `changing`. The mark comes first, so that a run ends what a crash began."""
        self.exports.pause(Pause(ad_load, hours.now(), actor))
        self.exports.set_live(table := paused_table(serving, ad_load))
        history.record(self._home, "pause", f"At an ad load of {ad_load}. {reason}".strip(), actor)
        return table

    def level_redis(self, *, take_over: bool = False) -> None:
        """Copy the live table there, if the home has a Redis."""
        if (redis := self.redis) is None:
            if warning := self.unnamed_redis():
                raise UsageError(warning)
            return
        with self.changing() as exports:
            owner, live = Owner.of(self._home.exports), exports.require_live().version
        claim = Claim(owner, {*exports.versions(), unpaused(live)}, take_over)
        try:
            redis.write(exports.require_live, claim)
        except ElaalError as error:
            raise type(error)(f"{error} exports/live.json serves version {live}.") from None
        self._redis_mark.touch()

    def unnamed_redis(self) -> str | None:
        """The scheduler may have the URL in its environment, and an operator's shell not."""
        if self.redis or not self._redis_mark.exists():
            return None
        return (
            "This home has published to a Redis, which goes on serving what it has: neither "
            "publish.redis_url nor ELAAL_REDIS_URL names it here. Set one of them or, if that "
            f"Redis is no longer read, delete {self._redis_mark}."
        )
