"""The experiment's totals by hour, cohort and load, for the steps that hold no warehouse."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from elaal.files import replacing
from elaal.runs.run import Run


def export(run: Run, traffic: pa.Table) -> None:
    """Writes the totals to the run's folder.

    `traffic` holds the rows of `fct_hourly_traffic` that count: none of `OUT`, none excluded.
    """
    with replacing(_file(run)) as draft:
        pq.write_table(traffic, draft)


def read(run: Run) -> pd.DataFrame:
    return as_frame(pq.ParquetFile(_file(run)).read())


def as_frame(traffic: pa.Table) -> pd.DataFrame:
    """Returns the totals with decimals as floats, and each sum of products in one column."""
    money = [field.name for field in traffic.schema if pa.types.is_decimal(field.type)]
    frame: pd.DataFrame = traffic.to_pandas().astype(dict.fromkeys(money, float))
    return with_whole_products(frame).sort_values(["search_hour", "cohort", "arm"])


def with_whole_products(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds up, in place, the two parts in which the models keep a sum of products."""
    for large in [name for name in frame.columns if name.startswith("large_")]:
        frame[large.removeprefix("large_")] += frame.pop(large)
    return frame


def _file(run: Run) -> Path:
    return run.folder / "traffic.parquet"
