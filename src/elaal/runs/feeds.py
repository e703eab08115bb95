"""Puts each metric's hours before the feed gate, for the hourly job and the full report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

import pandas as pd

from elaal.metrics import Coverage, Metric
from elaal.policy.delay import share_arrived
from elaal.quality.feed import gate
from elaal.quality.feed.arrivals import OLDEST_AGE
from elaal.quality.feed.series import series_of
from elaal.settings import Settings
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

    def of_all(self, metric: Metric, pasts: Mapping[str, gate.Past]) -> gate.Finding:
        return self._check(metric.plural, metric, self.traffic, pasts)

    def of_static(self, metric: Metric, pasts: Mapping[str, gate.Past]) -> gate.Finding:
        static = self.traffic[self.traffic["cohort"].isin(list(self.settings.cohorts.static))]
        return self._check(f"the static cohorts' {metric.plural}", metric, static, pasts)

    def distortions(self, pasts: Mapping[str, gate.Past]) -> Iterator[CodedWarning]:
        """Yields a warning for each metric whose broken hours sway its total.

        The static cohorts must show the fault, since a launch truly changes what the others earn.
        All cohorts together then show its hours more exactly.
        """
        if self.settings.publish.max_feed_change is None:
            return
        for metric in self.settings.learned_metrics:
            if of_static := self.of_static(metric, pasts).distortion:
                yield self.of_all(metric, pasts).distortion or of_static

    def _check(
        self, subject: str, metric: Metric, rows: pd.DataFrame, pasts: Mapping[str, gate.Past]
    ) -> gate.Finding:
        logs, end = self.settings.logs, self.span.stop
        first_hour, arrived = self.coverage.first_hour([metric]), {}
        if self.delays is not None:
            arrived = dict(enumerate(share_arrived(self.delays, metric, end, OLDEST_AGE).tolist()))
        criteria = gate.Criteria(
            end,
            len(self.span),
            self.settings.publish.max_feed_change or inf,
            excluded=[*logs.excluded_hours, range(first_hour)],
            arrived=arrived,
            attribution_hours=0 if self.delays is None else logs.attribution_hours,
        )
        series = series_of(rows[rows["search_hour"] >= first_hour], metric)
        return gate.check(subject, series, pasts.get(subject, gate.Past()), criteria)
