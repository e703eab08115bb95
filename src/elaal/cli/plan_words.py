"""A plan in words: first go or no-go, then the figures behind it, and after a go the settings."""

import json
from collections.abc import Iterator

import yaml

from elaal.cli.common import print_table, say
from elaal.evidence.estimate import Estimate
from elaal.evidence.verdict.planning import WEEKS, Decision
from elaal.jobs.analysis.plan import Plan
from elaal.metrics import REVENUE
from elaal.policy.base import policy_of
from elaal.report.full.amounts import always, name_of, plain
from elaal.report.words import Style, change, duration, interval, percent, whole

_MARKETS = {
    "paper": "the simulated app store of the paper",
    "retail": "a simulated shop, whose reward is ad revenue and a commission of 12%",
}
_DAYS_IN_A_MONTH = 30
_HORIZON = WEEKS[-1]


def print_plan(plan: Plan) -> None:
    for line in (*plan.basis.notes, *decision(plan), "", *_expectations(plan)):
        say(line)
    _print_costs(plan)
    _print_least_lifts(plan)
    if plan.decision == Decision.WITHIN_REACH and plan.basis.levels and not plan.keeps_shares:
        for line in ("", *_settings(plan)):
            say(line)


def decision(plan: Plan) -> Iterator[str]:
    """Yields go or no-go with its reason, and then what to do or what would change it."""
    outcome, subject = name_of(plan.objective), plan.trial.pair.subject
    match plan.decision:
        case Decision.FAULT:
            yield f"No-go until this is fixed: {plan.basis.fault}"
        case Decision.TOO_FEW_LOGS if plan.basis.market:
            yield (
                "This home has no logs, so every figure below is simulated. The figures describe "
                f"{_MARKETS[plan.basis.market]}. Yours may be very different."
            )
            yield (
                "For a go or no-go on your own traffic, run `elaal run` on a week of your logs, "
                "and plan again. Logs from before elaal will do, and `elaal check` shows how they "
                "would be read."
            )
        case Decision.TOO_FEW_LOGS:
            yield f"No-go for now: the logs have too few users for a plan, or no {outcome}."
            yield "To change that, run `elaal run` on a week of your logs, and plan again."
        case Decision.LOSS:
            yield f"No-go: {subject} clearly earns less {outcome} than {_baseline(plan)}."
            yield _other_policies(plan)
        case Decision.SHOWN:
            yield f"Go: the trial has already proven a lift in {outcome}. See `elaal report`."
        case Decision.WITHIN_REACH:
            yield f"Go: {_reach(plan)}. {_target(plan)}"
            yield _next_step(plan)
        case Decision.OUT_OF_REACH:
            yield f"No-go: {_reach(plan)}. {_target(plan)}"
            if plan.is_under_way and plan.days and plan.days <= 7 * _HORIZON:
                yield (
                    "The trial under way may still be worth finishing. If the "
                    f"{change(plan.supposed_lift)} seen so far is true, it will have its verdict "
                    f"in {duration(plan.days)}."
                )
            yield "Any one of these would make it a go:"
            yield from (f"- {remedy}" for remedy in _remedies(plan))


def _reach(plan: Plan) -> str:
    least = _least(plan.least_lifts[plan.objective][_HORIZON])
    weeks = f"{_HORIZON}{' more' * plan.is_under_way} weeks"
    return f"the smallest lift in {name_of(plan.objective)} that {weeks} can prove is {least}"


def _target(plan: Plan) -> str:
    target = change(plan.target)
    if plan.measured and plan.target == plan.measured.ci_high:
        return f"The logs show that your lift is {target} at most."
    if plan.lift is not None:
        return f"You plan for {target}." if plan.given_lift else f"The logs show {target}."
    return f"Your lift is not known yet, so this plan assumes {target}."


def _next_step(plan: Plan) -> str:
    if not plan.basis.levels:
        return "First serve the static cohorts for a week or two, and then plan again."
    if plan.keeps_shares:
        return "Keep today's shares, which already give the quickest verdict."
    return "The settings for the trial are at the end."


