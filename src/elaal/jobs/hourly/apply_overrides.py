"""Sends out changed shares and rules before anything that could fail: both are off switches."""

from contextlib import suppress

from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.home import Home
from elaal.intake.rule_file import read_rules
from elaal.quality.gates import moved_static_users
from elaal.runs import overridden
from elaal.runs.run import Run
from elaal.runs.share_changes import note_share_change, shares_of
from elaal.settings import CohortSettings, Settings
from elaal.store import audit_log
from elaal.store.exports import Exports, is_paused
from elaal.store.overrides import (
    at_one_load,
    has_stand_in,
    in_force,
    with_challenger,
    with_dimensions,
)
from elaal.store.stores import Stores
from elaal.warning_codes import Code, warn
from elaal_client.rules import Rule
from elaal_client.table import Challenger, Table


def apply_overrides(run: Run) -> None:
    """Publishes changed shares and rules, and any pause that only Redis or the bucket holds.

    It ignores faults, which later steps meet again and report.
    """
    stores = Stores(run.home, run.settings.publish)
    with suppress(ElaalError, OSError), run.home.lock():
        is_newly_paused = stores.recover_pause(stores.copies())
        if not stores.exports.live():
            active_rules(run.home, run.settings)  # so that the first build knows their searches
        elif send_overrides(run.home, run.settings) or is_newly_paused:
            stores.sync_copies()


def send_overrides(home: Home, settings: Settings, *, may_move_users: bool = False) -> list[str]:
    """Puts today's cohorts and rules in `live.json`, and says what that changed."""
    with Stores(home, settings.publish).changing() as exports:
        live = exports.require_live()
        table = with_overrides_applied(home, settings, live, may_move_users=may_move_users)
        changes = _changes(live, table)
        if table != live:
            try:
                note_share_change(home, settings, live, table)
            except UnavailableError as error:  # an adaptive share of 0 is an off switch
                warn(
                    Code.UNRECORDED_SHARES.warning(
                        "elaal could not note whether the cohorts changed. If they did, add the "
                        f"old shares under cohorts.earlier_shares yourself. {error}"
                    )
                )
            exports.set_live(table)
    for action, detail in changes.items():
        audit_log.record(home, action, detail)
    return list(changes.values())


def with_overrides_applied(
    home: Home, settings: Settings, table: Table, *, may_move_users: bool
) -> Table:
    """Returns the table with today's cohorts, dimensions and rules, and any pause's load."""
    exports, assignment = Exports(home.exports), settings.cohorts.assignment()
    table = with_dimensions(table, settings.dimensions)
    if may_move_users or not moved_static_users(table.assignment, assignment):
        table = _with_cohorts(table, settings.cohorts)
    if (pause := exports.paused()) and is_paused(table):
        table = at_one_load(table, pause.ad_load)
    return exports.obeying(table, active_rules(home, settings))


def active_rules(home: Home, settings: Settings) -> tuple[Rule, ...]:
    """Returns the rules in force, from `rules.csv` or, while it is faulty, the live table."""
    try:
        rules = written_rules(home, settings)
        with suppress(UnavailableError):  # a damaged catalog must not hold rules back
            overridden.remember(home, rules)
    except UsageError:
        if (live := Exports(home.exports).live()) is None:
            raise
        rules = live.rules
    return in_force(rules)


def written_rules(home: Home, settings: Settings) -> tuple[Rule, ...]:
    """Returns the rules of `rules.csv`, which may be empty only if no served rule would be lost."""
    exports = Exports(home.exports)
    served = exports.intact_live() or exports.newest_intact()
    active = in_force(served.rules if served else ())
    return read_rules(
        home.rules_file,
        settings.logs,
        home.state,
        settings.dimensions,
        may_be_empty=not active,
        had_dimensions=any(rule.context for rule in active),
    )


def rules_fault(home: Home, settings: Settings) -> str | None:
    try:
        written_rules(home, settings)
    except UsageError as error:
        has_table = Exports(home.exports).live_file.exists()
        return f"{error} The last good rules stay active." if has_table else str(error)
    return None


def warn_of_wildcards(live: Table) -> None:
    """Warns of rules that were probably meant as patterns, and so protect fewer queries."""
    if starred := [rule.query for rule in live.rules if "*" in (rule.query or "")]:
        warn(
            Code.RULE_WILDCARD.warning(
                f"Rules have no wildcards, so {starred[0]!r} in rules.csv does not match longer "
                "words. Replace each rule that has a * with a rule for each form of the word."
            )
        )


def challenger_of(cohorts: CohortSettings) -> Challenger | None:
    """Returns the challenger of the settings, before it has learned anything."""
    if (challenger := cohorts.challenger) is None:
        return None
    buckets, load = cohorts.challenger_buckets(), challenger.policy.default_ad_load
    return Challenger(challenger.name, buckets.start, buckets.stop, load, {})


def _with_cohorts(table: Table, cohorts: CohortSettings) -> Table:
    slot, before = challenger_of(cohorts), table.challenger
    table = table._replace(assignment=cohorts.assignment())
    is_new = slot and not (before and before.name.casefold() == slot.name.casefold())
    # A rollback to a version from before a hold-out leaves it on the main table.
    if cohorts.hold_out and (is_new or has_stand_in(table)):
        return table._replace(challenger=slot)  # a hold-out need not wait for a run
    return with_challenger(table, slot)


def _changes(before: Table, after: Table) -> dict[audit_log.Action, str]:
    """Describes the changes of shares and of rules, keyed by their action in the audit log."""
    changes: dict[audit_log.Action, str] = {}
    if (before.assignment, shares_of(before)) != (after.assignment, shares_of(after)):
        shares = ", ".join(f"{name} {share:g}" for name, share in shares_of(after).items())
        changes["cohorts"] = f"Shares: {shares}."
    old, new = set(before.rules), set(after.rules)
    if old != new:
        changes["rules"] = (
            f"Rules: {len(new):,} in force, {len(new - old):,} new, {len(old - new):,} ended."
        )
    if before.dimensions != after.dimensions:
        named = f"Dimensions: {', '.join(after.dimensions) or 'none'}."
        changes["rules"] = f"{changes.get('rules', '')} {named}".strip()
    return changes
