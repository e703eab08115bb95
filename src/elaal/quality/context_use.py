"""Notices a backend that logs a dimension and does not pass it to `decide`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from elaal.warning_codes import Code, CodedWarning
from elaal_client.rules import RuleBook
from elaal_client.table import Challenger, Table, load_in

_FEWEST_SEARCHES = 100
_NEARLY_ALL = 0.8


class Logged(NamedTuple):
    """Searches of a policy's cohort that are alike in all of this."""

    cohort: str
    query: str
    values: tuple[str, ...]
    ad_load: int
    searches: int


def unpassed_dimensions(table: Table, logged: Sequence[Logged]) -> Iterator[CodedWarning]:
    """Yields a warning if these searches, served from `table`, got loads for another context."""
    book = RuleBook(table.rules, table.published_at)

    def loads(withheld: Sequence[str]) -> list[int]:
        return [_load(table, book, searches, withheld) for searches in logged]

    intended = loads(())
    for withheld in dict.fromkeys([table.dimensions, *((name,) for name in table.dimensions)]):
        both = zip(logged, intended, loads(withheld), strict=True)
        telling = [(own, without) for own, load, without in both if without != load]
        total = sum(own.searches for own, _ in telling)
        missed = sum(own.searches for own, without in telling if own.ad_load == without)
        if missed >= max(_FEWEST_SEARCHES, _NEARLY_ALL * total):
            names = " and ".join(withheld)
            yield Code.CONTEXT_NOT_PASSED.warning(
                f"The backend logs {names}, but does not seem to pass that to decide. Of "
                f"{total:,} searches whose load depends on it in {table.version}, {missed:,} got "
                f"the load for a search without it. Pass it, as in context={{'{withheld[0]}': "
                "VALUE}, and upgrade any client from before dimensions."
            )
            return


def _load(table: Table, book: RuleBook, logged: Logged, withheld: Sequence[str]) -> int:
    """Returns the load that a reader gives these searches when it is not told some dimensions."""
    own: Table | Challenger = table
    if table.challenger and logged.cohort == table.challenger.name:
        own = table.challenger
    pairs = zip(table.dimensions, logged.values, strict=True)
    context = {name: "" if name in withheld else value for name, value in pairs}
    is_plain = len(withheld) == len(context)
    load, _ = load_in(own, logged.query, () if is_plain else tuple(context.values()))
    return book.apply(logged.query, load, context)
