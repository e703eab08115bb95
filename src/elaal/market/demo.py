"""The small market behind `elaal demo`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from elaal.market.logs import OUTCOMES_PREFIX, LogLayout, WrittenLogs, write_brands, write_logs
from elaal.market.outcomes import Delay
from elaal.market.shape import MarketShape
from elaal.settings import Settings
from elaal_client.rules import Rule
from elaal_client.table import Table

DAYS = 14
# Few queries, so that there is enough to learn of each at a sixtieth of the paper's traffic.
SHAPE = MarketShape(seed=1, searches_per_hour=2_500, recurring_queries=200, rare_share=0.05)
_MEDIAN_DELAY_HOURS = 0.5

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


def fill(
    logs_folder: Path, brands_file: Path, settings: Settings, end_hour: int, rules: Sequence[Rule]
) -> WrittenLogs:
    """Writes the two weeks before `end_hour`, as the policies of `settings` would serve them."""
    write_brands(brands_file, SHAPE)
    span = range(end_hour - 24 * DAYS, end_hour)
    return write_logs(logs_folder, settings, span, SHAPE, _layout(settings), rules=rules)


def extend(logs_folder: Path, settings: Settings, span: range, live: Table | None) -> WrittenLogs:
    """Writes more hours of the same market, served from the published table if there is one."""
    rules = live.rules if live else ()
    layout = replace(_layout(settings), continues=True)
    return write_logs(logs_folder, settings, span, SHAPE, layout, live or {}, rules)


def _layout(settings: Settings) -> LogLayout:
    """Returns the layout of the demo's logs.

    In a home without a source of outcomes, they go in the searches' rows.
    """
    delay = Delay(_MEDIAN_DELAY_HOURS, settings.logs.attribution_hours)
    return LogLayout(
        hours_per_file=4 * 24,
        hours_per_table=6,
        delay=delay if settings.has_outcome_source else None,
    )
