"""The small markets behind `elaal demo`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from elaal.market import logs
from elaal.market.files import OUTCOMES_PREFIX, LogLayout, WrittenLogs
from elaal.market.outcomes import Delay
from elaal.market.retail import logs as retail_logs
from elaal.market.retail.campaigns import Budgets
from elaal.market.retail.categories import CATEGORIES
from elaal.market.retail.truth import REWARD, TIE_BREAK, ShopShape
from elaal.market.shape import MarketShape
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

DAYS = 14
# Few queries, so that there is enough to learn of each at a sixtieth of the paper's traffic.
SHAPE = MarketShape(seed=1, searches_per_hour=2_500, recurring_queries=200, rare_share=0.05)
# Ads earn more, harm more and orders vary less than in the usual shop, so two weeks give a verdict.
_CATEGORIES = tuple(
    category._replace(
        order_loss=2.5 * category.order_loss,
        click_price=3.5 * category.click_price,
        basket=min(category.basket, 120),
        basket_spread=0.5,
    )
    for category in CATEGORIES
)
SHOP = ShopShape(
    seed=1,
    searches_per_hour=3_000,
    recurring_queries=300,
    categories=_CATEGORIES,
    budgets=Budgets(),
)

SETTINGS = f"""\
# The demo's settings. All others have their defaults, which `elaal init` lists in a new folder.

policy:
  name: pooled              # shares evidence between queries; laal is the paper's rule

cohorts:
  # Half of the adaptive users stay on one fixed load, which is the quickest proof of the gain.
  challenger: {{name: HOLDOUT, share: 0.45, policy: {{name: fixed, default_ad_load: 4}}}}

sources:
  # Installs and their charges are logged when they happen, apart from their searches.
  installs: {{url: logs/{OUTCOMES_PREFIX}*, holds: outcomes}}
"""
RULES = """\
query,match,min_ad_load,max_ad_load,until,note
baby monitor,word,,0,,no ads beside child safety apps
vpn,word,,2,,few ads where they are often mistaken for results
vozzulo,exact,1,1,,our own app
"""

_SHOP_SETTINGS = f"""\
# The demo's settings. All others have their defaults, which `elaal init` lists in a new folder.

currency: EUR

metrics:
  order_value: {{money: true, reward_label: commission}}
  clicks: {{}}

dimensions: [category, platform, country]

policy:
  name: pooled              # shares evidence between queries; laal is the paper's rule
  # The shop's profit is its ad revenue, and a commission on orders.
  reward: {{revenue: {REWARD["revenue"]}, order_value: {REWARD["order_value"]}}}
  tie_break: {TIE_BREAK}
  default_ad_load: 3

cohorts:
  # Half of the adaptive users stay on one fixed load, which is the quickest proof of the gain.
  challenger: {{name: HOLDOUT, share: 0.45, policy: {{name: fixed, default_ad_load: 3}}}}

sources:
  # Orders name a user and no search, so each goes to that user's latest search.
  orders: {{url: logs/{OUTCOMES_PREFIX}*, holds: outcomes}}
"""


@dataclass(frozen=True)
class Demo:
    settings: str
    rules: str
    """The content of `rules.csv`, or empty for none."""
    shape: Any
    write_logs: Callable[..., WrittenLogs]
    median_delay_hours: float

    def fill(
        self, folder: Path, settings: Settings, end_hour: int, rules: Sequence[Rule]
    ) -> WrittenLogs:
        """Writes the two weeks before `end_hour`, as the home's policies would serve them."""
        span = range(end_hour - 24 * DAYS, end_hour)
        return self.write_logs(
            folder, settings, span, self.shape, self._layout(settings), rules=rules
        )

    def extend(
        self, folder: Path, settings: Settings, span: range, live: Table | None
    ) -> WrittenLogs:
        """Writes more hours of the same market, served from the published table if there is one."""
        layout, rules = replace(self._layout(settings), continues=True), live.rules if live else ()
        return self.write_logs(folder, settings, span, self.shape, layout, live or {}, rules)

    def _layout(self, settings: Settings) -> LogLayout:
        """Returns the logs' layout. Without a source of outcomes, installs go in their rows."""
        delay = Delay(self.median_delay_hours, settings.logs.attribution_hours)
        return LogLayout(
            hours_per_file=4 * 24,
            hours_per_table=6,
            delay=delay if settings.has_outcome_source else None,
        )


DEMOS: Mapping[str, Demo] = {
    "paper": Demo(SETTINGS, RULES, SHAPE, logs.write_logs, 0.5),
    "retail": Demo(
        _SHOP_SETTINGS, "", SHOP, retail_logs.write_logs, retail_logs.MEDIAN_DELAY_HOURS
    ),
}
