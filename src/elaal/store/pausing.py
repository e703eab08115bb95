"""Works out whether the policy is paused. A pause in any store is active until `elaal resume`.

A rollback has no such protection. Only `exports/` records it, so restoring an older backup of that
folder loses it.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.store import audit_log
from elaal.store.exports import Exports, Pause, is_paused
from elaal.store.served import served
from elaal_client.table import Table


def active_pause(home: Home, tables: Iterable[Table | None]) -> Pause | None:
    """Returns the newest pause that has not ended, of the home's record and the served tables.

    The record can lack a pause that a store holds, after a restored backup or a full disk.
    """
    exports = Exports(home.exports)
    recorded = exports.paused()
    found = (Pause.served_by(table) for table in tables if table and is_paused(table))
    active = [pause for pause in found if not _has_ended(pause, home)]
    if not (recorded or active):
        return _lost_pause(home)
    newest = max(filter(None, [recorded, *active]), key=lambda pause: pause.since, default=None)
    if newest and recorded and newest.ad_load == recorded.ad_load:
        return newest._replace(by=recorded.by)
    return newest


def _lost_pause(home: Home) -> Pause | None:
    """Returns a pause that only `state/` knows of, as when `exports/` was lost or restored."""
    with suppress(ElaalError, OSError, ValueError, TypeError, IndexError):
        events = audit_log.events(home)
        last = [event for event in events if event.action in ("pause", "resume")][-1]
        if last.action == "resume" or _has_unlogged_resumption(home):
            return None
        if (ad_load := served(home)[-1].paused_at) is not None:
            return Pause(ad_load, datetime.fromisoformat(last.at), last.actor)
    return None


def _has_unlogged_resumption(home: Home) -> bool:
    """Returns whether `exports/` knows of a resumption that the audit log lacks."""
    if (ended := Exports(home.exports).last_ended_pause()) is None:
        return False
    resumed = _last_resumed(home)
    return resumed is None or resumed <= ended


def _has_ended(pause: Pause, home: Home) -> bool:
    """Returns whether `elaal resume` has ended this pause.

    A resumed pause is served until the next run, so its table alone cannot tell.
    """
    if (ended := Exports(home.exports).last_ended_pause() or _last_resumed(home)) is None:
        return False
    # A time from a clock that was ahead must not end the pauses that came after it.
    return pause.since == ended or pause.since < ended <= hours.now() + timedelta(seconds=1)


def _last_resumed(home: Home) -> datetime | None:
    """Returns the end of the second of the last resumption in the audit log, if any.

    An earlier release noted a resumption only there.
    """
    with suppress(OSError, ValueError, TypeError):
        times = [event.at for event in audit_log.events(home) if event.action == "resume"]
        return datetime.fromisoformat(times[-1]) + timedelta(seconds=1) if times else None
    return None
