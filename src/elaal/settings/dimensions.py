"""The setting `dimensions`: the columns that describe a search's context."""

from collections.abc import Collection, Sequence

from elaal.settings.metrics import why_refused
from elaal.settings.reading import header_key

MOST_DIMENSIONS = 4
# A dimension is a column of rules.csv beside these.
_OF_RULES = ("match", "min_ad_load", "max_ad_load", "until", "note")


def require_free_dimensions(names: Sequence[str], metrics: Collection[str]) -> None:
    """Raises a ValueError, with the reason, unless these can be the names of dimensions."""
    if len(names) > MOST_DIMENSIONS:
        raise ValueError(f"dimensions has {len(names)} names; keep at most {MOST_DIMENSIONS}")
    for place, name in enumerate(names):
        if name in names[:place]:
            raise ValueError(f"dimensions has {name!r} twice; remove one")
        why = why_refused(name, [*metrics, *names[:place]])
        if header_key(name) in map(header_key, _OF_RULES):
            why = "clashes with a column of rules.csv"
        if why:
            raise ValueError(
                f"dimensions: the name {name!r} {why}. Choose another, and map the "
                "header to it under logs.columns or its source's columns"
            )
