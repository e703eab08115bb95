"""What stays true of each query: its volume, segment, levels and response to the ad load.

Arrays have a row for each recurring query, by rank, and a last row for all the rare ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from elaal.market import paper
from elaal.market.chance import around_one, stream
from elaal.market.names import is_brand
from elaal.market.shape import MarketShape

Floats = NDArray[np.float64]

MOST_CONVERSION = 0.97
_ZIPF_EXPONENT, _ZIPF_OFFSET = 1.1, 8
_ALWAYS_LOW = 12
_MANY_BIDDERS = 10**6
_BRAND_ON_SHARE = 0.2
# The paper gives no spreads. These make its policy earn about what it did when deployed.
_CONVERSION_SPREAD, _REVENUE_SPREAD, _PRICE_SPREAD = 0.22, 0.6, 0.35
_CONVERSION_GROWTH_SPREAD, _REVENUE_GROWTH_SPREAD = 0.09, 0.35


@dataclass(frozen=True)
class Catalogue:
    search_share: Floats
    segment: NDArray[np.int64]
    """An index into `paper.SEGMENTS`."""
    conversion: Floats
    """The conversions per search with one ad. `revenue` is also per search with one ad."""
    revenue: Floats
    conversion_growth: Floats
    """The logarithm of the ratio of six ads to one, as is `revenue_growth`."""
    revenue_growth: Floats
    bend: Floats
    """How early in the range of loads the response comes: 1 is typical."""
    price: Floats
    bidders: NDArray[np.int64]
    brand_on_share: Floats
    """The share of the time in which the query's brand advertises."""
    brand_strength: Floats
    """What its ad then adds, as a multiple of the paper's mean effect."""


def draw_catalogue(shape: MarketShape) -> Catalogue:
    random = stream(shape.seed, "catalogue")
    size = shape.recurring_queries + 1
    ranks = np.arange(size)
    volume = (ranks[:-1] + float(_ZIPF_OFFSET)) ** -_ZIPF_EXPONENT
    share = np.append(volume / volume.sum() * (1 - shape.rare_share), shape.rare_share)
    segment = _draw_segments(random, share)
    recurs = ranks < shape.recurring_queries

    def varied(spread: float) -> Floats:
        return np.where(recurs, around_one(random, spread, size), 1.0)

    conversion, conversion_growth = _fit_to_segments(
        [s.conversion for s in paper.SEGMENTS],
        np.minimum(varied(_CONVERSION_SPREAD), 1.2),
        varied(_CONVERSION_GROWTH_SPREAD),
        share,
        segment,
    )
    revenue, revenue_growth = _fit_to_segments(
        [s.revenue for s in paper.SEGMENTS],
        np.minimum(varied(_REVENUE_SPREAD), 2.5),
        varied(_REVENUE_GROWTH_SPREAD),
        share,
        segment,
    )
    may_advertise = is_brand(ranks) & recurs & (ranks >= _ALWAYS_LOW) & (ranks < 3000)
    switches = may_advertise & (segment == 0) & (random.random(size) < 0.45)
    always_on = may_advertise & (segment == 2)
    thin = np.searchsorted(np.cumsum(list(paper.THIN_AUCTIONS.values())), random.random(size) / 2)
    bidders = np.array([*paper.THIN_AUCTIONS, _MANY_BIDDERS])[thin]
    return Catalogue(
        search_share=share,
        segment=segment,
        conversion=conversion,
        revenue=revenue,
        conversion_growth=conversion_growth,
        revenue_growth=revenue_growth,
        bend=varied(0.3),
        price=np.array([s.price for s in paper.SEGMENTS])[segment] * varied(_PRICE_SPREAD),
        bidders=np.where(recurs & (ranks >= 50), bidders, _MANY_BIDDERS),
        brand_on_share=switches * _BRAND_ON_SHARE + always_on,
        brand_strength=switches * np.minimum(varied(0.3), 1.5),
    )


def _draw_segments(random: np.random.Generator, share: Floats) -> NDArray[np.int64]:
    """Draws each query's segment, so that each segment has its share of searches.

    As in the paper, the largest queries sell few ads.
    """
    segment = np.zeros(len(share), dtype=np.int64)
    segment[-1] = paper.SEGMENTS.index(paper.OTHER)
    free = random.permutation(np.arange(min(_ALWAYS_LOW, len(share) - 1), len(share) - 1))
    for wanted in (paper.HIGH, paper.MEDIUM, paper.OTHER):
        index = paper.SEGMENTS.index(wanted)
        if wanted is paper.OTHER:
            free = free[np.argsort(-free * around_one(random, 1.5, len(free)))]
        missing = wanted.search_share - share[segment == index].sum()
        taken = np.cumsum(share[free]) - share[free] / 2 < missing
        segment[free[taken]], free = index, free[~taken]
    return segment


def _fit_to_segments(
    targets: list[tuple[float, float]],
    level: Floats,
    growth: Floats,
    share: Floats,
    segment: NDArray[np.int64],
) -> tuple[Floats, Floats]:
    """Rescales level and growth so that each segment's mean, at one ad and six, is its target."""

    def segment_mean(values: Floats) -> Floats:
        return np.bincount(segment, share * values)[segment] / np.bincount(segment, share)[segment]

    one_ad, six_ads = np.array(targets)[segment].T
    level = level * one_ad / segment_mean(level)
    return level, np.log(growth * six_ads / segment_mean(level * growth))
