"""The state of a home. Takes no lock, so it answers while a run is under way."""

from datetime import timedelta
from typing import TYPE_CHECKING, Any

from elaal import hours
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.lake.records import Status
from elaal.jobs.freshness import sources
from elaal.jobs.operate.goals import live_goals
from elaal.runs.accounting import row_totals
from elaal.runs.record import LAST_RUN
from elaal.serving.loads import is_stale
from elaal.store.exports import Exports, Pause, is_dated_ahead, is_paused
from elaal.store.overrides import in_force
from elaal.store.pausing import active_pause
from elaal.store.serving import Serving
from elaal.store.stores import LIVE, Stores
from elaal.warehouse.backlog import Backlog
from elaal.warning_codes import Code, with_codes
from elaal_client.cohorts import BUCKETS
from elaal_client.table import Table

if TYPE_CHECKING:
    from elaal.store.bucket import BucketCopy
    from elaal.store.redis import RedisCopy

_NOT_OF_THE_LAST_RUN = {"files", "warnings", "warning_codes", "incidents", "backlog"}


def status(home: Home) -> dict[str, Any]:
    home.require()
    settings, exports, run = home.settings(), Exports(home.exports), LAST_RUN.read(home.state)
    live = exports.live()
    serving = Serving.of(home, live) if live else None
    with open_catalog(Lake(home.state)) as catalog:
        rejected, ignored = (catalog.refused(s) for s in (Status.REJECTED, Status.IGNORED))
        files = catalog.files_under()
    warnings = run.coded_warnings if run else []
    # A run that stopped before its build has not repeated this warning.
    is_unsaid = all(warning.code != Code.TABLE_IGNORED for warning in warnings)
    if serving and serving.adherence and serving.is_ignored and is_unsaid:
        warnings.append(serving.adherence.warning)
    if live and is_stale(live, hours.now()):
        warnings.append(
            Code.TABLE_STALE.warning(
                f"The live table was last confirmed over {live.max_table_age_hours:g} hours ago, "
                "so it is stale and the default load is served. Run `elaal run` on fresh logs."
            )
        )
    if live and (is_dated_ahead(live) or hours.is_ahead(live.confirmed_at)):
        warnings.append(
            Code.FUTURE_TABLE.warning(
                "The live table is dated in the future. Check the clock, and then run `elaal run`."
            )
        )
    if backlog := Backlog.read(home.state):
        warnings.append(
            Code.BACKFILL_UNFINISHED.warning(
                f"{backlog} Each run reads more, and until then reports may lack it."
            )
        )
    stores = Stores(home, settings.publish)
    copies = stores.copies()
    pause = active_pause(home, [live, *copies.values()])
    not_paused = [
        name
        for name, table in {LIVE: live, **copies}.items()
        if pause and table and not (is_paused(table) and table.default_ad_load == pause.ad_load)
    ]
    if not_paused:
        warnings.append(
            Code.PAUSE_INCOMPLETE.warning(
                f"A pause is incomplete: it has not reached {' or '.join(not_paused)}. Run `elaal "
                "pause` again, or end it with `elaal resume`."
            )
        )
    if pause and (unknown := [name for name, table in copies.items() if table is None]):
        warnings.append(
            Code.PAUSE_INCOMPLETE.warning(
                f"The pause may not have reached {' or '.join(unknown)}, which cannot be read from "
                "here. `elaal pause` tries again, and says what is wrong."
            )
        )
    return {
        "home": str(home.root),
        "live": _describe(live) if live else None,
        "serving": serving.to_document() if serving else None,
        "goals": live_goals(home, serving) if serving else {},
        "held": exports.held(),
        "paused": None if not_paused else _describe_pause(pause),
        "not_paused": not_paused,
        "redis": stores.redis and _copy(stores.redis, live),
        "bucket": stores.bucket and _copy(stores.bucket, live),
        "versions": exports.versions(),
        "last_run": run and run.model_dump(mode="json", exclude=_NOT_OF_THE_LAST_RUN),
        "rows": row_totals(home).model_dump(),
        "sources": [source.to_document() for source in sources(home, settings)],
        "backlog": backlog.to_document(),
        "rejected_files": [{"file": name, "reason": why} for name, why in rejected.items()],
        "ignored_files": list(ignored),
        "files": {name: files[name].status for name in sorted(files)},
        **with_codes(warnings),
    }


def _describe(live: Table) -> dict[str, Any]:
    document, challenger = live.to_document(), live.challenger
    shown = ("version", "as_of", "published_at", "confirmed_at", "policy", "default_ad_load")
    age = (hours.now() - live.confirmed_at) / timedelta(hours=1)
    return {key: document[key] for key in shown} | {
        "queries": len(live.ad_loads),
        "age_hours": round(age, 2),
        "rules": len(rules := in_force(live.rules)),
        "context_rules": sum(bool(rule.context) for rule in rules),
        "dimensions": list(live.dimensions),
        "contexts": len(live.contexts),
        "challenger": challenger
        and {
            "name": challenger.name,
            "share": (challenger.end - challenger.start) / BUCKETS,
            "default_ad_load": challenger.default_ad_load,
            "queries": len(challenger.ad_loads),
        },
    }


def _describe_pause(pause: Pause | None) -> dict[str, Any] | None:
    return pause._asdict() | {"since": hours.iso(pause.since)} if pause else None


def _copy(store: "RedisCopy | BucketCopy", live: Table | None) -> dict[str, Any]:
    try:
        copy = store.live()
    except ElaalError as error:
        return {"version": None, "is_level": False, "error": str(error)}
    # The version alone does not tell: cohorts and `confirmed_at` change under the same name.
    is_level = live is not None and copy == live.without_ad_loads()
    return {"version": copy and copy.version, "is_level": is_level, "error": None}
