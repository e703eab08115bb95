"""The hourly report's headline."""

from datetime import date

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.verdict.comparability import Comparability
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.headline import window_effects
from elaal.report.hourly import hourly_page
from elaal.settings import Settings
from tests.evidence.made_up import sums
from tests.support import T

HOLD_OUT = {"challenger": {"name": "HOLD", "share": 0.45, "policy": {"name": "fixed"}}}


def headline(policy):
    """The policy earns a tenth more revenue than the hold-out, for 5% of its conversions."""
    design = Design.on(date.max, Settings(cohorts=HOLD_OUT, policy=policy))
    cohorts = {"LAAL": sums(20_000, 0.95, 11, 0.1, 1), "HOLD": sums(20_000, 1, 10, 0.1, 1)}
    results = Results()
    results.collect("it", window_effects(Comparisons.among(cohorts, design, by_totals=False)))
    about = {"withheld": "", "warnings": [], "notes": [], "is_simulated": False}
    return hourly_page(results, design, (T, T), comparability=Comparability(), **about).verdict


def test_a_goal_is_not_judged_by_the_weight_that_it_replaces():
    assert "LAAL earned less reward than HOLD" in headline({})
    goal = {"name": "pooled", "goal": {"max_conversion_loss": 0.06}}
    assert "LAAL earned more revenue than HOLD" in headline(goal)
