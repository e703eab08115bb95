"""Runs a Great Expectations suite on a frame, in memory and without telemetry."""

import os
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

os.environ["GX_ANALYTICS_ENABLED"] = "false"

with warnings.catch_warnings():
    # Where pyspark is installed, this import pulls it in, and it complains about pandas 3.
    warnings.simplefilter("ignore")
    import great_expectations as gx
    from great_expectations import expectations
    from great_expectations.core.batch_definition import BatchDefinition
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )
    from great_expectations.expectations.expectation import Expectation

__all__ = ["Expectation", "Failure", "Verdict", "expectations", "validate"]

# A data context holds the batch under test, so it serves one caller at a time.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Failure:
    column: str
    rule: str
    values: list[Any]
    """The values that broke the rule. Empty where the expectation itself raised."""


@dataclass(frozen=True)
class Verdict:
    failures: list[Failure]
    record: dict[str, Any]
    """The result as Great Expectations serialises it, for its Data Docs."""


def validate(name: str, suite: Sequence[Expectation], frame: pd.DataFrame) -> Verdict:
    """Each expectation must name a column, and state its rule as its `description`."""
    with _one_at_a_time:
        batch = _frames().get_batch({"dataframe": frame})
        outcome = batch.validate(gx.ExpectationSuite(name, suite), result_format="COMPLETE")
    failures = []
    for result in outcome.results:
        values = result.result.pop("unexpected_list", [])
        for bulky in ("unexpected_index_list", "unexpected_index_query"):
            result.result.pop(bulky, None)
        if not result.success:
            expected = result.expectation_config
            assert expected is not None
            failures.append(Failure(expected.kwargs["column"], str(expected.description), values))
    return Verdict(failures, outcome.to_json_dict())


@cache
def _frames() -> BatchDefinition[None]:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("elaal").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")
