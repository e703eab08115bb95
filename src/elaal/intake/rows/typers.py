"""Gives a chunk of a log the lake's types, and the measures by which its rows are judged."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from elaal.dimensions import Dimension
from elaal.hours import MICROS_IN_AN_HOUR
from elaal.intake.formats.base import Column
from elaal.intake.lake.files import schema_with
from elaal.intake.rows import values
from elaal.intake.rows.optional import OptionalColumns
from elaal.intake.rows.times import TimeReader
from elaal.metrics import BUILT_IN, CAPPED_REVENUE, CONVERSION, REVENUE, Metric
from elaal.quality.log_suite import MAX_ID_LENGTH, MAX_QUERY_LENGTH, TIME, UNREADABLE
from elaal.settings import Holds
from elaal.settings.reading import ReadingSettings
from elaal.warning_codes import Code, CodedWarning
from elaal_client.cohorts import OUTSIDE
from elaal_client.keys import query_key

_Amounts = dict[Metric, Column]
_COUNTS = ("ad_load", "position", "is_sponsored", "ad_conversion", "brand_on")
# Printable ASCII with no capitals and single inner spaces is its own key, and most queries are.
_ALREADY_A_KEY = r"^[!-@\[-~]+( [!-@\[-~]+)*$"

_ADS_EXCEED_ALL = Code.AD_CONVERSIONS_EXCEED.warning(
    "has rows whose ad_conversion is above their conversion. Check that conversion counts all "
    "orders or installs, both sponsored and organic."
)
_BAD_EXPECTATIONS = Code.BAD_EXPECTED_REVENUE.warning(
    f"has rows whose expected_revenue is not a number from 0 to {REVENUE.limit:,}. They were read "
    "without it. Check what fills that column, or logs.columns in elaal.yaml."
)
_OUTCOMES_EMPTY = Code.EMPTY_OUTCOMES.warning(
    "has outcomes with an empty conversion and no other amount, so they add nothing. If they are "
    "conversions, write 1. A row counts as one conversion by default only if the file has no such "
    "column."
)
_REFUNDS_CONVERT = Code.REFUNDS_AS_CONVERSIONS.warning(
    "has refunds but no conversion column, so each refund counts as one more conversion. Add the "
    "column, with -1 where the order is cancelled, or 0 where only money is returned."
)
_REFUNDS_BY_USER = Code.REFUNDS_BY_USER.warning(
    "has refunds that name a user and no search. Each is taken off that user's latest search, "
    "which may not be the search that got the order. A search's total cannot fall below 0, so the "
    "refund may be lost. Give a refund the timestamp of its order, or send the order again with "
    "its event_id and a later updated_at.",
    "refunds",
)


@dataclass(frozen=True)
class TypedChunk:
    rows: pa.Table
    """The rows in the lake's schema. A bad row holds arbitrary values."""
    measures: dict[str, Column]


class ChunkTyper(ABC):
    """Types the chunks of one file."""

    def __init__(
        self, logs: ReadingSettings, favours_decimal_comma: bool, metrics: Sequence[Metric]
    ) -> None:
        self._logs, self._metrics = logs, metrics
        self.notes: set[CodedWarning] = set()
        """Warnings, in words that follow the file's name."""
        self.has_negative_amounts = False
        """Whether searches showed refunds or reversals, which only outcomes may hold."""
        self.amounts_with_nan: set[str] = set()
        self._times = TimeReader(logs, self.notes)
        self._mark = logs.decimal_mark
        self._favours_comma = favours_decimal_comma

    @abstractmethod
    def type(self, raw: dict[str, Column]) -> TypedChunk: ...

    def _numbers(self, raw: dict[str, Column], name: str) -> Column:
        return self._read_numbers(_or_empty(raw, name), name)

    def _read_numbers(self, column: Column, name: str) -> Column:
        """Reads NaN as empty, but in an amount it may be a computation that failed."""
        numbers = values.numbers(column, name, self._mark, self._favours_comma)
        if not pa.types.is_floating(numbers.type) or not (is_nan := pc.is_nan(numbers)).true_count:
            return numbers
        if name in (*self._metrics, CAPPED_REVENUE, "expected_revenue"):
            self.amounts_with_nan.add(name)
        return pc.if_else(is_nan, None, numbers)

    def _amounts(self, raw: dict[str, Column]) -> _Amounts:
        """Reads each metric, of which an empty value is 0."""
        amounts = {}
        for metric in self._metrics:
            numbers = self._numbers(raw, metric)
            numbers = (
                values.whole(numbers) if metric.is_whole else numbers.cast(pa.float64(), safe=False)
            )
            amounts[metric] = numbers.fill_null(0)
        return amounts

    def _capped_revenue(self, raw: dict[str, Column], amounts: _Amounts, least: float) -> _Amounts:
        """Reads the column if the file has it. Unlike a metric, it never makes a bad row."""
        if CAPPED_REVENUE not in raw:
            return {}

        def read(column: Column) -> Column:
            return self._read_numbers(column, CAPPED_REVENUE)

        optional = OptionalColumns(raw, self._logs, self.notes)
        return {CAPPED_REVENUE: optional.capped_revenue(amounts[REVENUE], read, least)}


