"""The calibration in words, for the terminal and for the page."""

from collections.abc import Iterator
from math import hypot

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate, Results
from elaal.evidence.paper.calibration import suggested_weight
from elaal.evidence.verdict.comparability import Comparability
from elaal.report.tables import amount_styles
from elaal.report.words import counted, interval, number


def advice(results: Results, design: Design, comparability: Comparability) -> Iterator[str]:
    if comparability.fault:
        yield f"The cohorts cannot be compared, so nothing is suggested. {comparability.fault}"
        results = Results()
    if comparability.returning:
        yield (
            "The load affects who comes back. These suggestions rest on the users and searches "
            "that were seen, and so leave that effect out."
        )
    suggested = suggested_weight(results)
    if weight := results.find("revenue_weight"):
        yield (
            f"policy.revenue_weight: {suggested:g} (interval {interval(weight)}; now "
            f"{design.policy.revenue_weight:g}). Across the fixed loads, one conversion is "
            f"given up for every {number(1 / weight.estimate)} of revenue."
        )
    elif design.policy.reward is None:
        yield f"policy.revenue_weight: no suggestion (now {design.policy.revenue_weight:g})."
    best = results.find("default_ad_load", outcome="ad_load", group="current")
    if not best:
        yield f"policy.default_ad_load: no suggestion (now {design.policy.default_ad_load})."
        return
    rewards = results.select("default_ad_load", outcome="reward", group="current")
    leader = next(reward for reward in rewards if reward.term == best.term)
    close = [design.loads[e.term] for e in rewards if e is not leader and not _trails(e, leader)]
    basis = "By policy.reward" if design.policy.reward else "At today's revenue weight"
    style = amount_styles(design)["reward"]
    text = (
        f"policy.default_ad_load: {best.estimate} (now {design.policy.default_ad_load}). "
        f"{basis} it earned the most on low-volume queries: "
        f"{style(leader.estimate)} a search, over {counted(leader.n or 0, 'search', 'searches')}."
    )
    if close:
        text += f" Its lead over {', '.join(map(str, close))} may be chance."
    other = results.find("default_ad_load", outcome="ad_load", group="suggested")
    if other and other.estimate != best.estimate:
        text += f" If you take the suggested weight, take {other.estimate} instead."
    yield text


def _trails(other: Estimate, leader: Estimate) -> bool:
    if other.std_error is None or leader.std_error is None:
        return False
    gap = Estimate("default_ad_load", "reward", other.term, leader.estimate - other.estimate)
    return gap.with_error(hypot(other.std_error, leader.std_error)).side_of(0) > 0
