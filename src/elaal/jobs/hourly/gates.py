"""Puts a run's new table before every gate."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from math import ceil

from elaal import hours
from elaal.errors import ElaalError
from elaal.evidence.marts import in_hours
from elaal.metrics import CONVERSION, REVENUE, UNCAPPED_REVENUE, Metric
from elaal.quality import gates
from elaal.quality.coverage import incomplete_metrics, missing_metrics, reward_faults
from elaal.quality.feed import gate as feed
from elaal.quality.feed.series import series_of
from elaal.quality.shift import Shift
from elaal.runs import dimension_traffic, traffic
from elaal.runs.feeds import Feeds
from elaal.runs.kept import outcomes, window_counts
from elaal.runs.memory import RunMemory
from elaal.runs.record import Window
from elaal.runs.run import CHALLENGER_FOLDER, Run, kept_decision, read_window
from elaal.runs.value_feeds import ValueFindings, check_values
from elaal.settings import Settings
from elaal.store.exports import Exports, is_dated_ahead, is_paused, unpaused
from elaal.store.overrides import with_challenger
from elaal.warning_codes import Code, warn
from elaal_client.table import Challenger, Table

EMPTY, STALE, SHIFT, COHORTS = "empty window", "old data", "shift", "cohorts"
THIN, CLOCK = "thin window", "clock"
ABOUT_THE_TABLE = {SHIFT, COHORTS}
"""The other gates judge the data. While one is closed, nothing vouches for the live table."""


def closed_gates(
    run: Run, window: Window, new: Table, memory: RunMemory, *, force: bool
) -> dict[str, str]:
    """Returns the reason of each closed gate, whatever `force` says.

    It notes in `memory` what later runs judge by.
    """
    exports, limits = Exports(run.home.exports), run.settings.publish
    live, newest = exports.live(), window.newest_search_ever
    reasons = {
        EMPTY: gates.empty_window(
            window.end,
            window.policy.window_hours,
            window.searches,
            newest,
            bool(run.record().set_aside),
        ),
        STALE: gates.stale_data(
            window.as_of, window.newest_search_at, newest, limits.max_data_age_hours
        ),
    }
    if live and is_dated_ahead(live):
        logged = set(traffic.read(run)["search_hour"])
        reasons[CLOCK] = gates.clock_behind(hours.now(), live.as_of, logged)
    reasons |= (incomplete := _incomplete_reward(window, run.settings))
    # The feed gate must not remember such hours as the usual.
    if not (is_for_past_hour(new, live) or reasons[EMPTY] or reasons.get(CLOCK) or incomplete):
        reasons |= _feed_gate(run, window, memory, force)
    if hours.is_within(hours.hour_of(window.as_of), run.settings.logs.excluded_hours):
        warn(
            Code.EXCLUSION_OPEN.warning(
                f"An entry of logs.exclude reaches beyond {hours.iso(window.as_of)}, so the newest "
                "searches do not count. Correct its `to` once the fault is over."
            )
        )
    if live and live.as_of <= new.as_of and not reasons[EMPTY]:
        reasons[THIN] = _thin_window(run, window, live, memory)
        if force and reasons[THIN]:
            memory.thin_accepted_at = hours.hour_of(window.end)
        if not (exports.held() or exports.paused()):
            reasons[SHIFT] = _shift(run, window, _before_any_pause(live, exports), new)
    if live:
        reasons[COHORTS] = gates.moved_static_users(live.assignment, new.assignment)
    return {gate: reason for gate, reason in reasons.items() if reason}


def is_for_past_hour(new: Table, live: Table | None) -> bool:
    return live is not None and new.as_of < live.as_of and not is_dated_ahead(live)


def _incomplete_reward(window: Window, settings: Settings) -> dict[str, str]:
    """Returns the reason for each metric of a reward that the window's searches lack."""
    end, metrics = hours.hour_of(window.end), settings.learned_metrics
    faults = [
        *reward_faults(window.coverage, window.outcome_fates, settings.policy),
        *missing_metrics(window.coverage, metrics),
        *incomplete_metrics(window.coverage, metrics, range(end - 1, end)),
    ]
    return {fault.subject: f"The reward cannot be worked out. {fault}" for fault in faults}


def _thin_window(run: Run, window: Window, live: Table, memory: RunMemory) -> str | None:
    # A pause may have given most searches a load that no static cohort has.
    totals = traffic.read(run)
    totals = totals[totals["arm"].isin([*window.arms, live.default_ad_load])]
    length, events = window.policy.window_hours, _events(run)

    def searches_in(span: range) -> int:
        return int(in_hours(totals, span)["searches"].sum())

    def ordinary(span: range) -> range:
        """Returns the span or, if an event swelled it, the like one before that."""
        return min(span, gates.before_events(span, events), key=searches_in)

    kept = _window_of(run, live)
    live_end, live_hours = (kept.end, kept.policy.window_hours) if kept else (live.as_of, length)
    standard = ordinary(of_live := _hours_before(live_end, live_hours))
    theirs = kept.searches if kept and standard == of_live else searches_in(standard)
    searches = searches_in(window.hours)
    refusal = gates.thin_window(searches, length, theirs, live_hours)
    # Whole days back, so that a short window's night is not compared with an evening.
    earlier = ordinary(_hours_before(live.as_of - timedelta(days=ceil(length / 24)), length))
    if refusal or earlier.start < memory.thin_accepted_at:
        return refusal
    return gates.dwindled_window(searches, searches_in(earlier), hours.start_of(earlier.stop))