def _other_policies(plan: Plan) -> str:
    text = "Another policy or other settings may do better. Try them with `elaal replay`."
    if policy_of(plan.basis.design.policy_of(plan.trial.pair.subject)).follows_the_paper:
        return (
            f"{text} With little traffic, pooled does better than laal: set policy.name to pooled."
        )
    return text


def _remedies(plan: Plan) -> Iterator[str]:
    least = {outcome: own[_HORIZON] for outcome, own in plan.least_lifts.items()}
    needed = whole(float(f"{plan.searches_needed:.2g}"))
    yield f"More traffic: about {needed} searches a day."
    ceiling = plan.measured.ci_high if plan.measured else None
    if least[plan.objective] < min(1, ceiling or 1):
        yield (
            f"A larger lift: if you have reason to expect {_least(least[plan.objective])} or "
            "more, for example from `elaal replay`, pass that as --lift."
        )
    can_set_a_goal = plan.objective == "reward" and plan.settings.policy.reward is None
    if (
        can_set_a_goal
        and plan.trial.hold_out_load is not None
        and least.get(REVENUE, 1) <= plan.target
    ):
        yield (
            "A goal: limit the loss of conversions with policy.goal. The trial then has to prove "
            f"only a lift in ad revenue, where {_HORIZON} weeks can prove "
            f"{_least(least[REVENUE])}."
        )
    yield f"A longer trial: to prove {change(plan.target)}, allow {duration(plan.days_needed)}."


def _expectations(plan: Plan) -> Iterator[str]:
    source = {"given": "as given", "logs": "from the logs"}.get(
        plan.sources["searches_per_day"] or "", "as in the paper; pass --searches-per-day for yours"
    )
    yield f"Traffic: {whole(plan.searches_per_day)} searches a day ({source})."
    of_what = f"in {name_of(plan.objective)}, {plan.trial.pair.subject} over {_baseline(plan)}"
    if seen := plan.measured:
        lead = "" if seen.side_of(0) else "not clear yet. So far "
        yield f"Lift:    {lead}{change(seen.estimate)}{_within(seen, change)} {of_what}."
    elif plan.basis.lift:
        simulated = change(plan.basis.lift.estimate)
        yield f"Lift:    yours is unknown. In the simulation it is {simulated} {of_what}."
    elif plan.basis.fault:
        yield "Lift:    unknown until that is fixed."
    else:
        yield "Lift:    unknown until a trial measures it. It may be 0."
    if plan.given_lift or plan.measured:
        first, *others = _days(plan)
        yield f"Days:    {first}"
        yield from (f"         {line}" for line in others)


def _days(plan: Plan) -> Iterator[str]:
    if plan.objective not in plan.least_lifts:
        yield "unknown."
        return
    if plan.is_over:
        yield "none, since the report has its verdict."
        return
    more = " more" if plan.is_under_way else ""
    shares = "today's" if plan.keeps_shares else "the planned"
    yield (
        f"if the true lift is {change(plan.supposed_lift)}, a verdict takes "
        f"{duration(plan.days)}{more} at {shares} shares."
    )
    if duration(plan.likely_days) != duration(plan.days):
        yield (
            "Half of such trials take longer. Four in five are done in "
            f"{duration(plan.likely_days)}."
        )
    today, wait = duration(plan.days_at_current_shares), plan.basis.wait
    if not plan.follows_the_report:
        if plan.basis.searches_so_far and not plan.keeps_shares:
            yield f"At today's shares it takes {today} more."
    elif wait and not (plan.is_under_way and wait.pair == plan.trial.pair):
        yield (
            f"At today's shares, the report's next verdict is on {wait.pair.subject} against "
            f"{wait.pair.baseline}, which differ by {change(wait.difference)} so far. It will "
            f"take {today} more."
        )


