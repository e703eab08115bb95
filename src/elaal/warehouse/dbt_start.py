"""Loads dbt without three chores that are a third of its start, and change nothing that it does.

Two are reached by private names. If a release renames one, dbt only starts as slowly as it would.
"""

from dataclasses import MISSING
from functools import cache


@cache
def load_dbt() -> None:
    import mashumaro.config

    # Hundreds of serialisers are generated on import, and a build uses few.
    mashumaro.config.BaseConfig.lazy_compilation = True

    from dbt_common.behavior_flags import BehaviorFlagRendered
    from mashumaro.jsonschema import schema

    # A class is compiled for each default in a JSON schema, though validation reads no default.
    vars(schema)["_default"] = lambda *_: MISSING
    # Every loaded module is searched, only to name the adapter in notices that we do not show.
    setattr(BehaviorFlagRendered, "_default_source", staticmethod(lambda: "dbt"))  # noqa: B010

    import dbt.cli.main
    import dbt.task.build  # noqa: F401