def _shift(run: Run, window: Window, live: Table, new: Table) -> str | None:
    """Returns why either policy's loads have shifted too far, or None.

    The owner's own changes, to rules or to a hold-out's load, are no shift.
    """
    before = with_challenger(Exports(run.home.exports).obeying(live, new.rules), new.challenger)
    pairs: list[tuple[Table | Challenger, Table | Challenger]] = []
    if not _may_follow_event(run, live):
        pairs.append((before, new))
    challenger = run.of_challenger()
    is_watched = (
        challenger and challenger.settings.policy.learns and not _may_follow_event(challenger, live)
    )
    if is_watched and before.challenger and new.challenger:
        pairs.append((before.challenger, new.challenger))
    queries = {query for pair in pairs for table in pair for query in table.ad_loads}
    searches = window_counts.searches_by_query(run.home, run.decision, queries)
    limit = run.settings.publish.max_shift
    decisions = [own.decision for own in (run, challenger) if own]
    contexts = next(filter(None, map(window_counts.context_shares, decisions)), None)
    overridden = {rule.query for rule in new.rules if not rule.context}
    shifts = [Shift.between(*p, searches, window.searches, contexts, overridden) for p in pairs]
    for warning in filter(None, (shift.warning(limit) for shift in shifts)):
        warn(warning)
    return next(filter(None, (shift.refusal(limit) for shift in shifts)), None)


def _may_follow_event(run: Run, live: Table) -> bool:
    """Returns whether a known event explains a shift, as its hours enter the window or leave it.

    It never explains the shift from a changed policy.
    """
    window, kept = run.window(), _window_of(run, live)
    first = _hours_before(kept.end if kept else live.as_of, window.policy.window_hours).start
    is_touched = gates.touches_event(range(first, window.hours.stop), _events(run))
    return is_touched and (kept is None or kept.policy == window.policy)


def _window_of(run: Run, live: Table) -> Window | None:
    """Returns the window behind the live table, which a backup need not hold."""
    folder = kept_decision(run.home, unpaused(live.version))
    with suppress(OSError, ValueError):
        return read_window(folder / CHALLENGER_FOLDER if run.is_challenger else folder)
    return None


def _hours_before(end: datetime, length: int) -> range:
    return range(hours.hour_of(end) - length, hours.hour_of(end))


def _events(run: Run) -> list[range]:
    return run.settings.publish.event_hours(run.settings.logs.zone)


def _feed_gate(
    run: Run, window: Window, memory: RunMemory, force: bool
) -> Iterator[tuple[str, str | None]]:
    if (limit := run.settings.publish.max_feed_change) is None:
        return
    end, totals = hours.hour_of(window.as_of), traffic.read(run)
    span = range(end - window.policy.window_hours, end)
    feeds = Feeds(run.settings, window.coverage, totals, outcomes.delays(run.decision), span, limit)
    delivered_together = defaultdict[Metric | None, list[feed.Past]](list)
    deliveries, wholes = defaultdict[Metric | None, list[Metric]](list), {}
    reward = window.policy.weights_of("reward", window.coverage)
    for metric in run.settings.learned_metrics:
        delivery = None if window.outcome_fates.get(f"with_{metric.column}") else metric
        deliveries[delivery].append(metric)
        # The static cohorts are too few to move the totals, and yet the policy learns from them.
        findings = [*feeds.findings(metric, memory.feed)]
        if metric == REVENUE and UNCAPPED_REVENUE in reward:
            findings.append(feeds.of_uncapped_revenue(memory.feed))
        wholes[metric] = findings[0]
        for found in findings:
            memory.feed[found.subject] = found.past_after(force=force)
            delivered_together[delivery].append(memory.feed[found.subject])
        if warning := next((found.warning for found in findings if found.warning), None):
            warn(warning)
        yield metric.plural, next((found.refusal for found in findings if found.refusal), None)
    for pasts in delivered_together.values():
        feed.wait_together(pasts)
    of_values = ValueFindings()
    if values := dimension_traffic.read(run):
        of_values = check_values(
            feeds, values, wholes, deliveries.values(), memory.feed_by_value, force=force
        )
    memory.feed_by_value = of_values.pasts
    for warning in of_values.warnings:
        warn(warning)
    yield from of_values.refusals
    if change := feed.traffic_change(series_of(totals, CONVERSION), end, _events(run)):
        warn(change)


def _before_any_pause(live: Table, exports: Exports) -> Table:
    """Returns the version that a pause replaced, or else the live table.

    The move back from a pause's one load says nothing of the logs.
    """
    if is_paused(live):
        with suppress(ElaalError):
            return exports.read(unpaused(live.version))
    return live
