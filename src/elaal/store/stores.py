"""Every place where a home's live table is served from, changed as one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from elaal import hours
from elaal.errors import ElaalError, UnavailableError, UsageError, disk_faults_explained
from elaal.home import Home
from elaal.settings import PublishSettings
from elaal.store import audit_log
from elaal.store.bucket import BucketCopy
from elaal.store.exports import Exports, Pause, is_paused, paused_table, unpaused
from elaal.store.ownership import Claim, Owner, Stored
from elaal.store.pausing import active_pause
from elaal.store.served import note_served
from elaal.warning_codes import Code, warn
from elaal_client.table import Table

if TYPE_CHECKING:
    from elaal.store.redis import RedisCopy

LIVE = "exports/live.json"
# Other commands hold the lock for a moment, so one that holds it longer is stuck.
_PAUSE_WAIT_SECONDS = 5


class _Store(NamedTuple):
    name: str
    copy: "RedisCopy | BucketCopy | None"
    """The store's copy of the table, or None where the settings name no such store."""
    mark: Path
    """A file that exists once the home has written to the store."""
    setting: str

    @property
    def is_unnamed(self) -> bool:
        """Returns whether the home has written to this store, but the settings do not name it.

        The scheduler may have the URL in its environment, and an operator's shell not.
        """
        return self.copy is None and self.mark.exists()

    @property
    def how_to_name(self) -> str:
        kind = self.name.removeprefix("the ")
        return (
            f"This home has published to a {kind}, but its URL is not named here, so it goes on "
            f"serving the table that it has. Set {self.setting} or, if that {kind} is no longer "
            f"read, delete {self.mark}."
        )


