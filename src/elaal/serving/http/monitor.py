"""What the service says of itself: its health, and its metrics for Prometheus."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from time import time
from typing import Literal

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily
from prometheus_client.registry import Collector
from pydantic import BaseModel, Field

from elaal_client.decisions import Decision
from elaal_client.replica import Replica


class Health(BaseModel):
    status: Literal["ok", "degraded", "stale"] = Field(
        description="`degraded`: the store cannot be read, and the last good table is served. "
        "`stale`: the table is past its age limit, and the default load is served."
    )
    version: str
    as_of: datetime
    confirmed_at: datetime
    age_seconds: int = Field(description="Since `confirmed_at`.")
    max_age_seconds: int
    queries: int = Field(description="How many queries the table holds.")
    store_error: str | None


class Monitor(Collector):
    """Reports health and metrics. Only the event loop uses it, so counting needs no lock."""

    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._decisions: Counter[tuple[str, int, str]] = Counter()

    def count(self, decision: Decision) -> None:
        self._decisions[decision[:3]] += 1

    def health(self) -> Health:
        table, fault, now = self._replica.decisions.table, self._replica.fault, time()
        return Health(
            status="stale" if now > table.stale_after else "ok" if fault is None else "degraded",
            version=table.version,
            as_of=table.as_of,
            confirmed_at=table.confirmed_at,
            age_seconds=round(now - table.confirmed_at.timestamp()),
            max_age_seconds=round(table.max_table_age_hours * 3600),
            queries=len(table.ad_loads),
            store_error=fault,
        )

    def collect(self) -> Iterator[Metric]:
        decisions = CounterMetricFamily(
            "elaal_decisions", "Decisions served.", labels=["cohort", "ad_load", "reason"]
        )
        for (cohort, ad_load, reason), count in self._decisions.items():
            decisions.add_metric([cohort, str(ad_load), reason], count)
        yield decisions
        yield CounterMetricFamily(
            "elaal_refresh_failures", "Failed reads of the store.", self._replica.failed_refreshes
        )
        health = self.health()
        yield InfoMetricFamily("elaal_table", "The version in use.", {"version": health.version})
        for name, meaning, value in (
            ("table_age_seconds", "Time since a run confirmed the table.", health.age_seconds),
            ("table_stale", "1 while the table is past its age limit.", health.status == "stale"),
            ("table_queries", "Queries in the table.", health.queries),
            ("store_up", "1 if the last read of the store worked.", health.store_error is None),
        ):
            yield GaugeMetricFamily(f"elaal_{name}", meaning, float(value))
