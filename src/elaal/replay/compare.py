"""A whole replay, on a warehouse of its own."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from elaal.errors import DataError, UsageError
from elaal.evidence.estimate import Estimate, Results
from elaal.evidence.verdict.comparability import Comparability
from elaal.hours import iso, start_of
from elaal.metrics import BUILT_IN, CONVERSION, Metric
from elaal.quality.compliance import compliance_faults
from elaal.replay import goals
from elaal.replay.candidates import CURRENT, fixed_name
from elaal.replay.contrasts import CHANGE, Contrast, Contrasts
from elaal.replay.findings import (
    FEWEST_USERS,
    Findings,
    GoalVerdict,
    Verdict,
    judge,
    rests_on_few_payments,
)
from elaal.replay.past import Candidate
from elaal.replay.phases import Phases
from elaal.replay.schedule import plan_schedule
from elaal.replay.walk import Walk
from elaal.settings import PolicySettings, Settings
from elaal.warehouse import Warehouse
from elaal.warning_codes import Code, CodedWarning

_FRONTIER_MULTIPLES = (1 / 16, 1 / 4, 1 / 2, 1, 2, 4, 16)
_BITS = 63

log = logging.getLogger(__name__)


def compare(
    warehouse: Warehouse,
    settings: Settings,
    policies: dict[str, PolicySettings],
    traffic: pd.DataFrame,
    metrics: Sequence[Metric],
) -> Findings:
    """Replays the policies and every fixed load on the logs, and returns the findings.

    `policies` starts with the current one, whose reward measures all that have no goal.
    `traffic` holds the rows of `fct_hourly_traffic` that count, with their `overridden_searches`.
    `metrics` are those of all the policies, which the warehouse's hourly cells must have.
    """
    arms, reward = settings.cohorts.arms, settings.policy.weights
    traffic = traffic[traffic["search_hour"] >= warehouse.coverage.first_hour(metrics)]
    candidates: dict[str, Candidate] = {**policies, **{fixed_name(arm): arm for arm in arms}}
    if len(candidates) > _BITS:
        raise UsageError(
            f"A replay takes at most {_BITS} policies and ad loads together. Use fewer."
        )
    swept = list(_sweep(policies))
    longest = max(policy.window_hours + policy.settle_hours for policy in policies.values())
    hours = sorted(set(map(int, traffic["search_hour"])))
    schedule = plan_schedule(hours, settings, longest)
    phases = Phases.of((h for h in hours if h >= schedule.steps[0].start - longest), settings)
    warehouse.write_input("replay_hours", phases.to_table())
    log.info("Building %d tables for each policy", len(schedule.steps))
    walked = Walk(
        settings, [*candidates.values(), *(policy for _, policy in swept)], len(candidates), metrics
    )
    walked.through(warehouse, schedule)
    if not walked.static_searches.any():
        raise DataError(
            "The static cohorts made no searches in the hours to replay, and a replay needs their "
            "searches to estimate what a policy earns. Check that they are logged, under the "
            "names in cohorts.static."
        )

    is_supported = ~(walked.loads_used & (walked.static_searches == 0)).any(axis=1)
    names = list(candidates)
    control = names.index(fixed_name(settings.cohorts.control_load))
    valued = np.flatnonzero(is_supported[: len(names)]).tolist()
    wanted = [Contrast(index) for index in valued]
    wanted += [Contrast(index, 0) for index in valued[1:] if is_supported[0]]
    of_goals = [Contrast(index, control) for index in valued if index < len(policies)]
    has_goals = is_supported[control] and any(policy.goal for policy in policies.values())
    contrasts = Contrasts.build(warehouse, walked, names, wanted + of_goals * bool(has_goals))
    estimates = [found for own in wanted for found in contrasts.estimates(own, reward)]
    estimates += goals.changes(contrasts, control, reward)
    estimates += [
        Estimate(goals.MEAN_AD_LOAD, "ad_load", names[index], float(walked.mean_ad_loads[index]))
        for index in valued
    ]
    used = traffic[traffic["search_hour"] >= schedule.steps[0].start - longest]
    checks = phases.comparability(warehouse.read("fct_replay_users"), traffic)
    fault = (checks & Comparability(tuple(compliance_faults(used, settings.cohorts.loads)))).fault
    verdicts = [
        _verdict(contrasts, own.subject, policies, fault) for own in wanted if own.against == 0
    ]
    return Findings(
        first_hour=iso(start_of(schedule.steps[0].start)),
        end_hour=iso(start_of(schedule.steps[-1].stop)),
        tables=len(schedule.steps),
        hours_per_table=len(schedule.steps[0]),
        searches=walked.searches,
        revenue_weight=settings.policy.revenue_weight,
        reward=reward,
        currency=settings.labels.currency_of(reward),
        policies={name: policy.model_dump() for name, policy in policies.items()},
        verdicts=[verdict for verdict in verdicts if verdict.policy in policies],
        fixed_verdicts=[verdict for verdict in verdicts if verdict.policy not in policies],
        goals=list(_goal_verdicts(walked, policies, Results(estimates), settings, fault)),
        fault=fault,
        warnings=list(_share_warnings(walked, arms)),
        estimates=estimates,
        frontier=[
            _point(name, policy, walked.values[index, 1].tolist())
            for index, (name, policy) in enumerate(swept, start=len(candidates))
            if is_supported[index]
        ],
        skipped={
            name: "It uses a load whose static cohort made no searches in these hours."
            for index, name in enumerate(names)
            if not is_supported[index]
        },
    )


def _sweep(policies: dict[str, PolicySettings]) -> Iterator[tuple[str, PolicySettings]]:
    """Yields each policy at a range of `revenue_weight`, once for those that differ only in it.

    One with a stated reward has no such weight.
    """
    policies = {name: policy for name, policy in policies.items() if policy.reward is None}
    centre = next((p.revenue_weight for p in policies.values() if p.revenue_weight), 0)
    weights = sorted({centre * multiple for multiple in _FRONTIER_MULTIPLES})
    lines: dict[PolicySettings, str] = {}
    for name, policy in policies.items():
        label = ", ".join(
            part for part in name.split(", ") if not part.startswith(("revenue_weight", "goal"))
        )
        # A goal on conversions finds its own weight, so its line is that of the policy without it.
        if policy.learns:
            lines.setdefault(policy.model_copy(update={"revenue_weight": 0, "goal": None}), label)
    for policy, name in lines.items():
        yield from ((name, policy.model_copy(update={"revenue_weight": w})) for w in weights)


def _point(name: str, policy: PolicySettings, values: list[float]) -> dict[str, Any]:
    outcomes = dict(zip(map(str, BUILT_IN), values, strict=False))
    return {"policy": name, "revenue_weight": policy.revenue_weight, **outcomes}


def _verdict(
    contrasts: Contrasts, index: int, policies: dict[str, PolicySettings], fault: str
) -> Verdict:
    """Judges a candidate against the current policy, by what the goal of either has the most of."""
    own, current = policies.get(contrasts.names[index]), policies[CURRENT]
    leading, contrast = own if own and own.goal else current, Contrast(index, 0)
    weights = goals.objective(leading)
    gains = {e.outcome: e for e in contrasts.estimates(contrast, weights) if e.group == "adjusted"}
    is_thin = rests_on_few_payments(gains, weights, contrasts.spreads[contrast])
    is_same, gain = contrasts.walked.agrees_with_first[index], gains["reward"]
    verdict = replace(judge(gain, is_same, fault, is_thin), weights=weights)
    is_withheld = is_same or fault or (gain.n or 0) < FEWEST_USERS or (is_thin and gain.side_of(0))
    if leading.goal and not is_withheld:
        return goals.in_changes(verdict, contrasts, index, current.weights)
    return verdict


def _goal_verdicts(
    walked: Walk,
    policies: dict[str, PolicySettings],
    found: Results,
    settings: Settings,
    fault: str,
) -> Iterator[GoalVerdict]:
    """Yields a verdict for each policy that has a goal and could be valued."""
    control_load = settings.cohorts.control_load
    is_other_load = np.array(settings.cohorts.arms) != control_load
    for index, (name, policy) in enumerate(policies.items()):
        if policy.goal and (load := found.find(goals.MEAN_AD_LOAD, term=name)):
            loss = found.find(CHANGE, term=name, outcome=CONVERSION, group=fixed_name(control_load))
            obstacle = "the cohorts cannot be compared" if fault else ""
            is_thin = loss and (loss.n or 0) < FEWEST_USERS
            if not fault and is_thin and walked.loads_used[index, is_other_load].any():
                obstacle = (
                    f"fewer than {FEWEST_USERS} users of the static cohorts got a load that "
                    "matters for it"
                )
            yield goals.judge_goal(name, policy.goal, loss, load, obstacle)


def _share_warnings(walked: Walk, arms: tuple[int, ...]) -> Iterator[CodedWarning]:
    """Users search in bursts, so only a wide gap in a large cohort is surely no chance."""
    seen, expected = walked.static_searches, walked.expected_searches
    for arm in np.flatnonzero((expected >= 500) & (np.abs(seen - expected) > expected / 3)):
        yield (
            Code.SAMPLE_RATIO_MISMATCH.warning(
                f"The static cohort with {arms[arm]} ads made {seen[arm]:,.0f} searches, where "
                f"its share implies {expected[arm]:,.0f}. That biases these estimates, and most "
                "of all those by plain IPW. Check that the shares in elaal.yaml are those that "
                "were served."
            )
        )
