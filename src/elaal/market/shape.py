"""What tells one simulated market from another."""

from dataclasses import dataclass
from typing import Literal

from elaal.market import paper


@dataclass(frozen=True)
class MarketShape:
    """The parameters of a simulated market.

    The defaults are the paper's market. The fields from `effect` on build harder ones.
    """

    seed: int = 0
    searches_per_hour: float = paper.SEARCHES_PER_HOUR
    recurring_queries: int = 20_000
    """The number of recurring queries, at most 20,000.

    Other searches go to ten million rare ones.
    """
    rare_share: float = 0.22
    effect: float = 1.0
    """The scale of every effect of the ad load: at 0 all loads earn the same."""
    roughness: float = 0.0
    """The spread of a bump in the conversion rate, drawn anew for every query and load."""
    unrelated: bool = False
    """Whether curves are dealt out at random, so that a query's level says nothing of its curve."""
    shift_hours: int | None = None
    """The hours between shifts, at which every query takes another's curve, all at once."""
    heavy_share: float = 0.0
    """The share of visits that one user in 225 makes, half of the time for one query of theirs."""
    ad_aversion: float = 0.0
    """The chance, for each ad, that a search is the last of its visit because of the ads."""
    paid_by_click: bool = False
    """Whether the same revenue comes in twenty times as many payments, which need no install."""
    expected_revenue: Literal["clicks", "predictions"] | None = None
    """What the logs hold in that column: priced clicks, or a prediction for every search."""
    garbled_from: int | None = None
    """From this hour on, each query logs another's expected revenue, in other units."""


PAPER = MarketShape()
