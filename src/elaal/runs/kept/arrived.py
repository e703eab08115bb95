"""How much of each hour's outcomes a `pooled` table had. It is kept with the version."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.hours import hour_of
from elaal.policy import pooled
from elaal.policy.delay import Arrived, Outcomes
from elaal.runs import traffic
from elaal.runs.kept import outcomes
from elaal.runs.record import Window
from elaal.runs.run import Run

_FILE = "arrived.parquet"


def learn(run: Run, window: Window) -> Arrived | None:
    """Estimates and keeps the share of each hour's outcomes that has arrived.

    Returns None in a home without outcomes.
    """
    if (delays := outcomes.delays(run.decision)) is None:
        return None
    known = Outcomes.of(delays, traffic.read(run), window.policy.metrics)
    arrived = known.arrived(hour_of(window.as_of), pooled.ages(window.policy))
    columns = {metric.column: shares for metric, shares in arrived.shares.items()}
    with replacing(run.decision / _FILE) as draft:
        pq.write_table(pa.table(columns | {"searches": arrived.searches}), draft)
    return arrived


def read(decision: Path, window: Window) -> Arrived | None:
    if not (decision / _FILE).exists():
        return None
    columns = pq.ParquetFile(decision / _FILE).read()
    shares = {metric: columns[metric.column].to_numpy() for metric in window.policy.metrics}
    return Arrived(shares, columns["searches"].to_numpy())
