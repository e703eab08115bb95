"""Notices rows of searches that are really outcomes, of which merging would keep only one."""

import pyarrow as pa
import pyarrow.compute as pc

from elaal.intake.formats.base import Column

OUTCOMES_MERGED = (
    "has rows that share a search_id and position but tell of different conversions or revenue. "
    "They are merged into one, which keeps only the greatest of each. If every row is an install "
    "or a charge of its own, deliver those in a source with `holds: outcomes`, which adds them up."
)
_LISTING = ["search_id", "position"]


def loses_outcomes(rows: pa.Table) -> bool:
    """`rows` is one chunk in the lake's schema. A row that is merely sent again loses nothing."""
    plain = rows.select(["position", "shown_at_micros", "conversion", "revenue_micros"])
    for name in ("search_id", "app_id"):
        texts: Column = rows[name].combine_chunks()
        plain = plain.append_column(name, texts.indices)
    return _differ(plain, "conversion", ["shown_at_micros", "app_id"]) or _differ(
        plain, "revenue_micros", ["revenue_micros", "app_id"]
    )


def _differ(rows: pa.Table, amount: str, marks: list[str]) -> bool:
    """Whether two rows of one listing both have some of this amount, and differ in these marks."""
    earning = rows.filter(pc.greater(rows[amount], 0))
    listings = len(earning.group_by(_LISTING, use_threads=False).aggregate([]))
    if listings == len(earning):
        return False
    return len(earning.group_by([*_LISTING, *marks], use_threads=False).aggregate([])) > listings
