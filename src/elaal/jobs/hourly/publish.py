"""The fifth step: the gates, then the table goes out."""

import logging
import shutil
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from elaal import hours
from elaal.alerts.incidents import GATE
from elaal.errors import ElaalError, GateError, UnavailableError
from elaal.files import replacing
from elaal.jobs.hourly.apply_overrides import warn_of_wildcards, with_overrides_applied
from elaal.jobs.hourly.gates import (
    ABOUT_THE_TABLE,
    CLOCK,
    COHORTS,
    EMPTY,
    closed_gates,
    is_for_past_hour,
)
from elaal.quality.gates import SEE_GATES, without_advice_to_force
from elaal.runs import trend
from elaal.runs.kept import estimates, hourly_counts
from elaal.runs.memory import RunMemory
from elaal.runs.record import RunRecord, TableFate, Window
from elaal.runs.run import Run, kept_decision
from elaal.runs.share_changes import note_share_change, warn_of_unrecorded_shares
from elaal.store import audit_log
from elaal.store.exports import (
    Exports,
    is_dated_ahead,
    is_paused,
    paused_table,
    read_table,
    unpaused,
)
from elaal.store.stores import Stores
from elaal.warning_codes import Code, CodedWarning, warn
from elaal_client.table import Table

_LONG_STOP = timedelta(days=1)

log = logging.getLogger(__name__)


def publish(run: Run, *, force: bool = False) -> None:
    stores = Stores(run.home, run.settings.publish)
    with run.step("publish") as record:
        window, memory = run.window(), RunMemory.of(run.home)
        now = hours.now()
        new = run.table()._replace(published_at=now, confirmed_at=now)
        closed = _unforced(run, closed_gates(run, window, new, memory, force=force), force)
        record.gates, record.version = list(closed.values()), None if closed else new.version
        record.incidents["publish"] |= {GATE + gate: reason for gate, reason in closed.items()}
        if not closed:
            _keep(run, stores.exports, new)

        # A pause or a rollback may have come since the gates, so the stores are read again here.
        with stores.changing() as exports:
            live = exports.live()
            is_behind = is_for_past_hour(new, live) or CLOCK in closed
            is_misdated = live is not None and is_dated_ahead(live)
            record.outcome = "gated" if closed else _fate(exports, new, live, record.started_at)
            if record.outcome == "published" and not (live and live.version == new.version):
                _renew(run, new, now, may_move_users=True)
                audit_log.record(run.home, "publish", f"Version {new.version}.")
            elif not closed and (live is None or (is_misdated and not exports.held())):
                replacement = _held_table(exports, new) if record.outcome == "held" else new
                _renew(run, replacement, now, may_move_users=True)
            elif live:
                is_sound = not (is_behind or closed.keys() - ABOUT_THE_TABLE)
                is_fresh = record.outcome == "published" or (
                    is_sound and _has_fresh_logs(run, window, memory)
                )
                confirmed_at = now if is_fresh else live.confirmed_at
                if CLOCK not in closed:  # or a clock that was ahead would keep it fresh
                    confirmed_at = min(confirmed_at, now)
                _renew(run, live, confirmed_at, may_move_users=COHORTS not in closed)
        if not is_behind:
            memory.newest_search_at = window.newest_search_at or memory.newest_search_at
            memory.save(run.home)
            trend.keep(run, record.outcome, closed)

        _announce(record, stores.exports, live)
        stays = "the live table stays as it was" if live else "no table was published"
        refusals = [*record.gates, f"A gate is closed, so {stays}. {SEE_GATES}"] if closed else []
        if serving := stores.exports.live():
            warn_of_unrecorded_shares(run.home, run.settings, serving)
            warn_of_wildcards(serving)
            _finish(run, stores, refusals)
        if record.outcome in ("published", "unchanged") and stores.exports.paused():
            record.outcome = "paused"  # by a store that was out of reach when the run began
        if refusals:
            raise GateError("\n".join(refusals))


def _unforced(run: Run, closed: dict[str, str], force: bool) -> dict[str, str]:
    """Returns the gates that stay closed. Records them and any use of force in the audit log."""
    if force:
        passed = [gate for gate in closed if gate != EMPTY]
        audit_log.record(run.home, "force", f"Gates passed: {', '.join(passed) or 'none'}.")
        for gate in passed:
            log.info("--force has passed a closed gate: %s", without_advice_to_force(closed[gate]))
        closed = {gate: reason for gate, reason in closed.items() if gate == EMPTY}
    for reason in closed.values():
        audit_log.record(run.home, "gate", reason)
    return closed


def _fate(exports: Exports, new: Table, live: Table | None, started_at: datetime) -> TableFate:
    if is_for_past_hour(new, live):
        return "kept"
    if exports.paused():
        return "paused"
    if exports.held():
        return "held"
    # An earlier try of this run may have put it live, and then have failed on Redis.
    was_live_before = live and live.version == new.version and live.published_at < started_at
    return "unchanged" if was_live_before else "published"


