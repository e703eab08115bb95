"""How cohorts are named and placed, alike on every page."""

from collections.abc import Iterable, Sequence

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.report import charts
from elaal.report.charts import Point, Role
from elaal.report.page import Figure
from elaal.report.words import counted
from elaal.settings.cohorts import ALL_COHORTS

_LARGE = (620, 330)


def label(name: str, design: Design) -> str:
    if name in design.loads:
        return f"{name} ({counted(design.loads[name], 'ad')})"
    kind = {design.adaptive: "adaptive", ALL_COHORTS: "all cohorts"}.get(name, "retired")
    return f"{name} ({kind})"


def role(name: str, design: Design) -> Role:
    return "static" if name in design.loads else "adaptive" if name == design.adaptive else "other"


def labelled(estimates: Iterable[Estimate], design: Design) -> list[tuple[str, Role, Estimate]]:
    return [(label(e.term, design), role(e.term, design), e) for e in estimates]


def points(estimates: Sequence[Estimate], design: Design) -> list[Point]:
    """Pairs each cohort's conversions with its revenue."""
    revenue = {e.term: e for e in estimates if e.outcome == "revenue"}
    return [
        Point(e.term, role(e.term, design), e, revenue[e.term])
        for e in estimates
        if e.outcome == "conversion"
    ]


def main_frontier(
    policies: Sequence[Point], unit: str, iso_reward: tuple[float, float] | None
) -> Figure:
    """Without revenue there is no trade-off to draw, so conversions stand alone."""
    if any(policy.revenue.estimate for policy in policies):
        chart = charts.frontier(policies, unit, iso_reward=iso_reward, size=_LARGE)
        return Figure(f"Revenue against conversions, {unit}", chart)
    rows = [(policy.label, policy.role, policy.conversion) for policy in policies]
    chart = charts.intervals(rows, f"Conversions {unit}", reference=None)
    return Figure("Conversions alone, since there is no revenue", chart)
