"""Has Great Expectations check a frame against a suite."""

import logging
import os
import warnings
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from elaal.quality.expectations import Expectation, SuiteResult, Violation
from elaal.worker import Worker

if TYPE_CHECKING:
    import pandas as pd

# `unexpected_list` stops at 200 values even in this format, but `unexpected_index_list` is whole.
_EVERY_BAD_ROW = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


def import_quietly() -> None:
    """Imports Great Expectations without analytics or noise.

    Call it before any other import of that library.
    """
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    # It imports Spark where that is installed, which warns of pandas 3. We give it only frames.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    import great_expectations  # noqa: F401


@cache
def _frames() -> Any:
    """Returns the definition of a batch that is one whole frame."""
    import_quietly()
    from great_expectations import get_context
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("elaal").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def _load() -> None:
    _frames()


checker = Worker("Great Expectations", warm_up=_load)


def check(name: str, suite: Sequence[Expectation], frame: "pd.DataFrame") -> SuiteResult:
    """Validates the frame. The suite has at most one expectation for each column."""
    return checker.call(_check, name, suite, frame)


def _check(name: str, suite: Sequence[Expectation], frame: "pd.DataFrame") -> SuiteResult:
    batch = _frames().get_batch({"dataframe": frame})
    from great_expectations import ExpectationSuite

    configured = ExpectationSuite(name, [_configuration(expected) for expected in suite])
    checked = batch.validate(configured, result_format=_EVERY_BAD_ROW)
    by_column = {expected.column: expected for expected in suite}
    violations = []
    for result in checked.results:
        # The record is kept for the Data Docs, which need only the short `partial_` lists.
        result.result.pop("unexpected_list", None)
        bad_rows = result.result.pop("unexpected_index_list", [])
        if not result.success and (broken := result.expectation_config):
            expected = by_column[broken.kwargs["column"]]
            values = frame[expected.column].loc[bad_rows].tolist()
            violations.append(Violation(expected.column, expected.requirement, values))
    return SuiteResult(violations, checked.to_json_dict())


def _configuration(expected: Expectation) -> dict[str, Any]:
    arguments = {"column": expected.column, **expected.parameters}
    return {"type": expected.kind, "kwargs": arguments, "description": expected.requirement}
