"""The off switch. It needs neither the warehouse, nor the run's lock, nor sound settings."""

import logging
from contextlib import suppress

from elaal import hours
from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.home import Home
from elaal.settings import PublishSettings
from elaal.settings.loading import load_section
from elaal.store import history
from elaal.store.exports import Exports, Pause, unpaused
from elaal.store.stores import Stores
from elaal_client.table import Table

log = logging.getLogger(__name__)


def pause(home: Home, ad_load: int | None = None, actor: str | None = None) -> Table:
    """Give every adaptive search this load, or else the default one."""
    try:
        publish, fault = load_section(home.settings_file, "publish", PublishSettings), None
    except UsageError as error:
        publish, fault = PublishSettings(), error
    stores = Stores(home, publish)
    _serving(home)  # before the lock, which would create state/ in a mistaken folder
    with stores.changing():
        serving = _serving(home)
        load = _default_load(home, serving) if ad_load is None else ad_load
        table = stores.pause(serving, load, "", actor or history.current_actor())
    if load not in {cohort.ad_load for cohort in table.assignment.cohorts}:
        log.warning("No static cohort has the load %d, so the policy learns nothing from it.", load)
    try:
        if fault:
            raise fault
        stores.level_copies()
    except ElaalError as error:
        raise type(error)(
            f"exports/live.json is paused, but not every other store is. {error} To try again now, "
            "repeat this command."
        ) from None
    return table


def resume(home: Home, actor: str | None = None) -> Pause | None:
    """Let the next run publish, or put a held version back. Returns the pause that ended."""
    stores = Stores(home, load_section(home.settings_file, "publish", PublishSettings))
    stores.exports.require_live()
    with stores.changing() as exports:
        if (ended := exports.paused()) is None:
            return None
        if held := exports.held():
            exports.restore(held)
        exports.resume()
        history.record(home, "resume", f"Paused since {hours.iso(ended.since)}.", actor)
    if held:
        stores.level_copies()
    return ended


def _serving(home: Home) -> Table:
    """The live table or, if that is damaged, a stand-in with today's cohorts and rules."""
    try:
        return Exports(home.exports).require_live()
    except UnavailableError:
        settings, now = home.settings(), hours.now()
    from elaal.jobs.hourly.steer import rules_fault, seat_of, standing_rules  # slow to import

    if fault := rules_fault(home, settings):
        log.warning("The pause has no rules, since the live table is damaged too. %s", fault)
    return Table(
        version="unknown",
        as_of=hours.start_of(0),
        published_at=now,
        confirmed_at=now,
        policy=settings.policy.name,
        default_ad_load=settings.policy.default_ad_load,
        max_table_age_hours=settings.publish.max_table_age_hours,
        assignment=settings.cohorts.assignment(),
        ad_loads={},
        rules=() if fault else standing_rules(home, settings),
        challenger=seat_of(settings.cohorts),
    )


def _default_load(home: Home, serving: Table) -> int:
    """That of the settings or, if they are faulty, of the table that was served."""
    with suppress(UsageError):
        return home.settings().policy.default_ad_load
    with suppress(ElaalError):
        return Exports(home.exports).read(unpaused(serving.version)).default_ad_load
    return serving.default_ad_load
