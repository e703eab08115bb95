"""Fits a table to the rules, dimensions and challenger of the moment. It decides nothing anew."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TypeVar

from elaal import hours
from elaal_client.contexts import ContextLoads, Contexts, layers_of
from elaal_client.rules import Rule, RuleBook
from elaal_client.table import Challenger, Table

_EVER = datetime.min.replace(tzinfo=UTC)
_Loads = Table | Challenger | ContextLoads
_Policy = TypeVar("_Policy", Table, Challenger)


def with_challenger(table: Table, slot: Challenger | None) -> Table:
    """Returns the table with a challenger that has the name and the users of `slot`.

    A challenger that is new to the table gets the main loads.
    """
    if slot is None:
        return table._replace(challenger=None)
    own = table.challenger
    loads = own if own and own.name.casefold() == slot.name.casefold() else table
    return table._replace(
        challenger=slot._replace(
            default_ad_load=loads.default_ad_load, ad_loads=loads.ad_loads, contexts=loads.contexts
        )
    )


def with_dimensions(table: Table, dimensions: tuple[str, ...]) -> Table:
    """Returns the table under these dimensions, less the contexts that they would misread."""

    def fitting(own: Table | Challenger) -> Contexts:
        return {
            values: loads
            for values, loads in own.contexts.items()
            if table.dimensions[: len(values)] == dimensions[: len(values)]
        }

    challenger = table.challenger and table.challenger._replace(contexts=fitting(table.challenger))
    return table._replace(dimensions=dimensions, contexts=fitting(table), challenger=challenger)


def has_stand_in(table: Table) -> bool:
    """Returns whether the challenger serves the main loads, as it does for want of its own."""
    own = table.challenger
    main = (table.default_ad_load, table.ad_loads, table.contexts)
    return bool(own and (own.default_ad_load, own.ad_loads, own.contexts) == main)


def in_force(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    return tuple(rule for rule in rules if rule.until is None or hours.now() < rule.until)


def with_rules(table: Table, rules: tuple[Rule, ...], without_rules: Table | None = None) -> Table:
    """Returns the table with `rules` applied to its own ad loads and to the challenger's.

    The loads themselves must obey, since an older reader knows nothing but `ad_loads`.
    Rules by dimension change none of them: only a reader knows a search's context.
    `without_rules` has the policies' own choices for the queries that `table.rules` bind.
    """
    before, now = RuleBook(table.rules, _EVER), RuleBook(rules, _EVER)
    without_rules = without_rules and with_dimensions(without_rules, table.dimensions)

    def rebound(served: _Loads, free: _Loads | None) -> dict[str, int]:
        loads = {}
        for key, load in served.ad_loads.items():
            if before.bounds(key) in (now.bounds(key), (None, None)):
                loads[key] = now.apply(key, load)
            elif free and key in free.ad_loads:
                loads[key] = now.apply(key, free.ad_loads[key])
        return loads

    def obeying(served: _Policy, free: Table | Challenger | None) -> _Policy:
        loads, of_free = rebound(served, free), free.contexts if free else {}
        contexts = {
            values: own._replace(ad_loads=rebound(own, of_free.get(values)))
            for values, own in served.contexts.items()
        }
        for key in (rule.query for rule in rules if not rule.context and rule.query not in loads):
            if (load := now.apply(key, served.default_ad_load)) != served.default_ad_load:
                loads[key] = load
                _keep_defaults(contexts, key, load, now)
        contexts = {values: own for values, own in contexts.items() if own != (None, {})}
        return served._replace(ad_loads=loads, contexts=contexts)

    if challenger := table.challenger:
        free: Table | Challenger | None = without_rules.challenger if without_rules else None
        if not (isinstance(free, Challenger) and free.name == challenger.name):
            free = without_rules if has_stand_in(table) else None
        challenger = obeying(challenger, free)
    return obeying(table, without_rules)._replace(rules=rules, challenger=challenger)


def _keep_defaults(contexts: Contexts, key: str, plain_load: int, book: RuleBook) -> None:
    """Lists a query in contexts whose default it would lose, now that a rule has listed it."""
    decided = {values: own for values, own in contexts.items() if key in own.ad_loads}
    for values, own in sorted(contexts.items()):
        if own.default_ad_load is None or layers_of(decided, values):
            continue
        shorter = (loads.ad_loads for loads in layers_of(contexts, values))
        inherited = next((loads[key] for loads in shorter if key in loads), plain_load)
        if (load := book.apply(key, own.default_ad_load)) != inherited:
            own.ad_loads[key] = load


def at_one_load(table: Table, ad_load: int) -> Table:
    """Returns the table with this load for every query under both policies, within the rules."""
    flat = table._replace(default_ad_load=ad_load, ad_loads={}, contexts={}, challenger=None)
    return with_rules(with_challenger(flat, table.challenger), table.rules)
