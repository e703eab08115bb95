"""Descriptions of groups of queries: their frontiers, their loads and their share of traffic."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, UnsupportedError, require
from elaal.evidence.marts import Rows
from elaal.evidence.sums import Sums
from elaal.settings.cohorts import ALL_COHORTS

SEGMENTS = ("low", "medium", "high")
BRAND_ACTIVE = ("always-on", "non-stationary")
BRAND_GROUPS = {
    "brand-active": BRAND_ACTIVE,
    "brand-inactive": ("brand-inactive",),
    "non-stationary": ("non-stationary",),
    "non-brand": ("non-brand",),
}
NO_BRAND_ADS = (
    "No search is known to have shown a brand's own ad. That takes a brand_on column, or "
    "brands.csv and listings with app_id."
)
_LOADS = "ad_load_distribution"
_COMPOSITION = {
    "searches": "searches",
    "revenue": "revenue",
    "ad_conversion": "ad_conversions",
    "conversion": "conversions",
}


def require_segments(groups: Rows, design: Design) -> None:
    require(
        any(row["ad_conversions"] for row in groups if row["cohort"] == design.control),
        f"Segments rank queries by the ad conversions of the control {design.control}, and it has "
        "none. They come from sponsored listings, or from an ad_conversion column.",
    )
    require(
        {row["segment"] for row in groups} >= set(SEGMENTS),
        "Segments need three queries with ad conversions and searches in the control.",
    )


def segment_composition(groups: Rows, cells: pd.DataFrame, design: Design) -> Iterator[Estimate]:
    require_segments(groups, design)
    for segment in SEGMENTS:
        queries = cells["query"][cells["segment"] == segment].nunique()
        yield Estimate("segment_composition", "queries", ALL_COHORTS, queries, segment)
    yield from shares_of_the_whole("segment_composition", _segments(groups), groups)


def shares_of_the_whole(
    analysis: str, parts: Mapping[str, Rows], everything: Rows
) -> Iterator[Estimate]:
    for group, rows in parts.items():
        for outcome, column in _COMPOSITION.items():
            if whole := sum(row[column] for row in everything):
                share = float(sum(row[column] for row in rows) / whole)
                yield Estimate(analysis, outcome, ALL_COHORTS, share, group)


def frontier(groups: Rows, design: Design) -> Iterator[Estimate | Gap]:
    segments, gaps = _by_segment(groups, design)
    yield from gaps
    brands = {
        group: [row for row in groups if row["brand_class"] in classes]
        for group, classes in BRAND_GROUPS.items()
    }
    if not brands["brand-active"]:
        yield Gap("brands", NO_BRAND_ADS)
        # A log that cannot show a brand's ad would make every brand look inactive.
        brands = {"non-brand": brands["non-brand"]} if brands["brand-inactive"] else {}
    yield from means_per_search("frontier", segments | brands, design)


def means_per_search(
    analysis: str, parts: Mapping[str, Rows], design: Design
) -> Iterator[Estimate]:
    """Yields each cohort's means per search in each part. Errors take searches as independent."""
    for group, rows in parts.items():
        names = design.in_order(row["cohort"] for row in rows)
        for name in [*names, ALL_COHORTS] if rows else []:
            sums = Sums.of((r for r in rows if name in (r["cohort"], ALL_COHORTS)), "searches")
            for outcome in design.outcomes:
                moments = sums.moments(design.weights(outcome))
                mean = Estimate(analysis, outcome, name, moments.mean, group, n=sums.count)
                yield mean.with_error(moments.std_error, sums.count - 1)


def ad_load_distribution(
    groups: Rows, cells: pd.DataFrame, decided_searches: int, design: Design
) -> Iterator[Estimate | Gap]:
    """Yields the shares of the adaptive cohort's searches, by load.

    `term` is the load asked for, or `fallback`.
    """
    searches = sum(row["searches"] for row in groups if row["cohort"] == design.adaptive)
    require(searches, design.no_adaptive_reason)
    segments, gaps = _by_segment(groups, design)
    yield from gaps
    yield from loads_of(_LOADS, design.adaptive, segments, design)
    # Which queries are quiet does not depend on the cohort, so a challenger's searches count too.
    served = sum(row["searches"] for row in groups if row["cohort"] in design.adaptive_names)
    yield Estimate(_LOADS, "share", "fallback", 1 - decided_searches / served, "all", n=served)
    yield from _by_brand_state(cells[cells["cohort"] == design.adaptive], design)


def challenger_ad_loads(groups: Rows, design: Design) -> Iterator[Estimate]:
    yield from loads_of("challenger_ad_loads", design.adaptive_names[-1], {"all": groups}, design)


def loads_of(
    analysis: str, cohort: str, parts: Mapping[str, Rows], design: Design
) -> Iterator[Estimate]:
    for group, rows in parts.items():
        counts = Counter[int]()
        for row in rows:
            if row["cohort"] == cohort:
                counts[row["arm"]] += row["searches"]
        yield from _shares(analysis, counts, group, counts.total(), design)


def concentration(volumes: pd.DataFrame) -> Iterator[Estimate | Gap]:
    """Yields the share that the largest queries or apps hold. `group` is how many of them."""
    for measure, part in volumes.sort_values("volume", ascending=False).groupby("measure"):
        items = np.append(0, part["items"].cumsum())
        held = np.append(0, (part["items"] * part["volume"]).cumsum())
        steps = (step * 10**power for power in range(12) for step in (1, 3))
        for top in [*(step for step in steps if step < items[-1]), items[-1]]:
            share = float(np.interp(top, items, held) / held[-1])
            term = "queries" if measure == "searches" else "apps"
            yield Estimate("concentration", str(measure), term, share, str(top), n=int(items[-1]))
    if set(volumes["measure"]) <= {"searches"}:
        yield Gap("apps", "The concentration of apps needs listings with app_id.")


def _by_segment(groups: Rows, design: Design) -> tuple[dict[str, Rows], list[Gap]]:
    try:
        require_segments(groups, design)
    except UnsupportedError as reason:
        return {"all": groups}, [Gap("segments", str(reason))]
    return {"all": groups} | _segments(groups), []


def _segments(groups: Rows) -> dict[str, Rows]:
    return {segment: [row for row in groups if row["segment"] == segment] for segment in SEGMENTS}


def _by_brand_state(cells: pd.DataFrame, design: Design) -> Iterator[Estimate | Gap]:
    """Yields the shares of the loads with the brand's ad off and on.

    Each query weighs its whole traffic in both states, so both have the same mix of queries.
    """
    both = cells[cells.groupby("query")["brand_on"].transform("nunique") == 2]
    if both.empty:
        yield Gap(
            "brands", "The adaptive cohort saw no query both with and without its brand's ad."
        )
        return
    in_query = both.groupby("query")["searches"].transform("sum")
    in_state = both.groupby(["query", "brand_on"])["searches"].transform("sum")
    weighted = both.assign(weight=both["searches"] / in_state * in_query)
    for is_on, group in ((False, "brand-off"), (True, "brand-on")):
        part = weighted[weighted["brand_on"] == is_on]
        weights = {int(str(arm)): w for arm, w in part.groupby("arm")["weight"].sum().items()}
        yield from _shares(_LOADS, weights, group, int(part["searches"].sum()), design)


def _shares(
    analysis: str, weights: Mapping[int, float], group: str, searches: int, design: Design
) -> Iterator[Estimate]:
    total = sum(weights.values())
    for load in sorted({*weights, *design.loads.values()}) if total else []:
        share = weights.get(load, 0) / total
        yield Estimate(analysis, "share", str(load), share, group, n=searches)
