"""The sixth step: the guardrails, which watch what the served tables have earned."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product

from elaal import hours
from elaal.alerts.incidents import GUARDRAIL
from elaal.metrics import Metric, Weights
from elaal.quality import guardrails
from elaal.quality.dimensions import MOST_NAMED, WITHIN, alarm_share_of_whole
from elaal.quality.guardrails import Hourly, Loss
from elaal.runs import cohort_sums, dimension_traffic, traffic
from elaal.runs.dimension_traffic import WatchedValues
from elaal.runs.memory import RunMemory
from elaal.runs.run import Run
from elaal.store.stores import Stores
from elaal.warning_codes import Code, warn

OF_THE_CHALLENGER = " of the challenger"
"""What follows a guardrail's key in the name of the one that watches the challenger."""
_ACTOR = "guardrail"


def guard(run: Run) -> None:
    stores = Stores(run.home, run.settings.publish)
    with run.step("guard") as record:
        live, window = stores.exports.live(), run.window()
        if live is None or window.as_of < live.as_of or not window.searches:
            return
        memory, end = RunMemory.of(run.home), hours.hour_of(window.as_of)
        pause = stores.exports.paused()
        # Under its own pause the policy is not being served, so it cannot have got better.
        if not (pause and pause.by == _ACTOR):
            memory.tripped = dict(_tripped(run, end, memory))
        record.guardrails = list(memory.tripped.values())
        for name, finding in memory.tripped.items():
            record.incidents["guard"][GUARDRAIL + name] = finding
            warn(Code.GUARDRAIL_TRIPPED.warning(finding))
        must_pause = memory.tripped and not pause and run.settings.guardrails.action == "pause"
        try:
            if must_pause:
                load, reason = run.settings.policy.default_ad_load, " ".join(record.guardrails)
                stores.pause(live, load, reason, _ACTOR)
        finally:  # the pause may have reached only some of the stores
            if must_pause and stores.exports.paused():
                memory.judged_until = end
                record.outcome = "paused" if record.version else record.outcome
            memory.save(run.home)


def _tripped(run: Run, end: int, memory: RunMemory) -> Iterator[tuple[str, str]]:
    settings, cohorts = run.settings, run.settings.cohorts
    window_hours = settings.policy.window_hours
    watched = range(max(end - window_hours, memory.judged_until), end)
    totals, (_, users) = traffic.read(run), cohort_sums.read(run)
    coverage, limits = run.window().coverage, settings.guardrails.limits
    values, earliest = dimension_traffic.read(run), end - max(guardrails.SPANS_OF_VALUES)
    of_whole = alarm_share_of_whole(len(settings.dimensions))
    for cohort, (name, (outcome, limit)) in product(cohorts.adaptive_names, limits.items()):
        key = name if cohort == cohorts.adaptive.name else f"{name}{OF_THE_CHALLENGER}"
        weights = settings.policy.weights_of(outcome, coverage)
        baselines = list(cohorts.static) if outcome == "reward" else [cohorts.control]
        span = coverage.complete_part(watched, weights)
        if limit is None or not span:
            continue
        is_adaptive, is_fixed = (totals["cohort"].isin(n) for n in ([cohort], baselines))
        theirs = (row for row in users if row["cohort"] in baselines)
        clustering = guardrails.clustering_of(
            theirs, Hourly.of(totals[is_fixed], span, weights), weights
        )
        capped = guardrails.without_outliers(totals, weights)
        adaptive, fixed = (
            Hourly.of(capped[rows], span, weights) for rows in (is_adaptive, is_fixed)
        )
        loss = guardrails.clearest_loss(adaptive, fixed, limit, clustering)
        found = []
        if loss and _trips(loss, key in memory.tripped, of_whole):
            found.append(("", loss))
        if values:
            longer = coverage.complete_part(range(max(earliest, memory.judged_until), end), weights)
            sides = hourly_by_value(values, ([cohort], baselines), longer, weights)
            losses = guardrails.losses_by_value(*sides, limit, clustering, window_hours)
            found += tripped_values(key, losses, values, memory.tripped)
        against = "the static cohorts" if baselines[1:] else f"the control {baselines[0]}"
        remedy = (
            "That pauses the policy until you run `elaal resume`."
            if settings.guardrails.action == "pause"
            else "`elaal pause` stops the policy while you look for the cause."
        )
        for where, own in found:
            finding = (
                f"A guardrail has tripped{where}: over the last {own.hours} hours, "
                f"{cohort} earned {own.share:.1%} less in {Metric(outcome).plural} per search "
                f"than {against}, and guardrails.{name} is {limit:g}. {remedy}"
            )
            yield key + where, finding


def hourly_by_value(
    values: WatchedValues, sides: tuple[list[str], list[str]], span: range, weights: Weights
) -> tuple[dict[str, Hourly], dict[str, Hourly]]:
    """Returns each value's hours in two groups of cohorts, with outliers capped."""
    rows = values.traffic[values.traffic["search_hour"].between(span.start, span.stop - 1)]
    capped = guardrails.without_outliers(rows, weights)
    adaptive, fixed = (
        Hourly.by_value(capped[capped["cohort"].isin(cohorts)], span, weights) for cohorts in sides
    )
    return adaptive, fixed


def tripped_values(
    key: str, losses: Mapping[str, Loss], values: WatchedValues, before: Collection[str]
) -> list[tuple[str, Loss]]:
    """Returns the clearest losses that trip, each with words such as ` in country=pl`."""
    tripped = []
    for label, loss in losses.items():
        # Those that are named already stay so, or each change of rank would be an alert.
        was_tripped = key + WITHIN + label in before
        if _trips(loss, was_tripped, values.alarm_shares[label]):
            tripped.append((was_tripped, loss, WITHIN + label))
    return [(where, loss) for _, loss, where in sorted(tripped, reverse=True)[:MOST_NAMED]]


def _trips(loss: Loss, was_tripped: bool, alarm_share: float) -> bool:
    strictness = guardrails.TO_STAY_TRIPPED if was_tripped else guardrails.to_trip(alarm_share)
    return loss.errors_beyond_limit > strictness
