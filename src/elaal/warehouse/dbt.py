"""Invokes dbt in this process, with nothing written outside the home and nothing sent anywhere."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from elaal.files import bundled


class DbtFailedError(Exception):
    """Carries dbt's own words on each node that failed."""


def invoke(arguments: Sequence[str], engine: str, work: Path, variables: Mapping[str, str]) -> None:
    """`work` takes dbt's artifacts and its log. `variables` go into its environment."""
    from dbt.cli.main import dbtRunner

    project = str(bundled("dbt_project"))
    places = ["--project-dir", project, "--profiles-dir", project, "--target", engine]
    places += ["--target-path", str(work / "target"), "--log-path", str(work / "logs")]
    quiet = ["--log-level", "none", "--log-level-file", "info", "--no-version-check"]
    quiet += ["--no-send-anonymous-usage-stats", "--no-use-colors", "--no-use-colors-file"]
    with _environment(variables):
        outcome = dbtRunner().invoke([*arguments, *places, *quiet])
    if isinstance(outcome.exception, KeyboardInterrupt | OSError):
        raise outcome.exception
    if not outcome.success:
        raise DbtFailedError(str(outcome.exception or _failures(outcome.result)))


def _failures(run: Any) -> str:
    results = getattr(run, "results", [])
    failed = (result for result in results if str(result.status) in ("error", "fail"))
    return "; ".join(f"{result.node.name}: {result.message}" for result in failed)


@contextmanager
def _environment(ours: Mapping[str, str]) -> Iterator[None]:
    """Set our variables, and hide those meant for the user's own dbt projects."""
    before = {name: os.environ.get(name) for name in ours}
    before.update({name: value for name, value in os.environ.items() if name.startswith("DBT_")})
    _apply({**dict.fromkeys(before), **ours})
    try:
        yield
    finally:
        _apply(before)


def _apply(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
