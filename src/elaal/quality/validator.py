"""The process in which Great Expectations runs."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from elaal.quality.validation import Expectation, Failure, Verdict
from elaal.side_process import serve

if TYPE_CHECKING:
    import pandas as pd

# Great Expectations imports each engine that is installed. We give it only pandas frames.
_UNUSED_ENGINES = ("pyspark", "sqlalchemy")
# These are a third of its import time, and serve expectations that we do not use.
_SLOW_IMPORTS = ("scipy.stats", "altair")


class Validator:
    def __init__(self) -> None:
        import great_expectations as gx
        from great_expectations.data_context.types import base

        config = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            analytics_enabled=False,
            progress_bars=base.ProgressBarsConfig(globally=False),
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("elaal").add_dataframe_asset("frame")
        self._frames = asset.add_batch_definition_whole_dataframe("whole")

    def validate(self, name: str, suite: Sequence[Expectation], frame: "pd.DataFrame") -> Verdict:
        from great_expectations import ExpectationSuite

        batch = self._frames.get_batch({"dataframe": frame})
        configured = ExpectationSuite(name, [_configuration(expected) for expected in suite])
        outcome = batch.validate(configured, result_format="COMPLETE")
        failures = []
        for result in outcome.results:
            values = result.result.pop("unexpected_list", [])
            for bulky in ("unexpected_index_list", "unexpected_index_query"):
                result.result.pop(bulky, None)
            if not result.success and (broken := result.expectation_config):
                failures.append(Failure(broken.kwargs["column"], str(broken.description), values))
        return Verdict(failures, outcome.to_json_dict())


def _configuration(expected: Expectation) -> dict[str, Any]:
    arguments = {"column": expected.column, **expected.parameters}
    return {"type": expected.kind, "kwargs": arguments, "description": expected.rule}


def _defer_import(name: str) -> None:
    """Stand in for a module until something in it is used."""

    def load(attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules[name] is stand_in:
            del sys.modules[name]
        return getattr(import_module(name), attribute)

    stand_in = sys.modules[name] = ModuleType(name)
    vars(stand_in)["__getattr__"] = load


def _load() -> Callable[..., Verdict]:
    sys.modules.update(dict.fromkeys(_UNUSED_ENGINES))  # type: ignore[arg-type]
    for name in _SLOW_IMPORTS:
        _defer_import(name)
    return Validator().validate


if __name__ == "__main__":
    serve(_load)
