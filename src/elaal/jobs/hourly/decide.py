"""The third step: each policy turns the window's counts into ad loads."""

from typing import Any, NamedTuple

from elaal import hours
from elaal.files import write_json
from elaal.jobs.hourly.apply_overrides import active_rules, challenger_of
from elaal.policy import pooled
from elaal.policy.bounds import Bounds
from elaal.policy.choice import PolicyInput, choose
from elaal.policy.counts import UNDECIDED
from elaal.policy.goal import Uncounted, look_ahead
from elaal.report.goals import shortfall
from elaal.runs.kept import arrived, estimates, goals, window_counts
from elaal.runs.record import Window
from elaal.runs.run import Run
from elaal.settings import PolicySettings
from elaal.store.exports import version_name
from elaal.store.overrides import with_rules
from elaal.warning_codes import Code, warn
from elaal_client.rules import RuleBook
from elaal_client.table import Table


class _Loads(NamedTuple):
    default_ad_load: int
    ad_loads: dict[str, int]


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
    if policy.name == "fixed":
        one_load = _Loads(policy.default_ad_load, {})
        return _Decided(with_overrides=one_load, without_overrides=one_load)
    return _decide_for(of_challenger, cohort, book)


def _decide_for(run: Run, cohort: str, book: RuleBook) -> _Decided:
    window = run.window()
    queries, known = _policy_input(run, window, window.policy)
    limits = [book.bounds(query) for query in queries]
    free = bound = choose(window.policy, known)
    if set(limits) - {(None, None)}:
        bound = choose(window.policy, known, Bounds.of(limits))
    goal = goals.describe(run, window, cohort, window.policy, bound.goal) if bound.goal else None
    if goal and not goal["is_met"]:
        warn(Code.GOAL_UNMET.warning(shortfall(cohort, goal), cohort))

    decided = {query: at for at, query in enumerate(queries) if free.loads[at] != UNDECIDED}
    places = window_counts.by_spelling(run.decision, window, decided)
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
        _Loads(bound.default_ad_load, with_overrides),
        _Loads(free.default_ad_load, without_overrides),
        goal,
    )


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
        challenger=slot and of_challenger and slot._replace(**of_challenger._asdict()),
    )


def _version(table: Table) -> str:
    overrides: list[object] = [*table.rules]
    if challenger := table.challenger:
        overrides += [challenger.name, challenger.default_ad_load, challenger.ad_loads]
    return version_name(
        table.as_of, table.policy, table.default_ad_load, table.ad_loads, *overrides
    )


def _policy_input(
    run: Run, window: Window, policy: PolicySettings
) -> tuple[list[str], PolicyInput]:
    if policy.name == "fixed":
        return [], None
    if policy.name == "laal":
        return window_counts.busy_queries(run.decision, window)
    queries, history = window_counts.pooled_history(run.decision, window)
    shares_arrived = arrived.learn(run, window)
    posteriors = pooled.estimate(history, shares_arrived)
    estimates.keep(run.decision, queries, history, posteriors)
    if not policy.goal:
        return queries, posteriors
    cohorts, rest = run.settings.cohorts, window_counts.rest_history(run.decision, window)
    uncounted = Uncounted.of(goals.window_traffic(run, window), window.arms, cohorts.control)
    outlook = look_ahead(posteriors, history, rest, cohorts.control_load, uncounted, shares_arrived)
    return queries, outlook
