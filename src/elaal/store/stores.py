"""Every place where a home's live table is served from, changed as one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from elaal import hours
from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.home import Home
from elaal.settings import PublishSettings
from elaal.store import history
from elaal.store.bucket import BucketCopy
from elaal.store.exports import Exports, Pause, paused_table, unpaused
from elaal.store.ownership import Claim, Owner
from elaal_client.table import Table

if TYPE_CHECKING:
    from elaal.store.redis import RedisCopy


log = logging.getLogger(__name__)


class Stores:
    def __init__(self, home: Home, publish: PublishSettings) -> None:
        self._home, self._publish = home, publish
        self.exports = Exports(home.exports)

    @property
    def redis(self) -> "RedisCopy | None":
        if not (url := self._publish.redis_address):
            return None
        from elaal.store.redis import RedisCopy  # slow, and most homes have no Redis

        return RedisCopy(url, self._publish.redis_prefix)

    @property
    def bucket(self) -> BucketCopy | None:
        url = self._publish.url
        return BucketCopy(url.get_secret_value().strip()) if url else None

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

    def level_copies(self, *, take_over: bool = False, allow_unnamed: bool = False) -> None:
        """Copy the live table to Redis and to the bucket, each whatever befalls the other.

        A store that the home once wrote to, and that is not named here, is a fault or a warning.
        """
        faults: list[ElaalError] = []
        for kind, copy, setting in (
            ("Redis", self.redis, "publish.redis_url or ELAAL_REDIS_URL"),
            ("bucket", self.bucket, "publish.url"),
        ):
            mark = self._home.exports / f"also-in-{kind.lower()}"
            if copy:
                try:
                    self._level(copy, take_over)
                    mark.touch()
                except ElaalError as error:
                    faults.append(error)
            elif mark.exists():
                # The scheduler may have the URL in its environment, and an operator's shell not.
                unnamed = (
                    f"This home has published to a {kind}, which goes on serving what it has, but "
                    f"is not named here. Set {setting} or, if that {kind} is no longer read, "
                    f"delete {mark}."
                )
                if allow_unnamed:
                    log.warning("%s", unnamed)
                else:
                    faults.append(UsageError(unnamed))
        if faults:
            may_pass = any(isinstance(fault, UnavailableError) for fault in faults)
            raise (UnavailableError if may_pass else UsageError)("\n".join(map(str, faults)))

    def _level(self, copy: "RedisCopy | BucketCopy", take_over: bool) -> None:
        with self.changing() as exports:
            owner, live = Owner.of(self._home.exports), exports.require_live().version
        claim = Claim(owner, {*exports.versions(), unpaused(live)}, take_over)
        try:
            copy.write(exports.require_live, claim)
        except ElaalError as error:
            raise type(error)(f"{error} exports/live.json serves version {live}.") from None
