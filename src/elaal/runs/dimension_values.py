"""Counts the values of the dimensions, for the warnings on those that look wrong."""

from collections.abc import Collection, Iterable, Iterator
from hashlib import md5

import pandas as pd

from elaal.dimensions import Dimension
from elaal.quality.dimensions import changed_dimensions, personal_dimensions, unmatched_rules
from elaal.warehouse import Warehouse
from elaal.warning_codes import CodedWarning
from elaal_client.rules import Rule

_DAY, _WEEK = 24, 7 * 24


def value_warnings(
    warehouse: Warehouse,
    dimensions: Collection[Dimension],
    rules: Iterable[Rule],
    sample: range,
    newest: range,
) -> Iterator[CodedWarning]:
    """Counts distinct values in `sample`, and sets `newest` against the week before its day."""
    yield from personal_dimensions(*_distinct_values(warehouse, dimensions, sample))
    day_before = min(newest.start, newest.stop - _DAY)
    earlier = range(day_before - _WEEK, day_before)
    counts = _busy_values(warehouse, earlier, newest)
    yield from changed_dimensions(counts)
    named = {pair for rule in rules for pair in rule.context}
    span = range(earlier.start, newest.stop)
    for dimension in filter(counts.__contains__, dimensions):
        busy = counts[dimension]["newest"]
        rare = {value for name, value in named if name == dimension} - set(busy.index)
        yield from unmatched_rules(dimension, _unseen(warehouse, dimension, rare, span), busy)


def _distinct_values(
    warehouse: Warehouse, dimensions: Collection[Dimension], span: range
) -> tuple[dict[str, int], int]:
    """Counts each dimension's values in these hours, and the users."""
    columns = ["user_id", *(dimension.column for dimension in dimensions)]
    counts = warehouse.database.query(
        f"select {', '.join(f'count(distinct {name}) as {name}' for name in columns)} "
        f"from fct_searches where {_within(span)}"
    ).to_pylist()[0]
    return {str(own): counts[own.column] for own in dimensions}, counts["user_id"]


def _busy_values(warehouse: Warehouse, earlier: range, newest: range) -> dict[str, pd.DataFrame]:
    """Returns each dimension's searches in the two spans, with its busy values as the index."""
    counts = warehouse.database.query(f"""
        select
            dimension, value,
            cast(sum(if({_within(newest)}, searches, 0)) as double) as newest,
            cast(sum(if({_within(earlier)}, searches, 0)) as double) as earlier
        from fct_hourly_dimensions
        where {_within(range(earlier.start, newest.stop))}
        group by dimension, value""").to_pandas()
    return {str(name): own.set_index("value") for name, own in counts.groupby("dimension")}


def _unseen(warehouse: Warehouse, dimension: Dimension, values: set[str], span: range) -> set[str]:
    """Returns the values that no search has. The hourly sums leave rare ones out."""
    if not values:
        return values
    # Digests keep the users' text out of the SQL of both engines.
    digests = (md5(value.encode(), usedforsecurity=False).hexdigest() for value in values)
    seen = warehouse.database.query(
        f"select distinct {dimension.column} as value from fct_searches "
        f"where {_within(span)} and md5({dimension.column}) in ({', '.join(map(repr, digests))})"
    )
    return values - set(seen["value"].to_pylist())


def _within(span: range) -> str:
    return f"search_hour >= {span.start} and search_hour < {span.stop}"
