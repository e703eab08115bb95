"""What the checks that watch each value of a dimension have in common."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from elaal.dimensions import MOST_VALUES
from elaal.warning_codes import Code, CodedWarning

LEAST_SHARE = 0.01
"""A value is watched if it has this share of the window's searches."""
MOST_NAMED = 3
"""One fault can show in many values, and only so many get a message of their own."""
WITHIN = " in "
"""What joins the name of a gate or a guardrail to a value, as in `revenue in country=pl`."""
_VALUES_PER_USER = 0.5
SEARCHES_TO_COMPARE, _TIMES_AS_COMMON = 1_000, 20


def alarm_share_of_whole(dimensions: int) -> float:
    """Returns the part of a check's false alarms that is left for all searches together."""
    return 0.5 if dimensions else 1


def alarm_share_of_value(share_of_searches: float, dimensions: int) -> float:
    """Returns one value's part. All parts add up to at most 1: a weighted Bonferroni correction."""
    return (1 - alarm_share_of_whole(dimensions)) * share_of_searches / dimensions


def personal_dimensions(values: Mapping[str, int], users: int) -> Iterator[CodedWarning]:
    """Yields a warning for each dimension that has nearly as many values as there are users."""
    for name, count in values.items():
        if count > MOST_VALUES and count >= _VALUES_PER_USER * users:
            yield Code.DIMENSION_PERSONAL.warning(
                f"The dimension {name} may identify people: the newest searches have {count:,} "
                f"values of it, and {users:,} users. A dimension must describe the search, and "
                "its values can appear in tables and reports. Remove it from `dimensions`, or log "
                "something coarser.",
                name,
            )


def changed_dimensions(counts: Mapping[str, pd.DataFrame]) -> Iterator[CodedWarning]:
    """Yields a warning for each dimension whose newest searches mostly have values that were rare.

    `counts` has each value's `newest` and `earlier` searches.
    """
    for name, own in counts.items():
        newest, earlier = own["newest"], own["earlier"]
        if min(newest.sum(), earlier.drop("", errors="ignore").sum()) < SEARCHES_TO_COMPARE:
            continue
        shares = newest / newest.sum()
        novel = shares[shares > _TIMES_AS_COMMON * earlier / earlier.sum()]
        if novel.sum() > 0.5:
            value = novel.idxmax()
            yield Code.DIMENSION_CHANGED.warning(
                f"Of the newest searches, {novel.sum():.0%} have a {name} that was rare or unknown "
                f"until a day ago, such as {repr(value) if value else 'a missing one'}. What "
                "was learned of the old values does not apply to them. If the column was lost or "
                "recoded, restore it in the logs, or with its source's `select`.",
                name,
            )


def unmatched_rules(
    dimension: str, unseen: Collection[str], searches: "pd.Series[float]"
) -> Iterator[CodedWarning]:
    """Yields a warning if rules name values that no search has. `searches` are by busy value."""
    if unseen:
        yield Code.RULE_UNMATCHED.warning(
            f"No search of the last week has the {dimension} "
            f"{' or '.join(map(repr, sorted(unseen)[:MOST_NAMED]))}, so the rules that name it "
            "have no effect. In rules.csv, write one value in a row, as the logs have it: for "
            f"example {', '.join(map(repr, searches.nlargest(MOST_NAMED).index))}.",
            str(dimension),
        )
