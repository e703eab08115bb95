"""Makes a kept version live, and holds it there against later runs."""

from typing import NamedTuple

from elaal.errors import ElaalError, UsageError
from elaal.home import Home
from elaal.hours import iso, now
from elaal.settings import PublishSettings
from elaal.settings.loading import load_section
from elaal.store import audit_log
from elaal.store.exports import Exports, unpaused
from elaal.store.stores import Stores
from elaal.warning_codes import Code, warn
from elaal_client.table import Table


class Rollback(NamedTuple):
    before: str
    held: str
    is_live: bool
    """Whether the held version is live. Under a pause, it waits for `elaal resume`."""


def roll_back(home: Home, version: str | None = None, actor: str | None = None) -> Rollback:
    stores = Stores(home, load_section(home.settings_file, "publish", PublishSettings))
    stores.exports.require_live()  # before the lock, which would create state/ in a mistaken folder
    stores.recover_pause(stores.copies())
    with stores.changing() as exports:
        live, is_paused = exports.require_live(), exports.paused() is not None
        before = (is_paused and exports.held()) or unpaused(live.version)
        held = exports.read(
            _version_before(before, exports) if version is None else version
        ).version
        # The hold comes first, so that after a crash the same command picks the same version.
        exports.hold(held)
        if not is_paused:
            _warn_of_surprises(exports.restore(held))
        audit_log.record(home, "rollback", f"From {before} to {held}.", actor)
    try:
        stores.sync_copies()
    except ElaalError as error:
        raise type(error)(
            f"Version {held} is held in exports/, but not in every other store. {error} To try "
            f"again now: `elaal rollback {held}`."
        ) from None
    return Rollback(before, held, not is_paused)


def release(home: Home, actor: str | None = None) -> str | None:
    """Lets the next run publish again. Returns the version that was held, if any."""
    stores = Stores(home, PublishSettings())
    if stores.exports.held() is None:
        stores.exports.require_live()
        return None
    with stores.changing() as exports:
        held = exports.held()
        exports.release()
        audit_log.record(home, "release", f"Version {held} is no longer held.", actor)
    return held


def _version_before(live: str, exports: Exports) -> str:
    versions = exports.versions()
    if live not in versions[1:]:
        raise UsageError(
            f"No version before the live one, {live}, is kept. Name one that `elaal status` lists, "
            "or switch the policy off with `elaal pause`."
        )
    return versions[versions.index(live) - 1]


def _warn_of_surprises(table: Table) -> None:
    if now().timestamp() > table.stale_after:
        warn(
            Code.TABLE_STALE.warning(
                f"No run has confirmed the table since {iso(table.confirmed_at)}, so the default "
                "load is served until `elaal run` sees fresh data."
            )
        )
    arms = {cohort.ad_load for cohort in table.assignment.cohorts}
    limits = {load for rule in table.rules for load in (rule.min_ad_load, rule.max_ad_load)}
    layers = [(table.default_ad_load, table.ad_loads), *table.contexts.values()]
    served = {load for default, own in layers for load in (default, *own.values())}
    if retired := sorted(load for load in served - arms - limits if load is not None):
        warn(
            Code.LOAD_OFF_ARM.warning(
                f"This version serves the ad loads {retired}, which no static cohort has now."
            )
        )
