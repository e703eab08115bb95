"""A goal's figures in words. A `goal` is an entry of `runs.kept.goals.kept_goals`."""

from typing import Any, NamedTuple


class Precision(NamedTuple):
    """How far a trial's interval for the loss of conversions would reach to either side."""

    searches_a_day: int
    days: int
    today: float
    at_even_shares: float


def goal_sentences(goal: dict[str, Any]) -> list[str]:
    """Describes the goal, the weight arrived at, and what is expected beside what was measured."""
    unmet = (
        ""
        if goal["is_met"]
        else " That cannot be met, so this table comes as close to it as it can."
    )
    stated = f"{_limits(goal).capitalize()}.{unmet}"
    return [stated, _weight(goal), _loss(goal), *_margin(goal), _load(goal)]


def unverified(cohort: str, most_loss: float, control_load: int, precision: Precision) -> str:
    searches, days, today, at_even_shares = precision
    remedy = "No shares can verify a goal this small."
    if at_even_shares <= most_loss:
        remedy = (
            f"To verify it, put half of those users on the control's load of {control_load}, in a "
            f"larger control or a hold-out. That would give ±{at_even_shares:.2%}."
        )
    return (
        f"The traffic is too low to verify the goal of {cohort}, which is to lose at most "
        f"{100 * most_loss:g}% of conversions, so the policy leaves a safety margin. You need not "
        f"act on this. At {searches:,} searches a day, comparing {cohort} with the control for "
        f"{days} days measures the loss only to ±{today:.2%}. {remedy}"
    )


def shortfall(cohort: str, goal: dict[str, Any]) -> str:
    loss = goal["expected_conversion_loss"]
    expected = "" if loss is None else f" and to lose {loss:z.2%} of conversions"
    return (
        f"The goal of {cohort} cannot be met: {_limits(goal)}. It gets the table that comes "
        f"closest, which is expected to show {goal['expected_mean_ad_load']:.2f} ads a "
        f"search{expected}. Loosen the goal or the rules, or add a static cohort with fewer ads."
    )


def _limits(goal: dict[str, Any]) -> str:
    loss, load = goal["max_conversion_loss"], goal["max_mean_ad_load"]
    limits = [] if loss is None else [f"lose at most {100 * loss:g}% of the control's conversions"]
    limits += [] if load is None else [f"show at most {load:g} ads a search on average"]
    return " and ".join(limits)


def _weight(goal: dict[str, Any]) -> str:
    if (price := goal.get("conversion_price")) is not None:
        if not price:
            return (
                "The table with the most reward already keeps the goal, so the reward alone "
                "decides."
            )
        return f"To keep the goal, the policy adds {price:.3g} to the reward for each conversion."
    if goal["expected_conversion_loss"] is None:
        return "There is no revenue weight until loads can be compared."
    if (weight := goal["revenue_weight"]) is None:
        return "The table with the most revenue already keeps the goal, so revenue alone decides."
    if goal["max_conversion_loss"] is None:
        return f"The revenue weight is {weight:.3g}, as set."
    return f"The revenue weight arrived at is {weight:.3g}."


def _loss(goal: dict[str, Any]) -> str:
    loss, measured = goal["expected_conversion_loss"], goal["measured_conversion_loss"]
    unknown = "unknown until two loads are tried and a search has converted"
    expected = unknown if loss is None else f"{_lost(loss)} expected"
    if measured is None:
        return f"Conversions: {expected}; none measured yet."
    return (
        f"Conversions: {expected}; {_lost(measured)} measured in the last "
        f"{goal['measured_hours']} hours (standard error {goal['measured_std_error']:.2%})."
    )


def _lost(share: float) -> str:
    return f"a {'gain' if round(share, 4) < 0 else 'loss'} of {abs(share):.2%}"


def _margin(goal: dict[str, Any]) -> list[str]:
    # An earlier release kept no margin, and a small one would be printed as 0.
    if round(margin := goal.get("margin", 0), 4) <= 0 or goal["expected_conversion_loss"] is None:
        return []
    trend = goal["trend"]
    return [
        f"The table leaves {margin:.2%} more as a margin for error: each further ad seems to cost "
        f"{trend['loss_per_ad']:.2%} of conversions (standard error {trend['std_error']:.2%})."
    ]


def _load(goal: dict[str, Any]) -> str:
    served = goal["measured_mean_ad_load"]
    measured = "none measured yet" if served is None else f"{served:.2f} measured"
    return f"Mean ad load: {goal['expected_mean_ad_load']:.2f} expected; {measured}."
