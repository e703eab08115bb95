"""Making a kept version live, and holding it there against later runs."""

import logging

from elaal.errors import UnavailableError, UsageError
from elaal.home import Home
from elaal.hours import iso, now
from elaal.serving.table import Table
from elaal.store import redis
from elaal.store.exports import Exports

log = logging.getLogger(__name__)


def roll_back(home: Home, version: str | None = None) -> tuple[Table, Table]:
    """Returns the table that was live, and the one that is now."""
    exports = Exports(home.exports)
    redis_url = home.settings().publish.redis_address
    exports.require_live()  # Before the lock, which would create state/ in a mistaken folder.
    with home.lock():
        live = exports.require_live()
        earlier = exports.read(_version_before(live, exports) if version is None else version)
        # Only the ad loads go back. Old cohorts would move users, and an old time would be stale.
        restored = earlier._replace(
            assignment=live.assignment,
            confirmed_at=live.confirmed_at,
            max_table_age_hours=live.max_table_age_hours,
        )
        # The hold comes first, so that after a crash the same command picks the same version.
        exports.hold(restored.version)
        exports.set_live(restored)
        _warn_of_surprises(restored)
        if redis_url:
            _copy_to_redis(redis_url, restored)
    return live, restored


def release(home: Home) -> str | None:
    """Let the next run publish again. Returns the version that was held, if any."""
    exports = Exports(home.exports)
    if exports.held() is None:
        exports.require_live()
        return None
    with home.lock():
        held = exports.held()
        exports.release()
    return held


def _version_before(live: Table, exports: Exports) -> str:
    versions = exports.versions()
    if live.version not in versions[1:]:
        raise UsageError(
            f"No version before the live one, {live.version}, is kept. Name one that "
            "`elaal status` lists, or switch the policy off by setting cohorts.adaptive.share to 0."
        )
    return versions[versions.index(live.version) - 1]


def _warn_of_surprises(table: Table) -> None:
    if now().timestamp() > table.stale_after:
        log.warning(
            "No run has confirmed the table since %s, so the default load is served until "
            "`elaal run` sees fresh data.",
            iso(table.confirmed_at),
        )
    arms = {cohort.ad_load for cohort in table.assignment.cohorts}
    if retired := sorted({table.default_ad_load, *table.ad_loads.values()} - arms):
        log.warning("This version serves the ad loads %s, which no static cohort has now.", retired)


def _copy_to_redis(url: str, table: Table) -> None:
    try:
        redis.sync(url, table)
    except (UnavailableError, UsageError) as error:
        raise type(error)(
            f"Version {table.version} is live and held in exports/, but not in Redis. {error} "
            f"To try again now: `elaal rollback {table.version}`."
        ) from None
