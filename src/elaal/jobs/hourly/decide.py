"""The third step: each policy turns the window's counts into ad loads."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elaal import hours
from elaal.files import write_json
from elaal.jobs.hourly.apply_overrides import active_rules, challenger_of
from elaal.policy.base import policy_of
from elaal.policy.bounds import Bounds
from elaal.policy.counts import UNDECIDED, ArmCounts
from elaal.policy.goal import Uncounted
from elaal.policy.inputs import GoalInputs, PooledHistory
from elaal.policy.pooled.context.table import ContextChoices
from elaal.quality.tie_break import tie_break_warnings
from elaal.report.goals import shortfall
from elaal.runs import traffic
from elaal.runs.kept import arrived, estimates, goals, window_counts
from elaal.runs.record import Window
from elaal.runs.run import Run
from elaal.settings import PolicySettings
from elaal.store.exports import version_name
from elaal.store.overrides import with_rules
from elaal.warning_codes import Code, warn
from elaal_client.contexts import NO_CONTEXTS, ContextLoads, Contexts
from elaal_client.rules import RuleBook
from elaal_client.table import Table


class _Loads(NamedTuple):
    default_ad_load: int
    ad_loads: dict[str, int]
    contexts: Contexts = NO_CONTEXTS


class _Decided(NamedTuple):
    with_overrides: _Loads
    without_overrides: _Loads
    goal: dict[str, Any] | None = None


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window, cohorts = run.window(), run.settings.cohorts
        rules = active_rules(run.home, run.settings)
        book = RuleBook(rules, hours.now())
        decided = {cohorts.adaptive.name: _decide_for(run, cohorts.adaptive.name, book)}
        if (of_challenger := run.of_challenger()) and cohorts.challenger:
            decided[cohorts.challenger.name] = _challenge(
                of_challenger, cohorts.challenger.name, book
            )
        goals.keep(run, {cohort: own.goal for cohort, own in decided.items() if own.goal})

        table = with_rules(
            _table(run, window, *(own.with_overrides for own in decided.values())), rules
        )
        table = table._replace(version=_version(table))
        without_overrides = _table(
            run, window, *(own.without_overrides for own in decided.values())
        )
        write_json(run.table_file, table.to_document())
        if rules:
            write_json(
                run.file_without_rules,
                without_overrides._replace(version=table.version).to_document(),
            )
        record.queries = len(table.ad_loads)


def _challenge(of_challenger: Run, cohort: str, book: RuleBook) -> _Decided:
    policy = of_challenger.settings.policy
    if not policy.learns:
        one_load = _Loads(policy.default_ad_load, {})
        return _Decided(with_overrides=one_load, without_overrides=one_load)
    return _decide_for(of_challenger, cohort, book)


def _decide_for(run: Run, cohort: str, book: RuleBook) -> _Decided:
    window = run.window()
    policy = policy_of(window.policy)
    queries, model = policy.fit(_RunInputs(run, window))
    limits = [book.bounds(query) for query in queries]
    free = bound = policy.choose(model)
    if set(limits) - {(None, None)}:
        bound = policy.choose(model, Bounds.of(limits))
    goal = goals.describe(run, window, cohort, window.policy, bound.goal) if bound.goal else None
    if goal:
        _warn_of_goal(run, window, cohort, goal)

    decided = {query: at for at, query in enumerate(queries) if free.loads[at] != UNDECIDED}
    places = window_counts.by_spelling(run.decision, window, decided)
    if window.policy.reward:
        searches, by_spelling = np.zeros(len(queries)), window_counts.busy_searches(run.decision)
        np.add.at(searches, list(places.values()), [by_spelling.get(key, 0) for key in places])
        totals = goals.window_traffic(run, window)
        for warning in tie_break_warnings(window.policy, model, free, searches, totals):
            warn(warning)
    with_overrides, without_overrides = {}, {}
    for key, at in places.items():
        own_limits = book.bounds(key)
        # Spellings are learned as one query, but a rule binds only those that it matches.
        with_overrides[key] = int((bound if own_limits == limits[at] else free).loads[at])
        # Under a goal, rules move other queries too. A later rule must give those back as they are.
        without_overrides[key] = (
            with_overrides[key] if own_limits == (None, None) else int(free.loads[at])
        )
    return _Decided(
        _Loads(bound.default_ad_load, with_overrides, _by_spelling(bound.contexts, places)),
        _Loads(free.default_ad_load, without_overrides, _by_spelling(free.contexts, places)),
        goal,
    )


def _warn_of_goal(run: Run, window: Window, cohort: str, goal: dict[str, Any]) -> None:
    if not goal["is_met"]:
        warn(Code.GOAL_UNMET.warning(shortfall(cohort, goal), cohort))
    if (most_loss := goal["max_conversion_loss"]) is not None:
        totals, hour, cohorts = traffic.read(run), hours.hour_of(window.end), run.settings.cohorts
        for warning in goals.verification_warnings(totals, hour, cohorts, cohort, most_loss):
            warn(warning)


def _by_spelling(contexts: ContextChoices, places: Mapping[str, int]) -> Contexts:
    """Names the contexts' queries. `places` has the policy's index of each spelling's query."""
    spellings = defaultdict[int, list[str]](list)
    for key, at in places.items():
        spellings[at].append(key)
    return {
        values: ContextLoads(default, {k: n for at, n in loads.items() for k in spellings[at]})
        for values, (default, loads) in contexts.items()
    }


