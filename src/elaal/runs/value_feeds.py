"""Puts each watched value's hours before the feed gate, and chooses what to remember of them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from elaal.home import Home
from elaal.metrics import Metric
from elaal.quality.dimensions import MOST_NAMED, WITHIN
from elaal.quality.feed import gate
from elaal.quality.feed.by_value import ValueFeeds
from elaal.runs import dimension_traffic
from elaal.runs.dimension_traffic import WatchedValues
from elaal.runs.feeds import Feeds
from elaal.runs.memory import RunMemory
from elaal.settings import Settings
from elaal.warehouse import Warehouse
from elaal.warning_codes import CodedWarning


@dataclass
class ValueFindings:
    findings: list[gate.Finding] = field(default_factory=list)
    """Those of the busiest values come first."""
    pasts: dict[str, gate.Past] = field(default_factory=dict)
    """What the next run needs. A value that shows no sign of a fault has nothing here."""

    @property
    def refusals(self) -> list[tuple[str, str]]:
        return [(own.subject, own.refusal) for own in self.findings if own.refusal][:MOST_NAMED]

    @property
    def warnings(self) -> list[CodedWarning]:
        return [own.warning for own in self.findings if own.warning][:MOST_NAMED]


def check_values(
    feeds: Feeds,
    values: WatchedValues,
    wholes: Mapping[Metric, gate.Finding],
    deliveries: Iterable[Collection[Metric]],
    pasts: Mapping[str, gate.Past],
    *,
    force: bool,
) -> ValueFindings:
    """Judges the values that are suspect or remembered.

    `wholes` has the findings on all searches, and `deliveries` the metrics that arrive together.
    """
    result = ValueFindings()
    by_delivery = [
        [
            ValueFeeds(own, values.traffic, values.alarm_shares, wholes[own], feeds.criteria(own))
            for own in metrics
        ]
        for metrics in deliveries
    ]
    for label in values.alarm_shares:
        for delivery in by_delivery:
            subjects = {f"{own.metric.plural}{WITHIN}{label}": own for own in delivery}
            is_suspect = any(own.is_suspect(label) for own in delivery)
            if not is_suspect and subjects.keys().isdisjoint(pasts):
                continue
            findings = [
                own.check(label, subject, pasts.get(subject, gate.Past()))
                for subject, own in subjects.items()
            ]
            kept = {found.subject: found.past_after(force=force) for found in findings}
            gate.wait_together(list(kept.values()))
            result.findings += findings
            is_broken = any(found.refusal or found.warning for found in findings)
            # What --force has taught, such as a daily rhythm, must outlast the quiet hours.
            if is_suspect or is_broken or any(past.accepted_until for past in kept.values()):
                result.pasts |= kept
    return result


def value_distortions(
    home: Home, settings: Settings, warehouse: Warehouse, traffic: pd.DataFrame, span: range
) -> list[CodedWarning]:
    """Returns a warning for the busiest values whose broken hours sway their totals in the span."""
    values = dimension_traffic.of_span(warehouse, span, len(settings.dimensions))
    if not (values and (feeds := Feeds.of_analysis(settings, warehouse, traffic, span))):
        return []
    memory, metrics = RunMemory.of(home), settings.learned_metrics
    wholes = {metric: feeds.findings(metric, memory.feed)[0] for metric in metrics}
    found = check_values(feeds, values, wholes, [metrics], memory.feed_by_value, force=False)
    return [own.distortion for own in found.findings if own.distortion][:MOST_NAMED]
