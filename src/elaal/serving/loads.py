"""The ad loads that a `Decider` gives adaptive users, for any moment and without a user's id."""

from datetime import datetime

from elaal_client.contexts import Context, values_in
from elaal_client.rules import RuleBook
from elaal_client.table import Challenger, Table, load_in


def is_stale(table: Table, at: datetime) -> bool:
    return at.timestamp() > table.stale_after


class Loads:
    """A table as its readers apply it at one moment."""

    def __init__(self, table: Table, at: datetime) -> None:
        self.table = table.without_ad_loads() if is_stale(table, at) else table
        self.rules = RuleBook(table.rules, at)

    def of_policy(self, of_challenger: bool) -> Table | Challenger:
        """Returns the main policy's part of the table, or that of any challenger."""
        return (of_challenger and self.table.challenger) or self.table

    def of(self, key: str, context: Context | None = None, *, of_challenger: bool = False) -> int:
        """Returns the ad load of a search for the query with this key."""
        values = () if context is None else values_in(context, self.table.dimensions)
        load, _ = load_in(self.of_policy(of_challenger), key, values)
        return self.rules.apply(key, load, context)
