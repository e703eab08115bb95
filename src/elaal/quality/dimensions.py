"""What the checks that watch each value of a dimension have in common."""

from collections.abc import Iterator, Mapping

from elaal.dimensions import MOST_VALUES
from elaal.warning_codes import Code, CodedWarning

LEAST_SHARE = 0.01
"""A value is watched if it has this share of the window's searches."""
MOST_NAMED = 3
"""One fault can show in many values, and only so many get a message of their own."""
WITHIN = " in "
"""What joins the name of a gate or a guardrail to a value, as in `revenue in country=pl`."""
_VALUES_PER_USER = 0.5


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
                f"The dimension {name} looks like a person: the newest searches have {count:,} "
                f"values of it, and {users:,} users. A dimension must describe the search, and its "
                "values can appear in tables and reports. Remove it from `dimensions`, or log "
                "something coarser.",
                name,
            )
