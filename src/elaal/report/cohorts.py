"""How cohorts are named and placed, alike on every page."""

from collections.abc import Iterable, Sequence

from elaal.evidence.design import Design
from elaal.evidence.estimate import OUTCOMES, Estimate
from elaal.metrics import CONVERSION, REVENUE
from elaal.report import charts, drawing
from elaal.report.charts import Point
from elaal.report.drawing import Role
from elaal.report.page import Figure
from elaal.report.tables import outcome_name
from elaal.report.words import counted
from elaal.settings.cohorts import ALL_COHORTS


def label(name: str, design: Design) -> str:
    if name in design.loads:
        return f"{name} ({counted(design.loads[name], 'ad')})"
    if name == design.challenger and design.hold_out_load is not None:
        return f"{name} (always {counted(design.hold_out_load, 'ad')})"
    kinds = {
        design.adaptive: "adaptive",
        design.challenger: "challenger",
        ALL_COHORTS: "all cohorts",
    }
    return f"{name} ({kinds.get(name, 'retired')})"


def role(name: str, design: Design) -> Role:
    of_challenger: Role = "challenger" if design.hold_out_load is None else "hold-out"
    roles: dict[str | None, Role] = {design.adaptive: "adaptive", design.challenger: of_challenger}
    return "static" if name in design.loads else roles.get(name, "other")


def shown(estimates: Sequence[Estimate], design: Design) -> list[Estimate]:
    """Drops the row of all cohorts together where no policy ran, since it is named for one."""
    has_policy = any(estimate.term in design.adaptive_names for estimate in estimates)
    return [estimate for estimate in estimates if has_policy or estimate.term != ALL_COHORTS]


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


def comparable(totals: Sequence[Estimate], design: Design) -> list[Estimate]:
    """Returns the IPW totals, without the plain total unless it too covers every user."""
    return [e for e in shown(totals, design) if design.assigned_share == 1 or e.term != ALL_COHORTS]


def leading_reward(levels: Sequence[Estimate], design: Design) -> tuple[float, float] | None:
    """Returns the best fixed load's reward and the revenue weight, for its iso-reward line.

    Both are in conversions. A reward that has none, or has other metrics, has no such line.
    """
    weights = design.weights("reward")
    fixed = [e.estimate for e in levels if e.outcome == "reward" and e.term in design.loads]
    if not fixed or weights.get(CONVERSION, 0) <= 0 or any(m.is_declared for m in weights):
        return None
    return max(fixed) / weights[CONVERSION], weights.get(REVENUE, 0) / weights[CONVERSION]


def effect_figures(effects: Sequence[Estimate], design: Design, unit: str) -> list[Figure]:
    """Returns a figure for each of the main outcomes that is not 0 throughout."""
    shown = dict.fromkeys(("reward", *OUTCOMES, *design.weights("reward")))
    by_outcome = {outcome_name(o): [e for e in effects if e.outcome == o] for o in shown}
    return [
        Figure(name, charts.intervals(labelled(own, design), f"{name} {unit}"))
        for name, own in by_outcome.items()
        if any(effect.estimate for effect in own)
    ]


def how_to_read(policies: Sequence[Point], iso_reward: tuple[float, float] | None) -> str:
    chance = "Where bars overlap, the order may be chance."
    if not _have_revenue(policies):
        return f"Further right is better. {chance}"
    if not iso_reward:
        return f"Up and to the right is better. For the reward, see the table. {chance}"
    return (
        "Up and to the right is better. Every point on the dashed line has the reward of the best "
        f"fixed load. {chance}"
    )


def main_frontier(
    policies: Sequence[Point], unit: str, iso_reward: tuple[float, float] | None
) -> Figure:
    """Returns the frontier's figure, or one of conversions alone where there is no revenue."""
    if _have_revenue(policies):
        chart = drawing.responsive(
            lambda size: charts.frontier(policies, unit, iso_reward=iso_reward, size=size)
        )
        return Figure(f"Revenue against conversions, {unit}", chart)
    rows = [(policy.label, policy.role, policy.conversion) for policy in policies]
    chart = charts.intervals(rows, f"Conversions {unit}", reference=None)
    return Figure("Conversions alone, since there is no revenue", chart)


def _have_revenue(policies: Sequence[Point]) -> bool:
    return any(policy.revenue.estimate for policy in policies)
