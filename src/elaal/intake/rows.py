"""Gives a chunk of a log the lake's types, and the measures by which its rows are judged."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake import values
from elaal.intake.formats.base import Column
from elaal.intake.lake import LAKE_SCHEMA
from elaal.intake.times import TimeReader
from elaal.quality.log_suite import MAX_QUERY_LENGTH, UNREADABLE
from elaal.serving.cohorts import OUTSIDE
from elaal.serving.keys import query_key
from elaal.settings import LogSettings

_COUNTS = ("ad_load", "position", "is_sponsored", "conversion", "ad_conversion", "brand_on")
_MICROS_IN_AN_HOUR = 3_600_000_000
# Printable ASCII with no capitals and single inner spaces is its own key, and most queries are.
_ALREADY_A_KEY = r"^[!-@\[-~]+( [!-@\[-~]+)*$"

_ADS_EXCEED_ALL = (
    "has rows whose ad_conversion is above their conversion. Check that conversion counts all "
    "installs, sponsored and organic."
)


@dataclass(frozen=True)
class TypedChunk:
    rows: pa.Table
    """In the lake's schema. A bad row holds arbitrary values."""
    measures: dict[str, Column]


class ChunkTyper:
    """Types the chunks of one file."""

    def __init__(self, logs: LogSettings, favours_decimal_comma: bool) -> None:
        self.notes: set[str] = set()
        """Warnings, in words that follow the file's name."""
        self._times = TimeReader(logs, self.notes)
        self._mark = logs.decimal_mark
        self._favours_comma = favours_decimal_comma

    def type(self, raw: dict[str, Column]) -> TypedChunk:
        absent = pa.nulls(len(raw["search_id"]), pa.int8())
        ids = {name: values.identifiers(raw[name], name) for name in ("search_id", "user_id")}
        app_id = values.texts(raw.get("app_id", absent))
        query = values.texts(raw["query"], _query_keys)
        cohort = values.texts(raw["cohort"], _folded)
        shown_at = self._times.read(raw["timestamp"])
        revenue = self._numbers(raw["revenue"], "revenue").fill_null(0).cast(pa.float64(), False)
        count = {name: values.whole(self._numbers(raw.get(name, absent), name)) for name in _COUNTS}

        is_listing = pc.or_(pc.is_valid(count["position"]), pc.is_valid(count["is_sponsored"]))
        is_search = pc.invert(is_listing)
        if pc.greater(count["ad_conversion"], count["conversion"]).true_count:
            self.notes.add(_ADS_EXCEED_ALL)
        is_inside = pc.not_equal(cohort.dictionary, OUTSIDE.casefold()).take(cohort.indices)
        user_length = values.lengths(ids["user_id"])
        needs_user = pc.or_(is_inside, pc.greater(user_length, 0))
        measures = {
            "search_id length": values.lengths(ids["search_id"]),
            "user_id length": _required(user_length, needs_user),
            "app_id length": values.lengths(app_id),
            "query length": values.lengths(query),
            "cohort": cohort,
            "timestamp in seconds": pc.divide(shown_at, 1_000_000).fill_null(UNREADABLE),
            "ad_load": pc.coalesce(count["ad_load"], _required(count["ad_load"], is_search)),
            "position": _required(count["position"], is_listing),
            "is_sponsored": _required(count["is_sponsored"], is_listing),
            "conversion of a listing": _required(count["conversion"], is_listing),
            "conversion of a search": _required(count["conversion"], is_search),
            "ad_conversion": count["ad_conversion"],
            "brand_on": count["brand_on"],
            "revenue": revenue,
        }
        typed = {
            **ids,
            **count,
            "shown_at_micros": shown_at,
            "shown_hour": pc.divide(shown_at, _MICROS_IN_AN_HOUR),
            "query": query,
            "cohort": cohort,
            "app_id": app_id,
            "revenue_micros": pc.round(pc.multiply(revenue, 1e6)),
        }
        columns = [typed[field.name].cast(field.type, safe=False) for field in LAKE_SCHEMA]
        return TypedChunk(pa.table(columns, schema=LAKE_SCHEMA), measures)

    def _numbers(self, raw: Column, name: str) -> Column:
        return values.numbers(raw, name, self._mark, self._favours_comma)


def _required(measure: Column, applies: Column) -> Column:
    """The measure where its rule applies, in which case an empty value breaks the rule."""
    if not applies.true_count:
        return pa.nulls(len(measure), measure.type)
    measure = measure.fill_null(UNREADABLE)
    return pc.if_else(applies, measure, None) if applies.false_count else measure


def _query_keys(queries: Column) -> Column:
    # An overlong query is left as it is, for the suite to refuse.
    in_limit = pc.less_equal(pc.utf8_length(queries), MAX_QUERY_LENGTH)
    needs_work = pc.and_not(in_limit, pc.match_substring_regex(queries, _ALREADY_A_KEY))
    keys = [query_key(query) for query in queries.filter(needs_work).to_pylist()]
    return pc.replace_with_mask(queries, needs_work, pa.array(keys, pa.string()))


def _folded(names: Column) -> Column:
    return pa.array([name.strip().casefold() for name in names.to_pylist()], pa.string())
