"""Regressions on searches with query effects: by segment, by brand state, and by cohort."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Gap, require
from elaal.evidence.marts import Rows, outcomes_of
from elaal.evidence.paper.groups import BRAND_ACTIVE, NO_BRAND_ADS, SEGMENTS, require_segments
from elaal.evidence.paper.regression import Coefficient, CrossProducts, Floats, dummies

_FEWEST_QUERIES = 5


def segment_effect(cells: pd.DataFrame, groups: Rows, design: Design) -> Iterator[Estimate | Gap]:
    require_segments(groups, design)
    yield from effects_by_segment("segment_effect", cells, ["query"], design)


def effects_by_segment(
    analysis: str, cells: pd.DataFrame, within: list[str], design: Design
) -> Iterator[Estimate | Gap]:
    """Yields the static cohorts' effects in each segment, with fixed effects for `within`.

    Each segment has a regression of its own. The control's row is its mean.
    """
    treated = [name for name in design.loads if name != design.control]
    for segment in SEGMENTS:
        part = cells[(cells["segment"] == segment) & cells["cohort"].isin(list(design.loads))]
        totals, query = outcomes_of(part, design), part["query"]
        x, effect = dummies(part["cohort"], treated), part.groupby(within).ngroup()
        found = list(CrossProducts.of_cells(x, totals, part["searches"], query, effect).solve())
        if not found:
            yield Gap(segment, f"The {segment} segment has too few queries with static searches.")
            continue
        is_control = part["cohort"] == design.control
        means = totals[is_control].sum() / part["searches"][is_control].sum()
        rows = found[0].observations
        for outcome in design.outcomes:
            mean = float(means[outcome])
            yield Estimate(analysis, outcome, design.control, mean, segment, n=rows)
        yield from (c.estimate(analysis, c.regressor, segment) for c in found)


def brand_effect(cells: pd.DataFrame, design: Design) -> Iterator[Estimate]:
    part = cells[cells["brand_class"].isin(BRAND_ACTIVE)]
    require(len(part), NO_BRAND_ADS)
    x = dummies(part["cohort"], design.in_order(part["cohort"])).mul(part["brand_on"], axis=0)
    effect = part.groupby(["query", "cohort"]).ngroup()
    totals = outcomes_of(part, design)
    found = list(CrossProducts.of_cells(x, totals, part["searches"], part["query"], effect).solve())
    require(
        found,
        "The brand effect needs two brand-active queries, and a cohort that saw one of them both "
        "with and without the brand's ad.",
    )
    yield from (c.estimate("brand_effect", c.regressor) for c in found)


def cohort_invariance(contrasts: pd.DataFrame, design: Design) -> Iterator[Estimate | Gap]:
    """Yields each adaptive cohort's difference from static users at the same query, hour and load.

    `group` is the realised load.
    """
    for name in design.adaptive_names:
        found = _differences_by_load(contrasts[contrasts["cohort"] == name], design)
        yield from (c.estimate("cohort_invariance", name, str(c.regressor)) for c in found)
        if not found:
            yield Gap(
                name,
                f"Cohort invariance needs two queries, and an hour in which users of {name} and "
                "static users searched one of them at the same load.",
            )


def _differences_by_load(contrasts: pd.DataFrame, design: Design) -> list[Coefficient]:
    """Returns the difference from static users at each load.

    A search has one load, so X'X is diagonal.
    """
    loads = list(design.loads.values())
    mixed = contrasts[(contrasts["scatter"] > 0) & contrasts["realised_ad_load"].isin(loads)]
    query, names = pd.factorize(mixed["query"])
    load = np.searchsorted(loads, mixed["realised_ad_load"])
    xx = np.zeros((len(names), len(loads), len(loads)))
    xy = np.zeros((len(names), len(loads), len(design.outcomes)))
    xx[query, load, load] = mixed["scatter"]
    xy[query, load] = outcomes_of(mixed, design)
    clusters, rows = contrasts["query"].nunique(), int(contrasts["searches"].sum())
    found = CrossProducts(loads, list(design.outcomes), xx, xy, clusters, rows, True).solve()
    # A load may be served on only a query or two, and errors clustered by query are then near 0.
    weights = dict(zip(loads, np.diagonal(xx, axis1=1, axis2=2).T, strict=True))
    return [c if _is_spread(weights[c.regressor]) else replace(c, std_error=None) for c in found]


def _is_spread(weights: Floats) -> bool:
    """Returns whether the weights rest on enough queries, by Kish's effective count.

    In that count, one busy query among many rare ones is about one.
    """
    return bool(weights.sum() ** 2 >= _FEWEST_QUERIES * (weights**2).sum())
