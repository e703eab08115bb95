"""How many hours at the right edge of a chart still lack outcomes."""

import pandas as pd

from elaal.console.tab.week import charts
from elaal.home import Home
from elaal.metrics import CONVERSION
from elaal.quality.feed.gate import Past
from elaal.runs.memory import RunMemory
from elaal.runs.trend import Trend, arriving_hours
from elaal.settings import Settings

END = 100
TOTALS = pd.DataFrame(
    {"search_hour": range(END), "arm": 1, "searches": 1000}
    | {"conversions": 100, "conversions_squared": 100, "most_conversions": 1}
)


def test_incomplete_hours_are_known_by_the_outcomes_delays_or_by_earlier_runs():
    def arriving(delays=None, **past):
        return arriving_hours(TOTALS, delays, Past(**past), CONVERSION, END)

    delays = pd.DataFrame(
        {"search_hour": hour, "delay_hours": delay, "outcomes": count, CONVERSION.column: count}
        for hour in range(END)
        for delay, count in enumerate([50, 30, 10, 8, 2])
    )
    assert (arriving(), arriving(delays)) == (0, 3)
    assert arriving(observations={90: {89: 0.05, 88: 0.08, 87: 0.1}}) == 2


def test_only_the_charts_of_such_metrics_say_so(tmp_path):
    rates = {name: {END - 1: 0.1} for name in ("conversions", "revenue")}
    trend = Trend(end=END, per_search=rates, arriving_hours={"conversions": 3, "revenue": 0})

    *_, conversions, revenue = charts(Home(tmp_path), Settings(), trend, RunMemory())

    assert "last 3 hours are still arriving" in conversions.caveat
    assert ([own[:3] for own in conversions.annotations], revenue.caveat) == (
        [("arriving", END - 3, END)],
        None,
    )
