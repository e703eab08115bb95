"""`reports/metrics.prom`, which Prometheus's text file collector and `elaal serve` read.

A writer replaces only the metrics that it knows. So a run that fails early leaves each gate as it
was last seen, and a pause needs neither the settings nor `state/`.
"""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from prometheus_client import Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from elaal.files import write_text
from elaal.home import Home
from elaal.store.exports import Exports
from elaal.store.pausing import active_pause
from elaal.warning_codes import Code, warn
from elaal_client.keys import well_formed

_LOCK_WAIT_SECONDS = 5


@dataclass(frozen=True)
class _Families(Collector):
    families: Iterable[Metric]

    def collect(self) -> list[Metric]:
        return sorted((own for own in self.families if own.samples), key=lambda own: own.name)


def gauge(name: str, meaning: str, value: float | None) -> Metric:
    """Returns a gauge without labels. Without a value, it takes its name out of the file."""
    return GaugeMetricFamily(f"elaal_{name}", meaning, value)


def gauge_by(label: str, name: str, meaning: str, values: Mapping[str, float | None]) -> Metric:
    """Returns a gauge with a sample for each of the label's texts that has a value."""
    family = GaugeMetricFamily(f"elaal_{name}", meaning, labels=[label])
    for text, value in values.items():
        if value is not None:
            family.add_metric([well_formed(text)], value)
    return family


def update_metrics(home: Home, families: Iterable[Metric] = ()) -> None:
    """Replaces these metrics and that of the pause. It warns of a failure, and does not raise."""
    file = _file(home)
    try:
        file.parent.mkdir(exist_ok=True)
        with ExitStack() as held:
            with suppress(OSError):  # a time-out is one too, and must not leave the file stale
                held.enter_context(FileLock(file.with_name(".metrics.lock"), _LOCK_WAIT_SECONDS))
            pause = active_pause(home, [Exports(home.exports).intact_live()])
            paused = gauge("paused", "1 while the policy is paused.", pause is not None)
            newest = {own.name: own for own in (*_stored(home), *families, paused)}
            write_text(file, generate_latest(_Families(newest.values())).decode())
    except OSError as error:
        warn(
            Code.MONITORING_UNWRITTEN.warning(
                f"{file} was not written, so monitoring sees older values: {error}. Check the "
                "disk's free space and the folder's permissions."
            )
        )


def read_metrics(home: Home) -> bytes:
    """Returns the file's metrics, or nothing if it is missing or would spoil a whole scrape."""
    return generate_latest(_Families(_stored(home)))


def _stored(home: Home) -> list[Metric]:
    with suppress(OSError, ValueError, IndexError):
        families = text_string_to_metric_families(_file(home).read_bytes().decode())
        return [own for own in families if own.type == "gauge"]
    return []


def _file(home: Home) -> Path:
    return home.reports / "metrics.prom"
