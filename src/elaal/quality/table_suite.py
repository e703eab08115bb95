"""The Great Expectations suite that a table must pass before it is published."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from elaal.errors import DataError
from elaal.policy.base import policy_of
from elaal.policy.spellings import folder
from elaal.quality.expectations import Expectation, between, one_of
from elaal.quality.gx import check
from elaal.settings import Settings
from elaal_client.keys import query_key


def check_table(
    ad_loads: Mapping[str, int], searches: Mapping[str, int], settings: Settings
) -> tuple[DataError | None, dict[str, Any]]:
    """Validates a table, and returns the refusal, if any, and the validation's record.

    `searches` are the window's, by query.
    """
    folding = folder(settings.queries.fold)
    learned: Counter[str] = Counter()
    for query in ad_loads:
        learned[folding(query)] += searches.get(query, 0)
    frame = pd.DataFrame(
        {
            "query": pd.Series(list(ad_loads), dtype="str"),
            "is_key": pd.Series([bool(q) and query_key(q) == q for q in ad_loads], dtype=bool),
            "ad_load": pd.Series(list(ad_loads.values()), dtype=int),
            "searches": pd.Series([learned[folding(query)] for query in ad_loads], dtype=int),
        }
    )
    result = check("ad_load_table", _suite(settings), frame)
    if not result.violations:
        return None, result.record
    faults = []
    for violation in result.violations:
        queries = frame["query"][frame[violation.column].isin(violation.values)]
        examples = ", ".join(repr(query) for query in queries[:3])
        faults.append(
            f"{violation.column} {violation.requirement} ({len(queries):,} queries: {examples})"
        )
    refusal = DataError(
        f"The new table failed validation, so the live one stays: {'; '.join(faults)}. "
        "Delete state/warehouse and run again, which rebuilds it from the lake."
    )
    return refusal, result.record


def _suite(settings: Settings) -> list[Expectation]:
    arms = list(settings.cohorts.arms)
    suite = [
        one_of("is_key", [True], "must hold, or serving cannot find the query"),
        one_of("ad_load", arms, f"must be one of the static cohorts' ad loads, {arms}"),
    ]
    if policy_of(settings.policy).needs_min_searches:
        least = max(settings.policy.min_searches, 1)
        suite.append(between("searches", least, None, f"must be at least {least}"))
    return suite
