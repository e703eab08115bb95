"""Fits a table to the rules and the challenger of the moment, without deciding anything anew."""

from collections.abc import Iterable
from datetime import UTC, datetime

from elaal import hours
from elaal_client.rules import Rule, RuleBook
from elaal_client.table import Challenger, Table

_EVER = datetime.min.replace(tzinfo=UTC)


def with_challenger(table: Table, slot: Challenger | None) -> Table:
    """Returns the table with a challenger that has the name and the users of `slot`.

    A challenger that is new to the table gets the main loads.
    """
    if slot is None:
        return table._replace(challenger=None)
    own = table.challenger
    loads = own if own and own.name.casefold() == slot.name.casefold() else table
    return table._replace(
        challenger=slot._replace(default_ad_load=loads.default_ad_load, ad_loads=loads.ad_loads)
    )


def has_stand_in(table: Table) -> bool:
    """Returns whether the challenger serves the main loads, as it does for want of its own."""
    own = table.challenger
    return bool(
        own and (own.default_ad_load, own.ad_loads) == (table.default_ad_load, table.ad_loads)
    )


def in_force(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    return tuple(rule for rule in rules if rule.until is None or hours.now() < rule.until)


def with_rules(table: Table, rules: tuple[Rule, ...], without_rules: Table | None = None) -> Table:
    """Returns the table with `rules` applied to its own ad loads and to the challenger's.

    The loads themselves must obey, since an older reader knows nothing but `ad_loads`.
    `without_rules` has the policies' own choices for the queries that `table.rules` bind.
    """
    before, now = RuleBook(table.rules, _EVER), RuleBook(rules, _EVER)

    def obeying(served: Table | Challenger, free: Table | Challenger | None) -> dict[str, int]:
        loads = {}
        for key, load in served.ad_loads.items():
            if before.bounds(key) in (now.bounds(key), (None, None)):
                loads[key] = now.apply(key, load)
            elif free and key in free.ad_loads:
                loads[key] = now.apply(key, free.ad_loads[key])
        for key in (rule.query for rule in rules if rule.query not in loads):
            if (load := now.apply(key, served.default_ad_load)) != served.default_ad_load:
                loads[key] = load
        return loads

    if challenger := table.challenger:
        free: Table | Challenger | None = without_rules.challenger if without_rules else None
        if not (isinstance(free, Challenger) and free.name == challenger.name):
            free = without_rules if has_stand_in(table) else None
        challenger = challenger._replace(ad_loads=obeying(challenger, free))
    return table._replace(
        rules=rules, ad_loads=obeying(table, without_rules), challenger=challenger
    )


def at_one_load(table: Table, ad_load: int) -> Table:
    """Returns the table with this load for every query under both policies, within the rules."""
    flat = table._replace(default_ad_load=ad_load, ad_loads={}, challenger=None)
    return with_rules(with_challenger(flat, table.challenger), table.rules)
