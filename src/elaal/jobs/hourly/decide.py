"""The third step: each policy turns the window's counts into ad loads."""

from typing import Any, NamedTuple

from elaal import hours
from elaal.files import write_json
from elaal.jobs.hourly.steer import seat_of, standing_rules
from elaal.policy import pooled
from elaal.policy.bounds import Bounds
from elaal.policy.choice import Knowledge, choose
from elaal.policy.counts import UNDECIDED
from elaal.policy.goal import Uncounted, look_ahead
from elaal.report.goals import shortfall
from elaal.runs import arrived, estimates, goals, window_counts
from elaal.runs.record import Window
from elaal.runs.run import Run
from elaal.settings import PolicySettings
from elaal.store.exports import version_name
from elaal.store.steering import with_rules
from elaal.warning_codes import Code, warn
from elaal_client.rules import RuleBook
from elaal_client.table import Table


class _Loads(NamedTuple):
    default_ad_load: int
    ad_loads: dict[str, int]


class _Decided(NamedTuple):
    ruled: _Loads
    unruled: _Loads
    goal: dict[str, Any] | None = None


def decide(run: Run) -> None:
    with run.step("decide") as record:
        window, cohorts = run.window(), run.settings.cohorts
        rules = standing_rules(run.home, run.settings)
        book = RuleBook(rules, hours.now())
        decided = {cohorts.adaptive.name: _decide_for(run, cohorts.adaptive.name, book)}
        if (rival := run.of_challenger()) and cohorts.challenger:
            decided[cohorts.challenger.name] = _challenge(rival, cohorts.challenger.name, book)
        goals.keep(run, {cohort: own.goal for cohort, own in decided.items() if own.goal})

        table = with_rules(_table(run, window, *(own.ruled for own in decided.values())), rules)
        table = table._replace(version=_version(table))
        unruled = _table(run, window, *(own.unruled for own in decided.values()))
        write_json(run.table_file, table.to_document())
        if rules:
            write_json(run.unruled_file, unruled._replace(version=table.version).to_document())
        record.queries = len(table.ad_loads)


def _challenge(rival: Run, cohort: str, book: RuleBook) -> _Decided:
    policy = rival.settings.policy
    if policy.name == "fixed":
        one_load = _Loads(policy.default_ad_load, {})
        return _Decided(ruled=one_load, unruled=one_load)
    return _decide_for(rival, cohort, book)


def _decide_for(run: Run, cohort: str, book: RuleBook) -> _Decided:
    window = run.window()
    queries, known = _knowledge(run, window, window.policy)
    limits = [book.bounds(query) for query in queries]
    free = bound = choose(window.policy, known)
    if set(limits) - {(None, None)}:
        bound = choose(window.policy, known, Bounds.of(limits))
    goal = goals.describe(run, window, cohort, window.policy, bound.goal) if bound.goal else None
    if goal and not goal["is_met"]:
        warn(Code.GOAL_UNMET.warning(shortfall(cohort, goal), cohort))

    decided = {query: at for at, query in enumerate(queries) if free.loads[at] != UNDECIDED}
    places = window_counts.by_spelling(run.decision, window, decided)
    ruled, unruled = {}, {}
    for key, at in places.items():
        own_limits = book.bounds(key)
        # Spellings are learned as one query, but a rule binds only those that it matches.
        ruled[key] = int((bound if own_limits == limits[at] else free).loads[at])
        # Under a goal, rules move other queries too. A later rule must give those back as they are.
        unruled[key] = ruled[key] if own_limits == (None, None) else int(free.loads[at])
    return _Decided(
        _Loads(bound.default_ad_load, ruled), _Loads(free.default_ad_load, unruled), goal
    )


def _table(run: Run, window: Window, own: _Loads, rivals: _Loads | None = None) -> Table:
    now, seat = hours.now(), seat_of(run.settings.cohorts)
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
        challenger=seat and rivals and seat._replace(**rivals._asdict()),
    )


def _version(table: Table) -> str:
    steering: list[object] = [*table.rules]
    if challenger := table.challenger:
        steering += [challenger.name, challenger.default_ad_load, challenger.ad_loads]
    return version_name(table.as_of, table.policy, table.default_ad_load, table.ad_loads, *steering)


def _knowledge(run: Run, window: Window, policy: PolicySettings) -> tuple[list[str], Knowledge]:
    if policy.name == "fixed":
        return [], None
    if policy.name == "laal":
        return window_counts.busy_queries(run.decision, window)
    queries, history = window_counts.pooled_history(run.decision, window)
    shares_arrived = arrived.learn(run, window)
    beliefs = pooled.estimate(history, shares_arrived)
    estimates.keep(run.decision, queries, history, beliefs)
    if not policy.goal:
        return queries, beliefs
    cohorts, rest = run.settings.cohorts, window_counts.rest_history(run.decision, window)
    uncounted = Uncounted.of(goals.window_traffic(run, window), window.arms, cohorts.control)
    outlook = look_ahead(beliefs, history, rest, cohorts.control_load, uncounted, shares_arrived)
    return queries, outlook