class Stores:
    def __init__(self, home: Home, publish: PublishSettings | None) -> None:
        """Takes the home's stores from its `publish` settings.

        Without `publish`, as where that section is faulty, the only store is `exports/`.
        """
        self._home, self._publish = home, publish
        self.exports = Exports(home.exports)

    @property
    def redis(self) -> "RedisCopy | None":
        if not (self._publish and (url := self._publish.redis_address)):
            return None
        from elaal.store.redis import RedisCopy  # slow, and most homes have no Redis

        return RedisCopy(url, self._publish.redis_prefix)

    @property
    def bucket(self) -> BucketCopy | None:
        url = self._publish.url if self._publish else None
        return BucketCopy(url.get_secret_value().strip()) if url else None

    @contextmanager
    def changing(self) -> Iterator[Exports]:
        """Yields the exports under the lock for publishing.

        Hold this only to read and write `exports/`, since a pause waits for it.
        """
        with self._home.lock("publish"):
            self._follow_pause()
            yield self.exports
        note_served(self._home)

    def copies(self) -> dict[str, Table | None]:
        """Returns, by store, what Redis and the bucket serve for this home, without its ad loads.

        None stands for a store that cannot be asked. One with no table of this home is left out.
        """
        claim, found = self._claim_to_pause(self.exports.intact_live()), dict[str, Table | None]()
        for store in self._stores():
            try:
                stored = store.copy.stored() if store.copy else None
            except ElaalError:
                found[store.name] = None
                continue
            if store.is_unnamed:
                found[store.name] = None
            elif stored and stored.table and claim.holds(stored):
                found[store.name] = stored.table
        return found

    def recover_pause(self, copies: Mapping[str, Table | None]) -> bool:
        """Makes `exports/` follow a pause that only `copies` hold. Returns whether it did."""
        with self.changing():
            changes = [self._follow_pause(table, name) for name, table in copies.items()]
        return any(changes)

    def pause(self, serving: Table, ad_load: int, reason: str, actor: str) -> Table:
        """Pauses every store that can be written, and raises an error that names any other.

        `serving` stands in for the live table if that is damaged.
        """
        pause, faults = Pause(ad_load, hours.now(), actor), list[ElaalError]()
        with self._home.lock_if_possible("publish", _PAUSE_WAIT_SECONDS):
            table = paused_table(self.exports.intact_live() or serving, pause)
            try:  # before the record, which may take the disk's last block
                self.exports.set_live(table)
            except OSError as error:
                faults.append(_unwritable(error))
            with suppress(OSError):  # the next command restores it from any paused table
                self.exports.pause(pause)
            with suppress(OSError):
                Owner.name_if_new(self._home.exports)
        paused = [] if faults else [LIVE]
        read_live = (lambda: table) if faults else self.exports.require_live
        claim = self._claim_to_pause(table)
        written, refusals = self._write_copies(lambda _, copy: copy.write(read_live, claim))
        if paused := paused + written:
            audit_log.record(
                self._home, "pause", f"At an ad load of {ad_load}. {reason}".strip(), actor
            )
        note_served(self._home)
        if faults := faults + refusals:
            raise incomplete_pause(paused, faults)
        return table

    def sync_copies(self, *, take_over: bool = False, allow_unnamed: bool = False) -> None:
        """Copies the live table to Redis and to the bucket, each even if the other fails.

        A store that the home once wrote to, and that is not named here, is a fault or a warning.
        """
        pause = self.exports.paused()
        _, faults = self._write_copies(
            lambda name, copy: self._sync_copy(name, copy, take_over), allow_unnamed
        )
        if self.exports.paused() != pause:  # one store held a pause, which the other now needs
            self.sync_copies(take_over=take_over, allow_unnamed=allow_unnamed)
        elif faults:
            raise _kind_of(faults)("\n".join(map(str, faults)))

    def _stores(self) -> list[_Store]:
        if self._publish is None:
            return []
        folder = self._home.exports
        redis_setting = "publish.redis_url or ELAAL_REDIS_URL"
        return [
            _Store("Redis", self.redis, folder / "also-in-redis", redis_setting),
            _Store("the bucket", self.bucket, folder / "also-in-bucket", "publish.url"),
        ]

    def _write_copies(
        self, write: Callable[[str, "RedisCopy | BucketCopy"], None], allow_unnamed: bool = False
    ) -> tuple[list[str], list[ElaalError]]:
        """Returns the names of the stores that were written, and why the others were not."""
        written, faults = [], list[ElaalError]()
        for store in self._stores():
            if store.copy:
                try:
                    write(store.name, store.copy)
                except ElaalError as error:
                    faults.append(error)
                    continue
                written.append(store.name)
                with suppress(OSError):
                    store.mark.touch()
            elif store.is_unnamed and allow_unnamed:
                warn(Code.STORE_UNNAMED.warning(store.how_to_name, store.name))
            elif store.is_unnamed:
                faults.append(UsageError(store.how_to_name))
        return written, faults

    def _sync_copy(self, name: str, copy: "RedisCopy | BucketCopy", take_over: bool) -> None:
        def keep_any_pause(stored: Stored) -> None:
            if stored.table and is_paused(stored.table):
                with disk_faults_explained(), self.changing():
                    self._follow_pause(stored.table, name)

        with self.changing() as exports:
            Owner.name_if_new(self._home.exports)
            owner, live = Owner.of(self._home.exports), exports.require_live().version
        claim = Claim(owner, {*exports.versions(), unpaused(live)}, take_over)
        try:
            copy.write(exports.require_live, claim, keep_any_pause)
        except ElaalError as error:
            raise type(error)(f"{error} {LIVE} serves version {live}.") from None

    def _claim_to_pause(self, live: Table | None) -> Claim:
        versions = {*self.exports.versions(), *([unpaused(live.version)] if live else [])}
        return Claim(Owner.of(self._home.exports), versions, is_for_a_pause=True)

    def _follow_pause(self, served: Table | None = None, store: str = LIVE) -> bool:
        """Brings `exports/` in line with the active pause. Returns whether that changed it."""
        exports = self.exports
        live, recorded = exports.intact_live(), exports.paused()
        if (pause := active_pause(self._home, [live, served])) is None:
            return False
        is_behind = not (live and is_paused(live) and live.published_at >= pause.since)
        if live and is_behind:
            exports.set_live(paused_table(live, pause))
        if pause != recorded:
            exports.pause(pause)
        if not (recorded and recorded.ad_load == pause.ad_load):
            is_served = any(table and table.published_at == pause.since for table in (live, served))
            store = store if is_served else "the audit log"
            found = f"at an ad load of {pause.ad_load}, since {hours.iso(pause.since)}"
            audit_log.record(self._home, "pause", f"Found in {store}, {found}.", pause.by)
            warn(
                Code.PAUSE_FOUND.warning(
                    f"The policy was paused in {store}, {found}, and exports/ had no record of "
                    "that, as after a restored backup or a full disk. Only `elaal resume` ends "
                    "that pause."
                )
            )
        return bool(live and is_behind) or pause != recorded


def incomplete_pause(paused: list[str], faults: list[ElaalError]) -> ElaalError:
    """Returns the error for a pause that reached only the stores in `paused`."""
    done = f"{' and '.join(paused)} {'are' if paused[1:] else 'is'} paused"
    summary = f"{done}, but not every other store is." if paused else "Nothing could be paused."
    causes = " ".join(map(str, faults))
    return _kind_of(faults)(f"{summary} {causes} To try again now, repeat this command.")


def _unwritable(error: OSError) -> UnavailableError:
    return UnavailableError(
        f"{LIVE} could not be written, so its readers go on with the table that they have "
        f"({error}). Check the disk's free space and the folder's permissions."
    )


def _kind_of(faults: list[ElaalError]) -> type[ElaalError]:
    may_pass = any(isinstance(fault, UnavailableError) for fault in faults)
    return UnavailableError if may_pass else UsageError