def _held_table(exports: Exports, new: Table) -> Table:
    """Returns the version that a rollback holds, to take the place of a lost live table."""
    held = exports.held() or ""
    try:
        return exports.rolled_back(new, held)
    except ElaalError:
        raise UnavailableError(
            f"A rollback holds version {held}, but {exports.live_file} and {exports.file_of(held)} "
            "are both missing or damaged. Restore either from a backup, or run `elaal rollback "
            "--release` to let the next run publish a new table."
        ) from None


def _has_fresh_logs(run: Run, window: Window, memory: RunMemory) -> bool:
    """Returns whether the newest search is recent, or newer than the last run's. Warns if not.

    Without this, `--as-of latest` would vouch for ever for a table from logs that have stopped.
    """
    if (newest := window.newest_search_at) is None:
        return False
    age = (hours.now() - newest) / timedelta(hours=1)
    limits = run.settings.publish
    if age <= limits.max_data_age_hours or newest > (memory.newest_search_at or newest):
        return True
    warn(
        Code.LOGS_STALLED.warning(
            f"No new logs have come: the newest search, at {hours.iso(newest)}, is {age:,.1f} "
            f"hours old. The table goes stale {limits.max_table_age_hours:g} hours after the last "
            "run on fresh logs, and the default load is then served. Check that logs still arrive."
        )
    )
    return False


def _renew(run: Run, table: Table, confirmed_at: datetime, may_move_users: bool) -> None:
    """Serves these ad loads under the cohorts and the rules of this moment.

    The settings are read again, so that a run cannot undo an `elaal publish` that overtook it.
    """
    exports, settings = Exports(run.home.exports), run.settings
    with suppress(ElaalError):
        settings = run.home.settings()
    if (pause := exports.paused()) and not is_paused(table):
        table = paused_table(table, pause)  # a home can be paused before it has a table
    # Force was given for the cohorts that the run saw, and for no others.
    may_move_users &= settings.cohorts.assignment() == run.settings.cohorts.assignment()
    renewed = with_overrides_applied(
        run.home, settings, table, may_move_users=may_move_users
    )._replace(max_table_age_hours=settings.publish.max_table_age_hours, confirmed_at=confirmed_at)
    if renewed != (live := exports.live()):
        if live:
            note_share_change(run.home, settings, live, renewed)
        exports.set_live(renewed)


def _keep(run: Run, exports: Exports, table: Table) -> None:
    kept = kept_decision(run.home, table.version)
    for file in filter(Path.is_file, run.decision.rglob("*")):
        with replacing(kept / file.relative_to(run.decision)) as draft:
            shutil.copyfile(file, draft)
    exports.keep(table, read_table(run.file_without_rules) if table.rules else None)


def _finish(run: Run, stores: Stores, refusals: list[str]) -> None:
    """Syncs the copies in Redis and the bucket, and then prunes old versions.

    Copies come first: the version that one holds may be the only proof that it is ours.
    """
    try:
        stores.sync_copies(allow_unnamed=True)
    except ElaalError as outage:
        raise type(outage)("\n".join([*refusals, str(outage)])) from None
    finally:
        with stores.changing() as exports:
            exports.prune(run.settings.publish.keep_versions)
        versions = exports.versions()
        looked_at = {unpaused(exports.require_live().version), *versions[-1:]}
        for folder in kept_decision(run.home, "any").parent.glob("*"):
            if folder.name not in versions:
                shutil.rmtree(folder)
            elif folder.name not in looked_at:
                estimates.discard(folder)
        hourly_counts.sweep(run.home)


def _announce(record: RunRecord, exports: Exports, live: Table | None) -> None:
    if record.outcome == "published":
        log.info("Published version %s", record.version)
    elif record.outcome == "kept" and live:
        log.info("To replace the live table, run with --as-of %s or later", hours.iso(live.as_of))
    if live and is_dated_ahead(live) and not is_dated_ahead(exports.require_live()):
        warn(
            Code.FUTURE_TABLE.warning(
                f"The live table was dated in the future, at {hours.iso(live.as_of)}, and has been "
                "replaced. Check the clock of the machine that published it."
            )
        )
    if pause := exports.paused():
        notice = Code.LONG_PAUSE.warning(
            "The policy is paused, so new tables are not served. It was paused at "
            f"{hours.iso(pause.since)} by {pause.by}. `elaal resume` lets the next run publish."
        )
        _mention(notice, is_urgent=hours.now() - pause.since > _LONG_STOP)
    if held := exports.held():
        notice = Code.VERSION_HELD.warning(
            f"Version {held} is held live by a rollback at {hours.iso(exports.held_since())}, so "
            "new tables are not served. `elaal rollback --release` lets the next run publish."
        )
        is_long = hours.now() - exports.held_since() > _LONG_STOP
        _mention(notice, is_urgent=is_long or record.outcome == "held")


def _mention(notice: CodedWarning, *, is_urgent: bool) -> None:
    if is_urgent:
        warn(notice)
    else:
        log.info("%s", notice)
