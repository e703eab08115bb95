"""The figures of Rashid and Yoganarasimhan's app store, to which the market is calibrated."""

from typing import NamedTuple

SEARCHES_PER_HOUR = 147_000
LOADS = (1, 2, 3, 4, 5, 6)

# The first experiment, by ad load.
REVENUE_PER_USER = (35.72, 41.61, 44.54, 46.39, 49.47, 51.18)
CONVERSIONS_PER_USER = (3.192, 3.146, 3.129, 3.096, 3.059, 3.027)
CONTROL_SEARCHES_PER_USER = 5.14


class Segment(NamedTuple):
    """Means per search with one ad and with six, and the mean revenue of a paid install."""

    search_share: float
    revenue: tuple[float, float]
    conversion: tuple[float, float]
    price: float


LOW = Segment(0.468, (3.368, 3.113), (0.547, 0.514), 1140)
MEDIUM = Segment(0.069, (16.21, 21.04), (0.763, 0.703), 840)
HIGH = Segment(0.059, (62.74, 95.63), (0.781, 0.729), 415)
# Outside the three segments: levels from their shares, growth from the low-volume queries.
OTHER = Segment(0.404, (1.82, 2.70), (0.579, 0.563), 770)
SEGMENTS = (LOW, MEDIUM, HIGH, OTHER)

# What a brand's own ad adds to a search for it, with one ad and with six.
BRAND_REVENUE = (93.05, 140.03)
BRAND_CONVERSION = 0.11

# The share of searches with only so many bidders, from the realised loads 3.99, 4.94 and 5.88.
THIN_AUCTIONS = {3: 0.01, 4: 0.04, 5: 0.01}