def _table(run: Run, window: Window, own: _Loads, of_challenger: _Loads | None = None) -> Table:
    now, slot = hours.now(), challenger_of(run.settings.cohorts)
    return Table(
        version="",
        as_of=window.as_of,
        published_at=now,
        confirmed_at=now,
        policy=window.policy.name,
        default_ad_load=own.default_ad_load,
        max_table_age_hours=run.settings.publish.max_table_age_hours,
        assignment=run.settings.cohorts.assignment(),
        ad_loads=own.ad_loads,
        contexts=own.contexts,
        challenger=slot and of_challenger and slot._replace(**of_challenger._asdict()),
        dimensions=run.settings.dimensions,
    )


def _version(table: Table) -> str:
    # What a home does not use stays out of the digest, so that its versions keep their names.
    overrides: list[object] = [rule if rule.context else rule[:-1] for rule in table.rules]
    if challenger := table.challenger:
        overrides += [challenger.name, challenger.default_ad_load, challenger.ad_loads]
    contexts = [sorted(own.contexts.items()) for own in (table, challenger) if own]
    if any(contexts):
        overrides += [table.dimensions, contexts]
    return version_name(
        table.as_of, table.policy, table.default_ad_load, table.ad_loads, *overrides
    )


class _RunInputs:
    """Supplies a policy's `Inputs` from the files that the build step left for this run."""

    def __init__(self, run: Run, window: Window) -> None:
        self._run, self._window = run, window

    def window_counts(self, policy: PolicySettings) -> tuple[pd.Index, ArmCounts]:
        queries, counts = window_counts.busy_queries(self._run.decision, self._window)
        return pd.Index(queries), counts

    def pooled_history(self, policy: PolicySettings) -> tuple[pd.Index, PooledHistory]:
        run, window = self._run, self._window
        queries, history = window_counts.pooled_history(run.decision, window)
        pooled = PooledHistory.of(history, arrived.learn(run, window))
        estimates.keep(run.decision, queries, history, pooled.posteriors)
        return pd.Index(queries), pooled

    def goal_inputs(self, policy: PolicySettings) -> GoalInputs:
        run, window, cohorts = self._run, self._window, self._run.settings.cohorts
        rest = window_counts.rest_history(run.decision, window)
        uncounted = Uncounted.of(goals.window_traffic(run, window), window.arms, cohorts.control)
        return GoalInputs(rest, uncounted, cohorts.control_load)
