"""Puts each metric's hours before the feed gate, for the hourly job and the analyses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from elaal.home import Home
from elaal.hours import is_within
from elaal.metrics import REVENUE, UNCAPPED_REVENUE, Coverage, Metric
from elaal.policy.delay import share_arrived
from elaal.quality.dimensions import alarm_share_of_whole
from elaal.quality.feed import gate
from elaal.quality.feed.arrivals import OLDEST_AGE
from elaal.quality.feed.series import series_of
from elaal.quality.feed.wording import minute
from elaal.runs.memory import RunMemory
from elaal.settings import Settings
from elaal.warehouse import Warehouse
from elaal.warning_codes import CodedWarning


@dataclass(frozen=True)
class Feeds:
    settings: Settings
    coverage: Coverage
    traffic: pd.DataFrame
    """The rows of `fct_hourly_traffic` that count."""
    delays: pd.DataFrame | None
    """The rows of `fct_outcome_delays`, or None in a home without outcomes."""
    span: range
    """The hours to judge."""
    limit: float

    def criteria(self, metric: Metric) -> gate.Criteria:
        logs, end = self.settings.logs, self.span.stop
        first_hour, arrived = self.coverage.first_hour([metric]), {}
        if self.delays is not None:
            # An export that ended hours ago holds no later outcomes, so its hours are still young.
            logged = self.traffic["search_hour"].to_numpy().max(initial=0) + 1
            lag = max(end - int(logged), 0)
            shares = share_arrived(self.delays, metric, end - lag, OLDEST_AGE)
            arrived = dict(enumerate(shares.tolist(), start=lag))
        return gate.Criteria(
            end,
            len(self.span),
            self.limit,
            excluded=[*logs.excluded_hours, range(first_hour)],
            arrived=arrived,
            attribution_hours=0 if self.delays is None else logs.attribution_hours,
            alarm_share=alarm_share_of_whole(len(self.settings.dimensions)),
            events=self.settings.publish.event_hours(logs.zone),
            zone=logs.zone,
        )

    def findings(
        self, metric: Metric, pasts: Mapping[str, gate.Past]
    ) -> tuple[gate.Finding, gate.Finding]:
        """Returns the finding on all cohorts together, and that on the static ones alone."""
        criteria, first_hour = self.criteria(metric), self.coverage.first_hour([metric])

        def check(subject: str, rows: pd.DataFrame) -> gate.Finding:
            past = pasts.get(subject, gate.Past())
            return gate.check(subject, series_of(rows, metric), past, criteria)

        everyone = self.traffic[self.traffic["search_hour"] >= first_hour]
        static = everyone[everyone["cohort"].isin(list(self.settings.cohorts.static))]
        return check(metric.plural, everyone), check(f"the static cohorts' {metric.plural}", static)

    def of_uncapped_revenue(self, pasts: Mapping[str, gate.Past]) -> gate.Finding:
        """A fault in the ad server's pacing leaves revenue as it was, and moves only this part."""
        subject = UNCAPPED_REVENUE.plural
        rows = self.traffic[self.traffic["search_hour"] >= (self.coverage.capped_from or 0)]
        series = series_of(rows, UNCAPPED_REVENUE)
        found = gate.check(subject, series, pasts.get(subject, gate.Past()), self.criteria(REVENUE))
        cause = "Total revenue looks normal, so first check how capped_revenue is worked out."
        return replace(found, refusal=found.refusal and f"{cause} {found.refusal}")

    @classmethod
    def of_analysis(
        cls, settings: Settings, warehouse: Warehouse, traffic: pd.DataFrame, span: range
    ) -> Self | None:
        """Returns None where the gate is switched off."""
        if (limit := settings.publish.max_feed_change) is None:
            return None
        has_delays = warehouse.has_outcomes
        delays = warehouse.read("fct_outcome_delays").to_pandas() if has_delays else None
        return cls(settings, warehouse.coverage, traffic, delays, span, limit)


def distortions(
    home: Home, settings: Settings, warehouse: Warehouse, traffic: pd.DataFrame, span: range
) -> Iterator[CodedWarning]:
    """Yields a warning for each metric whose broken hours sway its total over the span.

    The static cohorts must show the fault, since a launch truly changes what the others earn.
    All cohorts together then show its hours more exactly.
    """
    if not (feeds := Feeds.of_analysis(settings, warehouse, traffic, span)):
        return
    pasts = RunMemory.of(home).feed
    for metric in settings.learned_metrics:
        of_all, of_static = feeds.findings(metric, pasts)
        if of_static.distortion:
            yield of_all.distortion or of_static.distortion


def new_levels(home: Home, settings: Settings, span: range) -> Iterator[str]:
    """Yields a note for each metric whose new level `--force` accepted within the span."""
    pasts = RunMemory.of(home).feed
    events = settings.publish.event_hours(settings.logs.zone)
    for name in (metric.plural for metric in settings.learned_metrics):
        since = pasts.get(name, gate.Past()).usual_since
        if since in span[1:] and not is_within(since, events):
            yield (
                f"The level of {name} changed at {minute(since)}, and --force accepted that. If "
                "its unit changed, these totals mix two units: use only the days from then on."
            )
