import pandas as pd
import pytest

from elaal.quality.health import traffic_warnings
from elaal.settings import Settings

_FAULTS = ["disputed_searches", "searches_with_inferred_arm", "searches_without_query"]


@pytest.mark.parametrize(
    ("conversions", "revenue", "remedy"),
    [(50, 1, "`elaal calibrate` suggests"), (50, 0, "no revenue at all"), (0, 9, "no conversions")],
)
def test_calibration_is_recommended_only_where_it_can_help(conversions, revenue, remedy):
    row = {"search_hour": 0, "cohort": "C", "arm": 1, "searches": 100} | dict.fromkeys(_FAULTS, 0)
    traffic = pd.DataFrame([row | {"conversions": conversions, "revenue": revenue}])
    *_, warning = traffic_warnings(traffic, range(1), Settings())
    assert remedy in warning
    assert ("calibrate" in warning) == bool(conversions and revenue)