class SearchTyper(ChunkTyper):
    def type(self, raw: dict[str, Column]) -> TypedChunk:
        ids = {name: values.identifiers(raw[name], name) for name in ("search_id", "user_id")}
        app_id = values.texts(_or_empty(raw, "app_id"), values.trimmed)
        query = values.texts(raw["query"], _query_keys)
        cohort = values.texts(raw["cohort"], _folded)
        shown_at = self._times.read(raw["timestamp"])
        amounts = self._amounts(raw)
        count = {name: values.whole(self._numbers(raw, name)) for name in _COUNTS}
        self.has_negative_amounts |= any(map(_has_negatives, amounts.values()))

        if pc.greater(count["ad_conversion"], amounts[CONVERSION]).true_count:
            self.notes.add(_ADS_EXCEED_ALL)
        typed = {
            **ids,
            **count,
            "shown_at_micros": shown_at,
            "shown_hour": pc.divide(shown_at, MICROS_IN_AN_HOUR),
            "query": query,
            "cohort": cohort,
            "app_id": app_id,
            **_in_lake_units(amounts | self._capped_revenue(raw, amounts, least=0)),
            "expected_revenue_micros": self._expected_micros(raw),
            **{
                name.column: values.texts(column, _dimension_keys)
                for name, column in raw.items()
                if isinstance(name, Dimension)
            },
        }
        return TypedChunk(_table(typed, "searches"), _search_measures(typed, amounts))

    def _expected_micros(self, raw: dict[str, Column]) -> Column:
        """Returns the expected revenue in millionths, or null where there is none.

        It is only a hint, so a bad one must not cost its search.
        """
        if "expected_revenue" not in raw:
            return _or_empty(raw, "expected_revenue")
        amounts = self._numbers(raw, "expected_revenue").cast(pa.float64(), safe=False)
        is_good = pc.and_(pc.greater_equal(amounts, 0), pc.less_equal(amounts, REVENUE.limit))
        if is_good.false_count:
            self.notes.add(_BAD_EXPECTATIONS)
        micros = pc.round(pc.multiply(amounts, 1e6))
        return pc.if_else(pc.and_(is_good, pc.greater(micros, 0)), micros, None)


class OutcomeTyper(ChunkTyper):
    def type(self, raw: dict[str, Column]) -> TypedChunk:
        optional = OptionalColumns(raw, self._logs, self.notes)
        read_ids = values.optional_identifiers if "user_id" in raw else values.identifiers
        search_id = read_ids(_or_empty(raw, "search_id"), "search_id")
        updated_at, is_deleted = optional.updated_at(), optional.is_deleted()
        # A change feed may leave out all of a deleted row but its id and the time of the change.
        happened_at = pc.coalesce(
            self._times.read(raw["timestamp"]), pc.if_else(is_deleted, updated_at, None)
        )
        amounts = self._amounts_of_events(raw, is_deleted)
        typed = {
            "search_id": search_id,
            "happened_at_micros": happened_at,
            "happened_hour": pc.divide(happened_at, MICROS_IN_AN_HOUR),
            **_in_lake_units(amounts | self._capped_revenue(raw, amounts, least=-REVENUE.limit)),
            "event_id": values.optional_identifiers(_or_empty(raw, "event_id"), "event_id"),
            "is_sponsored": values.whole(self._numbers(raw, "is_sponsored")),
            "app_id": values.texts(_or_empty(raw, "app_id"), values.trimmed),
            "user_id": optional.user_id(search_id),
            "updated_at_micros": updated_at,
            "is_deleted": is_deleted,
        }
        is_by_user = pc.greater(values.lengths(typed["user_id"]), 0)
        if any(_has_negatives(amount.filter(is_by_user)) for amount in amounts.values()):
            self.notes.add(_REFUNDS_BY_USER)
        measures = _outcome_measures(typed, amounts)
        # A guest's order has no user either, and is then merely unmatched.
        length = measures["search_id length"]
        needs_id = pc.and_(pc.invert(is_deleted), "user_id" not in raw)
        measures["search_id length"] = _required(length, pc.or_(needs_id, pc.greater(length, 0)))
        return TypedChunk(_table(typed, "outcomes"), measures)

    def _amounts_of_events(self, raw: dict[str, Column], is_deleted: Column) -> _Amounts:
        amounts = self._amounts(raw)
        if "conversion" in raw:
            is_unstated = pc.and_not(pc.is_null(self._numbers(raw, "conversion")), is_deleted)
            are_zero = (pc.equal(amount, 0) for amount in amounts.values())
            if reduce(pc.and_, are_zero, is_unstated).true_count:
                self.notes.add(_OUTCOMES_EMPTY)
        else:
            amounts[CONVERSION] = pa.repeat(1, len(is_deleted))
            if any(map(_has_negatives, amounts.values())):
                self.notes.add(_REFUNDS_CONVERT)
        return amounts


