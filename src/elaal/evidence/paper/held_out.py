"""The segments again, picked for each half of the users on the other half.

The paper picks them on the control that it then compares, so a query lands in `low` because the
control was unlucky on it, and every other cohort seems to gain there.
"""

from collections.abc import Iterator

import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.evidence.marts import Rows
from elaal.evidence.paper import groups, queries


def composition(rows: Rows) -> Iterator[Estimate]:
    yield from groups.shares_of_the_whole("held_out_composition", _segments(rows), rows)


def effects(cells: pd.DataFrame, rows: Rows, design: Design) -> Iterator[Estimate | Gap]:
    _segments(rows)
    yield from queries.effects_by_segment("held_out_effect", cells, ["query", "half"], design)


def frontier(rows: Rows, design: Design) -> Iterator[Estimate]:
    yield from groups.means_per_search("held_out_frontier", _segments(rows), design)


def ad_loads(rows: Rows, design: Design) -> Iterator[Estimate]:
    require(any(row["cohort"] == design.adaptive for row in rows), design.no_adaptive_reason)
    yield from groups.loads_of("held_out_ad_loads", design.adaptive, _segments(rows), design)


def _segments(rows: Rows) -> dict[str, Rows]:
    require(
        any(row["ad_conversions"] for row in rows),
        "Segments rank queries by their ad conversions, and there are none. They come from "
        "sponsored listings, or from an ad_conversion column.",
    )
    segments = {s: [row for row in rows if row["held_out_segment"] == s] for s in groups.SEGMENTS}
    require(
        all(segments.values()),
        "Segments need three queries that have ad conversions and 20 searches in one half of the "
        "users, and that the other half searched for too.",
    )
    return segments
