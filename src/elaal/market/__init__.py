"""Seeded search markets whose true rewards are known.

The modules here are the paper's market, and what `retail` shares with it. That market is an app
store, calibrated to the tables of Rashid and Yoganarasimhan in `paper`. A query's *level* is how
much it earns per search, and its *curve* is how that changes with the ad load. By default:

- 20,000 queries recur, and the top 2,000 make 61% of all searches. Ten million rare queries share
  22% of the searches.
- A query is in the paper's low, medium or high segment, or in none. Each group has the share of
  searches, the levels and the response to ads that the paper gives.
- From one ad to six, revenue rises 43% and conversions fall 5%, because the market is built to
  match the paper. Some slots find no bidder, so a load of six shows 5.88 ads on average.
- Payments are rare, large and log-normal. They are in the paper's currency, which suits a
  `revenue_weight` of 0.01.
- Over 200 brands start and stop advertising, in spells of 4 to 10 days. Each query's level swings
  over days, and its curve over weeks.
- Users return, differ in how readily they install, and get their cohort from the same hash as in
  serving.
- In logs, 5% of installs are up to six hours late, and the row is then sent again with the install.
  With a `Delay`, every install is an outcome of its own instead. That delay is the same for every
  query and load.

The paper does not say how much queries differ within a segment. We chose those differences so that
`laal` gains about as much as it did in the paper's deployment. Users search no more or less for
seeing more ads, advertisers do not respond to the policy, and all rare queries share one curve.
"""

from elaal.market.files import FILE_PREFIX, OUTCOMES_PREFIX, LogLayout, WrittenLogs
from elaal.market.logs import write_brands, write_logs
from elaal.market.outcomes import Delay
from elaal.market.shape import MarketShape

__all__ = [
    "FILE_PREFIX",
    "OUTCOMES_PREFIX",
    "Delay",
    "LogLayout",
    "MarketShape",
    "WrittenLogs",
    "write_brands",
    "write_logs",
]
