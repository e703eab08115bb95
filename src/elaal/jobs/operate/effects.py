"""What a home's files would change for users, compared with a table that is served."""

from collections.abc import Iterator
from operator import ne

from elaal import hours
from elaal.jobs.hourly.apply_overrides import challenger_of
from elaal.runs.share_changes import shares_of
from elaal.settings import Settings
from elaal.store.exports import is_paused
from elaal.store.overrides import in_force, with_challenger
from elaal_client.cohorts import BUCKETS, OUTSIDE
from elaal_client.rules import Rule, RuleBook
from elaal_client.table import Table

_MOST_LISTED = 20


def effects(live: Table, settings: Settings, rules: tuple[Rule, ...]) -> list[str]:
    """Returns a sentence for each change. What a policy would learn anew cannot be among them."""
    moved = live._replace(assignment=settings.cohorts.assignment())
    new = with_challenger(moved, challenger_of(settings.cohorts))
    return [
        *_of_cohorts(live, new),
        *_of_policy(live, settings),
        *_of_rules(live, in_force(rules)),
    ]


def _of_cohorts(live: Table, new: Table) -> Iterator[str]:
    before, after = shares_of(live), shares_of(new)
    for name in {**before, **after}:
        if (was := before.get(name, 0)) != (now := after.get(name, 0)):
            yield f"The share of {name} would be {_percent(now)}, in place of {_percent(was)}."
    loads = {cohort.name: cohort.ad_load for cohort in live.assignment.cohorts}
    for name, load, *_ in new.assignment.cohorts:
        if None not in (load, old := loads.get(name)) and load != old:
            yield f"The cohort {name} would get an ad load of {load}, in place of {old}."
    if live.assignment.salt != new.assignment.salt:
        yield "The salt is new, so all users would be assigned to cohorts again."
    elif moved := sum(map(ne, _cohort_by_bucket(live), _cohort_by_bucket(new))):
        yield f"{_percent(moved / BUCKETS)} of users would change cohort."


def _cohort_by_bucket(table: Table) -> list[str]:
    names = [OUTSIDE] * BUCKETS
    ranges = [(cohort.name, cohort.start, cohort.end) for cohort in table.assignment.cohorts]
    if challenger := table.challenger:
        ranges.append((challenger.name, challenger.start, challenger.end))
    for name, start, end in ranges:
        names[start:end] = [name.casefold()] * (end - start)
    return names


def _of_policy(live: Table, settings: Settings) -> Iterator[str]:
    policy, hold_out = settings.policy, settings.cohorts.hold_out
    if live.dimensions != settings.dimensions:
        was, now = (", ".join(own.dimensions) or "none" for own in (live, settings))
        yield f"The dimensions would be {now}, in place of {was}."
    if live.max_table_age_hours != (age := settings.publish.max_table_age_hours):
        yield (
            f"A table would go stale after {age:g} hours, in place of {live.max_table_age_hours:g}."
        )
    if is_paused(live):  # whose table shows no policy's loads
        return
    if live.policy != policy.name:
        yield f"The next run would use the policy {policy.name}, in place of {live.policy}."
    if live.default_ad_load != policy.default_ad_load and not policy.goal:  # which chooses it
        yield (
            f"From the next run, queries that the table lacks would get an ad load of "
            f"{policy.default_ad_load}, in place of {live.default_ad_load}."
        )
    if hold_out and live.challenger and live.challenger.name == hold_out.name:
        old, load = live.challenger.default_ad_load, hold_out.policy.default_ad_load
        if load != old:
            yield f"The hold-out {hold_out.name} would get an ad load of {load}, in place of {old}."


def _of_rules(live: Table, rules: tuple[Rule, ...]) -> Iterator[str]:
    served = in_force(live.rules)
    for verb, own, others in (("begin", rules, set(served)), ("end", served, set(rules))):
        yield from _the_first(
            [f"This rule would {verb}: {_in_words(rule)}." for rule in own if rule not in others],
            f"rules would {verb}",
        )
    book = RuleBook(rules, hours.now())
    loads = {rule.query: live.default_ad_load for rule in rules if not rule.context}
    yield from _the_first(
        [
            f"The query {query!r} would get an ad load of {bound}, in place of {load}."
            for query, load in (loads | live.ad_loads).items()
            if (bound := book.apply(query, load)) != load
        ],
        "queries would get another load",
    )


def _in_words(rule: Rule) -> str:
    whose = f"queries with {rule.query!r}" if rule.match == "word" else f"the query {rule.query!r}"
    limits = {"at least": rule.min_ad_load, "at most": rule.max_ad_load}
    bounds = " and ".join(f"{side} {load}" for side, load in limits.items() if load is not None)
    where = "".join(f" in {name}={value}" for name, value in rule.context)
    until = f", until {hours.iso(rule.until)}" if rule.until else ""
    return f"an ad load of {bounds} for {whose if rule.query else 'every query'}{where}{until}"


def _the_first(sentences: list[str], of_the_rest: str) -> list[str]:
    rest = len(sentences) - _MOST_LISTED
    return [*sentences[:_MOST_LISTED], f"{rest:,} more {of_the_rest}."] if rest > 1 else sentences


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
