"""The third step: the policy turns the window's counts into ad loads."""

import json
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

from elaal.files import write_text
from elaal.policy import pooled
from elaal.policy.bounds import Bounds
from elaal.policy.choice import Knowledge, choose
from elaal.policy.counts import UNDECIDED
from elaal.policy.goal import Uncounted, look_ahead
from elaal.report.goals import shortfall
from elaal.runs import arrived, goals, window_counts
from elaal.runs.record import Window
from elaal.runs.run import Run
from elaal.settings import PolicySettings

log = logging.getLogger(__name__)


class Decided(NamedTuple):
    ad_loads: dict[str, int]
    default_ad_load: int
    goal: dict[str, Any] | None
    """For `goals.keep`. None without a goal."""


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window, cohort = run.window(), run.settings.cohorts.adaptive.name
        table = decide_for(run, window, cohort, window.policy)
        goals.keep(run, {cohort: table.goal} if table.goal else {})
        document = {"ad_loads": table.ad_loads, "default_ad_load": table.default_ad_load}
        write_text(run.table_file, json.dumps(document))
        record.queries = len(table.ad_loads)


def decide_for(
    run: Run,
    window: Window,
    cohort: str,
    policy: PolicySettings,
    bounds_of: Callable[[list[str]], Bounds] | None = None,
) -> Decided:
    """The table that `policy` gives `cohort`. `bounds_of` gets one spelling of each query."""
    queries, known = _knowledge(run, window, policy)
    choice = choose(policy, known, bounds_of(queries) if bounds_of else None)
    decided = zip(queries, choice.loads.tolist(), strict=True)
    ad_loads = {query: load for query, load in decided if load != UNDECIDED}
    goal = choice.goal and goals.describe(run, window, cohort, policy, choice.goal)
    if goal and not goal["is_met"]:
        log.warning("%s", shortfall(cohort, goal))
    by_spelling = window_counts.by_spelling(run.decision, window, ad_loads)
    return Decided(by_spelling, choice.default_ad_load, goal)


def _knowledge(run: Run, window: Window, policy: PolicySettings) -> tuple[list[str], Knowledge]:
    if policy.name == "fixed":
        return [], None
    if policy.name == "laal":
        return window_counts.busy_queries(run.decision, window)
    queries, history = window_counts.pooled_history(run.decision, window)
    shares_arrived = arrived.learn(run, window)
    beliefs = pooled.estimate(history, shares_arrived)
    if not policy.goal:
        return queries, beliefs
    cohorts, rest = run.settings.cohorts, window_counts.rest_history(run.decision, window)
    uncounted = Uncounted.of(goals.window_traffic(run, window), window.arms, cohorts.control)
    outlook = look_ahead(beliefs, history, rest, cohorts.control_load, uncounted, shares_arrived)
    return queries, outlook
