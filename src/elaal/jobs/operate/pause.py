"""The off switch. It needs no warehouse, no lock, no sound settings and no intact state."""

from contextlib import suppress

from elaal import hours
from elaal.errors import ElaalError, UsageError
from elaal.home import Home
from elaal.settings import PublishSettings, Settings
from elaal.settings.loading import load_section
from elaal.store import audit_log
from elaal.store.exports import Exports, Pause, unpaused
from elaal.store.metrics_file import update_metrics
from elaal.store.overrides import in_force
from elaal.store.pausing import active_pause
from elaal.store.stores import LIVE, Stores, incomplete_pause
from elaal.warning_codes import Code, warn
from elaal_client.rules import Rule
from elaal_client.table import Table


def pause(home: Home, ad_load: int | None = None, actor: str | None = None) -> Table:
    """Gives every adaptive search this load, or else the default one. Returns the paused table."""
    serving = serving_table(home)
    load = default_load(home, serving) if ad_load is None else ad_load
    if load not in {cohort.ad_load for cohort in serving.assignment.cohorts}:
        warn(
            Code.LOAD_OFF_ARM.warning(
                f"No static cohort has the load {load}, so the policy learns nothing from it."
            )
        )
    actor = actor or audit_log.current_actor()
    try:
        stores = _stores(home)
    except UsageError as fault:
        Stores(home, None).pause(serving, load, "", actor)
        raise incomplete_pause([LIVE], [fault]) from None
    else:
        return stores.pause(serving, load, "", actor)
    finally:
        update_metrics(home)


def resume(home: Home, actor: str | None = None) -> Pause | None:
    """Lets the next run publish, or puts a held version back. Returns the pause that ended."""
    stores = _stores(home)
    stores.exports.require_live()
    stores.recover_pause(copies := stores.copies())
    for name in (name for name, table in copies.items() if table is None):
        warn(
            Code.STORE_UNREACHABLE.warning(
                f"elaal cannot read {name} from here. If a later pause is stored there, it stays "
                "active.",
                name,
            )
        )
    with stores.changing() as exports:
        if (ended := exports.paused()) is None:
            return None
        exports.end(ended)
        if held := exports.held():
            exports.restore(held)
        exports.resume()
        audit_log.record(home, "resume", f"Paused since {hours.iso(ended.since)}.", actor)
    update_metrics(home)
    if held:
        stores.sync_copies()
    return ended


def pause_in_any_store(home: Home) -> Pause | None:
    """Returns the pause that `resume` would end."""
    stores = _stores(home)
    return active_pause(home, [stores.exports.intact_live(), *stores.copies().values()])


def serving_table(home: Home) -> Table:
    """Returns the live table or, if that is damaged or lost, the best likeness that can be had."""
    exports = Exports(home.exports)
    if live := exports.intact_live():
        return live
    with suppress(UsageError):
        if copy := next(filter(None, _stores(home).copies().values()), None):
            return copy
    if not (exports.live_file.exists() or exports.versions()):
        return exports.require_live()
    kept = exports.newest_intact()
    try:
        settings = home.settings()
    except UsageError:
        if kept is None:
            raise
        return kept
    return _without_queries(settings, _rules(home, settings, kept))


def default_load(home: Home, serving: Table) -> int:
    """Returns the settings' default load or, if they are faulty or emptied, the served table's."""
    with suppress(UsageError):
        if not home.has_blank_settings():
            return home.settings().policy.default_ad_load
    with suppress(ElaalError):
        return Exports(home.exports).read(unpaused(serving.version)).default_ad_load
    return serving.default_ad_load


def _stores(home: Home) -> Stores:
    return Stores(home, load_section(home.settings_file, "publish", PublishSettings))


def _without_queries(settings: Settings, rules: tuple[Rule, ...]) -> Table:
    from elaal.jobs.hourly.apply_overrides import challenger_of  # slow to import

    return Table(
        version="unknown",
        as_of=hours.start_of(0),
        published_at=hours.now(),
        confirmed_at=hours.now(),
        policy=settings.policy.name,
        default_ad_load=settings.policy.default_ad_load,
        max_table_age_hours=settings.publish.max_table_age_hours,
        assignment=settings.cohorts.assignment(),
        ad_loads={},
        rules=rules,
        challenger=challenger_of(settings.cohorts),
        dimensions=settings.dimensions,
    )


def _rules(home: Home, settings: Settings, kept: Table | None) -> tuple[Rule, ...]:
    from elaal.jobs.hourly.apply_overrides import written_rules  # slow to import

    try:
        return in_force(written_rules(home, settings))
    except UsageError as fault:
        whose = f"the rules of version {kept.version}" if kept else "no rules"
        warn(
            Code.PAUSE_WITHOUT_RULES.warning(
                f"The pause has {whose}, since the live table is damaged too. {fault}"
            )
        )
        return in_force(kept.rules if kept else ())
