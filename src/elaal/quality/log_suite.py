"""The Great Expectations suite that decides which rows of a log are bad.

It judges each column's distinct values. That covers every row, at a small part of the cost.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elaal import hours
from elaal.metrics import BUILT_IN, CONVERSION, Metric
from elaal.quality.expectations import Expectation, SuiteResult, between, one_of
from elaal.quality.gx import check
from elaal.settings.cohorts import MAX_AD_LOAD

UNREADABLE = -(10**10)
"""The stand-in for a value that is missing or of the wrong kind. It is outside every range."""

MAX_ID_LENGTH = 1_000
MAX_QUERY_LENGTH = 10_000
MAX_POSITION = 100_000
SECONDS_AHEAD = 24 * 3600
"""The most seconds by which a row's time may be ahead of the clock."""
TIME = "timestamp in seconds"
_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)

Measures = Mapping[str, Any]
"""The values by which a chunk's rows are judged, as an Arrow array for each check.

They are the length of a text, the seconds of a time, the value of anything else, and null where the
requirement does not apply to the row.
"""


@dataclass(frozen=True)
class FailedCheck:
    column: str
    requirement: str
    rows: pa.BooleanArray


def check_rows(
    chunks: Sequence[Measures], cohorts: Collection[str], metrics: Sequence[Metric] = BUILT_IN
) -> SuiteResult:
    """Checks the chunks' distinct values against the suite.

    A value is good or bad wherever it occurs, so one check can serve many files.
    """
    names = dict.fromkeys(name for chunk in chunks for name in chunk)
    distinct = {name: _distinct([own[name] for own in chunks if name in own]) for name in names}
    # Each expectation takes time, and one for a column that the files lack can find nothing.
    applying = {name for name, values in distinct.items() if len(values)}
    suite = [expected for expected in _suite(cohorts, metrics) if expected.column in applying]
    frame = pd.DataFrame({name: values.to_pandas() for name, values in distinct.items()})
    return check("log_file", suite, frame)


def failed_checks(measures: Measures, result: SuiteResult) -> list[FailedCheck]:
    """Returns the checks that rows of this chunk fail, from a result that covered the chunk."""
    broken = []
    for violation in (own for own in result.violations if own.column in measures):
        values = _plain(measures[violation.column])
        if violation.values:
            rows = pc.is_in(values, pa.array(violation.values, values.type))
        else:
            rows = pc.is_valid(values)
        if rows.true_count:
            broken.append(
                FailedCheck(violation.column.partition(" ")[0], violation.requirement, rows)
            )
    return broken


def time_to_retry(measures: Measures) -> int | None:
    """Returns the Unix time at which half of the rows that are ahead of the clock cease to be."""
    ahead = measures[TIME].filter(pc.greater(measures[TIME], int(_latest_time())))
    return int(np.median(ahead.to_numpy())) - SECONDS_AHEAD if len(ahead) else None


def _latest_time() -> float:
    return hours.now().timestamp() + SECONDS_AHEAD


def _suite(cohorts: Collection[str], metrics: Sequence[Metric]) -> list[Expectation]:
    an_id = (1, MAX_ID_LENGTH, f"must be text of 1 to {MAX_ID_LENGTH:,} characters")
    a_flag = (0, 1, "must be true or false")
    a_count = _amount(CONVERSION, least=0)
    ranges: dict[str, tuple[float, float, str]] = {
        "search_id length": an_id,
        "user_id length": an_id,
        "app_id length": (0, MAX_ID_LENGTH, f"must be at most {MAX_ID_LENGTH:,} characters"),
        "query length": (0, MAX_QUERY_LENGTH, f"must be at most {MAX_QUERY_LENGTH:,} characters"),
        TIME: (
            _EARLIEST.timestamp(),
            _latest_time(),
            f"must be an ISO or epoch time from {_EARLIEST.year} to a day ahead of the clock",
        ),
        "ad_load": (0, MAX_AD_LOAD, f"must be a whole number from 0 to {MAX_AD_LOAD:,}"),
        "position": (1, MAX_POSITION, f"must be a whole number from 1 to {MAX_POSITION:,}"),
        "is_sponsored": a_flag,
        "brand_on": a_flag,
        "conversion of a listing": (0, 1, "must be 0 or 1"),
        "conversion of a search": a_count,
        "ad_conversion": a_count,
        **{str(m): _amount(m, least=0) for m in metrics if m != CONVERSION},
        "event_id length": (0, MAX_ID_LENGTH, f"must be at most {MAX_ID_LENGTH:,} characters"),
        **{f"{m} of an outcome": _amount(m, least=-m.limit) for m in metrics},
    }
    names = [name.casefold() for name in cohorts]
    reason = f"must be a cohort of elaal.yaml ({', '.join(cohorts)})"
    known = one_of("cohort", names, f"{reason}, where cohorts.earlier_shares keeps retired ones")
    return [known, *(between(name, *limits) for name, limits in ranges.items())]


def _amount(metric: Metric, least: int) -> tuple[float, float, str]:
    kind = "a whole number" if metric.is_whole else "a number"
    return least, metric.limit, f"must be {kind} from {least:,} to {metric.limit:,}"


def _distinct(parts: Sequence[Any]) -> Any:
    kinds = {part.type for part in parts}
    alike = (pa.chunked_array([part for part in parts if part.type == kind]) for kind in kinds)
    return pc.unique(pa.chunked_array([_plain(pc.unique(same)) for same in alike])).drop_null()


def _plain(values: Any) -> Any:
    """Returns the values as text, or else as floats.

    A frame makes floats of integers, and both sides must round alike.
    """
    if pa.types.is_dictionary(values.type):
        return values.dictionary_decode()
    return values.cast(pa.float64(), safe=False)