def measures_of_stored(rows: pa.Table) -> dict[str, Column]:
    """Returns the measures of rows that an earlier release stored in the lake."""
    typed: dict[str, Column] = {name: rows[name].combine_chunks() for name in rows.column_names}
    amounts = {
        metric: stored if metric.is_whole else pc.divide(stored.cast(pa.float64(), safe=False), 1e6)
        for metric in BUILT_IN
        for stored in [typed[metric.lake_column]]
    }
    return (_search_measures if "cohort" in typed else _outcome_measures)(typed, amounts)


def _search_measures(typed: dict[str, Column], amounts: _Amounts) -> dict[str, Column]:
    cohort, ad_load = typed["cohort"], typed["ad_load"]
    is_listing = pc.or_(pc.is_valid(typed["position"]), pc.is_valid(typed["is_sponsored"]))
    is_search = pc.invert(is_listing)
    is_inside = pc.not_equal(cohort.dictionary, OUTSIDE.casefold()).take(cohort.indices)
    user_length = values.lengths(typed["user_id"])
    return {
        "search_id length": values.lengths(typed["search_id"]),
        "user_id length": _required(user_length, pc.or_(is_inside, pc.greater(user_length, 0))),
        "app_id length": values.lengths(typed["app_id"]),
        "query length": values.lengths(typed["query"]),
        "cohort": cohort,
        TIME: pc.divide(typed["shown_at_micros"], 1_000_000).fill_null(UNREADABLE),
        "ad_load": _required(ad_load, pc.or_(is_search, pc.is_valid(ad_load))),
        "position": _required(typed["position"], is_listing),
        "is_sponsored": _required(typed["is_sponsored"], is_listing),
        "conversion of a listing": _required(typed["conversion"], is_listing),
        "conversion of a search": _required(typed["conversion"], is_search),
        "ad_conversion": typed["ad_conversion"],
        "brand_on": typed["brand_on"],
        **{str(m): amount for m, amount in amounts.items() if m != CONVERSION},
    }


def _outcome_measures(typed: dict[str, Column], amounts: _Amounts) -> dict[str, Column]:
    return {
        "search_id length": values.lengths(typed["search_id"]),
        "event_id length": values.lengths(typed["event_id"]),
        "app_id length": values.lengths(typed["app_id"]),
        TIME: pc.divide(typed["happened_at_micros"], 1_000_000).fill_null(UNREADABLE),
        "is_sponsored": typed["is_sponsored"],
        **{f"{metric} of an outcome": amount for metric, amount in amounts.items()},
    }


def _in_lake_units(amounts: _Amounts) -> dict[str, Column]:
    return {
        metric.lake_column: amount if metric.is_whole else pc.round(pc.multiply(amount, 1e6))
        for metric, amount in amounts.items()
    }


def _or_empty(raw: dict[str, Column], name: str) -> Column:
    return raw[name] if name in raw else pa.nulls(len(raw["timestamp"]), pa.int8())


def _table(typed: dict[str, Column], holds: Holds) -> pa.Table:
    schema = schema_with(holds, typed)
    return pa.table([typed[f.name].cast(f.type, safe=False) for f in schema], schema=schema)


def _has_negatives(numbers: Column) -> bool:
    if not (is_negative := pc.less(numbers, 0)).true_count:
        return False
    return bool(pc.greater(numbers.filter(is_negative), UNREADABLE).true_count)


def _required(measure: Column, applies: Column) -> Column:
    """Returns the measure where its requirement applies, and null elsewhere.

    Where it applies, an empty value becomes UNREADABLE, and so fails the requirement.
    """
    if not applies.true_count:
        return pa.nulls(len(measure), measure.type)
    if measure.null_count:
        measure = measure.cast(pa.float64(), safe=False).fill_null(UNREADABLE)
    return pc.if_else(applies, measure, None) if applies.false_count else measure


def _query_keys(queries: Column) -> Column:
    queries = values.without_nulls(queries)
    # An overlong query is left as it is, for the suite to refuse.
    in_limit = pc.less_equal(pc.utf8_length(queries), MAX_QUERY_LENGTH)
    needs_work = pc.and_not(in_limit, pc.match_substring_regex(queries, _ALREADY_A_KEY))
    keys = [query_key(query) for query in queries.filter(needs_work).to_pylist()]
    return pc.replace_with_mask(queries, needs_work, pa.array(keys, pa.string()))


def _dimension_keys(texts: Column) -> Column:
    """Normalises values as queries are. One that is too long for an id counts as missing."""
    return _query_keys(pc.if_else(pc.greater(pc.utf8_length(texts), MAX_ID_LENGTH), "", texts))


def _folded(names: Column) -> Column:
    return pa.array([name.strip().casefold() for name in names.to_pylist()], pa.string())
