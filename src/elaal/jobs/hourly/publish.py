"""The fifth step: the gates, then the table goes out."""

import json
import logging
import shutil
from dataclasses import dataclass

from elaal import hours
from elaal.errors import DataError, ElaalError
from elaal.files import replacing
from elaal.quality import gates
from elaal.runs import kept_hours, window_counts
from elaal.runs.record import RunRecord, TableFate, Window
from elaal.runs.run import Run, kept_decision
from elaal.runs.share_changes import warn_of_unrecorded_shares
from elaal.serving.table import Table
from elaal.store.exports import Exports, version_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Gates:
    """The reasons of those that are closed."""

    empty: str | None
    stale: str | None
    shift: str | None = None
    cohorts: str | None = None

    @property
    def closed(self) -> list[str]:
        return [reason for reason in vars(self).values() if reason]


def publish(run: Run, *, force: bool = False) -> None:
    exports = Exports(run.home.exports)
    with run.step("publish") as record:
        live, window = exports.live(), run.window()
        new = _candidate(run, window)
        is_behind = live is not None and new.as_of < live.as_of
        is_held = live is not None and exports.held() is not None
        checks = _check(run, window, new, live, force, would_go_live=not (is_behind or is_held))

        record.gates = checks.closed
        if checks.closed:
            record.outcome = "gated"
        else:
            _keep(run, exports, new)
            record.version = new.version
            record.outcome = _fate(new, live, is_behind, is_held)

        if record.outcome == "published":
            serving: Table | None = new
        else:
            is_fresh = not (checks.empty or checks.stale or is_behind)
            serving = live and _renewed(live, new, is_fresh, may_move_users=not checks.cohorts)
        if serving:
            warn_of_unrecorded_shares(run.home, run.settings, live, serving)
            if serving != live:
                exports.set_live(serving)
            _prune(run, exports)
        _announce(record, exports, live)
        stays = "The live table stays as it was." if live else "No table was published."
        refusals = [*checks.closed, stays] if checks.closed else []
        if serving and (outage := _copy_to_redis(run, serving)):
            in_file = f"exports/live.json serves version {serving.version}."
            raise type(outage)("\n".join([*refusals, f"{outage} {in_file}"]))
        if refusals:
            raise DataError("\n".join(refusals))


def _copy_to_redis(run: Run, table: Table) -> ElaalError | None:
    if url := run.settings.publish.redis_address:
        from elaal.store.redis import sync

        try:
            sync(url, table)
        except ElaalError as error:
            return error
    return None


def _candidate(run: Run, window: Window) -> Table:
    policy, ad_loads = window.policy, json.loads(run.table_file.read_bytes())
    now = hours.now()
    return Table(
        version=version_name(window.as_of, policy.name, policy.default_ad_load, ad_loads),
        as_of=window.as_of,
        published_at=now,
        confirmed_at=now,
        policy=policy.name,
        default_ad_load=policy.default_ad_load,
        max_table_age_hours=run.settings.publish.max_table_age_hours,
        assignment=run.settings.cohorts.assignment(),
        ad_loads=ad_loads,
    )


def _check(
    run: Run, window: Window, new: Table, live: Table | None, force: bool, would_go_live: bool
) -> _Gates:
    limits = run.settings.publish
    empty = gates.empty_window(
        window.as_of, window.policy.window_hours, window.searches, window.newest_search_ever
    )
    if force:
        return _Gates(empty, stale=None)
    stale = gates.stale_data(
        window.as_of, window.newest_search_at, window.newest_search_ever, limits.max_data_age_hours
    )
    if live is None:
        return _Gates(empty, stale)
    shift = None
    if would_go_live:
        queries = {*live.ad_loads, *new.ad_loads}
        searches = window_counts.searches_by_query(run.home, run.decision, queries)
        shift = gates.load_shift(live, new, searches, window.searches, limits.max_shift)
    return _Gates(empty, stale, shift, gates.moved_static_users(live.assignment, new.assignment))


def _fate(new: Table, live: Table | None, is_behind: bool, is_held: bool) -> TableFate:
    if is_behind:
        return "kept"
    if is_held:
        return "held"
    return "unchanged" if live and live.version == new.version else "published"


def _renewed(live: Table, new: Table, is_fresh: bool, may_move_users: bool) -> Table:
    """The live ad loads with today's cohorts, so that a share of 0 always stops the policy."""
    return live._replace(
        assignment=new.assignment if may_move_users else live.assignment,
        max_table_age_hours=new.max_table_age_hours,
        confirmed_at=new.confirmed_at if is_fresh else live.confirmed_at,
    )


def _keep(run: Run, exports: Exports, table: Table) -> None:
    kept = kept_decision(run.home, table.version)
    for file in run.decision.iterdir():
        with replacing(kept / file.name) as draft:
            shutil.copyfile(file, draft)
    exports.keep(table)


def _prune(run: Run, exports: Exports) -> None:
    exports.prune(run.settings.publish.keep_versions)
    versions = exports.versions()
    for folder in kept_decision(run.home, "any").parent.glob("*"):
        if folder.name not in versions:
            shutil.rmtree(folder)
    kept_hours.sweep(run.home)


def _announce(record: RunRecord, exports: Exports, live: Table | None) -> None:
    if record.outcome == "published":
        log.info("Published version %s", record.version)
    elif record.outcome == "kept" and live:
        log.info("To replace the live table, run with --as-of %s or later", hours.iso(live.as_of))
    elif record.outcome == "held":
        log.warning(
            "Version %s is held live, so the new table was only kept. `elaal rollback --release` "
            "lets the next run publish.",
            exports.held(),
        )