def _print_costs(plan: Plan) -> None:
    basis, cohorts = plan.basis, plan.settings.cohorts
    if not basis.levels:
        say("Cost:    unknown, until the static cohorts can be compared in the logs.")
        return
    against = (
        always(cohorts.loads[basis.baseline]) if basis.baseline in cohorts.loads else "the policy"
    )
    say(
        "\nWhat the static cohorts cost the whole platform, compared with "
        f"{against}{' (simulated)' if basis.market else ''}. A minus sign means that they gain."
    )
    today, planned = plan.costs(today=True), plan.costs(today=False)
    columns = {
        "At today's shares": [percent(c.estimate) + _within(c, percent) for c in today.values()]
    }
    if basis.per_search:
        searches = _DAYS_IN_A_MONTH * plan.searches_per_day
        columns[f"In {_DAYS_IN_A_MONTH} days"] = [
            plain(outcome, basis.design)(cost.estimate * basis.per_search[outcome] * searches)
            for outcome, cost in today.items()
        ]
    if planned != today:
        columns["At the planned shares"] = [
            percent(cost.estimate) + _within(cost, percent) for cost in planned.values()
        ]
    print_table(["", *columns], zip(map(name_of, today), *columns.values(), strict=True))


def _print_least_lifts(plan: Plan) -> None:
    if not plan.least_lifts:
        return
    sides = (f"{percent(float(plan.trial.shares[name]))} in {name}" for name in plan.trial.pair)
    say(
        "\nThe smallest lift that a trial can prove, with "
        f"{' and '.join(sides)}{' (simulated)' if plan.basis.market else ''}. If the true lift is "
        "this large, four trials in five prove it."
    )
    print_table(
        ["", *(f"{weeks}{' more' * plan.is_under_way} weeks" for weeks in WEEKS), ""],
        (
            [
                name_of(outcome),
                *map(_least, least.values()),
                "The verdict rests on this." * (outcome == plan.objective),
            ]
            for outcome, least in plan.least_lifts.items()
        ),
    )


def _settings(plan: Plan) -> Iterator[str]:
    trial, cohorts = plan.trial, plan.settings.cohorts
    shares = {name: float(share) for name, share in trial.shares.items()}
    yield "In elaal.yaml, under cohorts:"
    if resizes_static := any(trial.shares[name] != cohorts.shares[name] for name in cohorts.static):
        yield "  static:"
        for name, load in cohorts.loads.items():
            yield f"    {_quoted(name)}: {{ad_load: {load}, share: {shares[name]:g}}}"
    served = sum(shares[name] for name in trial.pair)
    yield f"  adaptive: {{name: {_quoted(cohorts.adaptive.name)}, share: {served:g}}}"
    if cohorts.challenger:
        yield f"  # and in the challenger, share: {shares[trial.challenger]:g}"
    else:
        policy = f"{{name: fixed, default_ad_load: {trial.hold_out_load}}}"
        share = shares[trial.challenger]
        yield f"  challenger: {{name: {trial.challenger}, share: {share:g}, policy: {policy}}}"
    if resizes_static:
        yield "This moves users out of static cohorts, so confirm it with `elaal run --force`."
    yield "To reach these shares gradually, see docs/guides/planning.md#how-do-i-ramp-up-gradually."
    yield (
        "Then add the line that the run prints to cohorts.earlier_shares. This plan has changed "
        "nothing."
    )


def _baseline(plan: Plan) -> str:
    load = plan.trial.hold_out_load
    return plan.trial.pair.baseline if load is None else always(load)


def _least(lift: float) -> str:
    return change(lift) if lift < 1 else "over +100%"


def _within(estimate: Estimate, style: Style) -> str:
    return f" ({ends})" if (ends := interval(estimate, style)) else ""


def _quoted(name: str) -> str:
    """Returns a cohort's name as YAML, in quotes only if it would be misread without them."""
    if name.isidentifier() and yaml.safe_load(name) == name:
        return name
    return json.dumps(name, ensure_ascii=False)
