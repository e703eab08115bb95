"""Invokes dbt in this process, with nothing written outside the home and nothing sent anywhere."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from elaal.files import bundled
from elaal.home import Home
from elaal.intake.lake.files import Lake
from elaal.warehouse.engines.protocol import schema_of

# Parsing takes longer than a small build, so the manifest is kept, by schema. The project
# must then have no ephemeral model: dbt would put its SQL in place only in the first build.
_manifests: dict[str, Any] = {}


class DbtFailedError(Exception):
    """Carries dbt's own words on each node that failed."""


@dataclass(frozen=True)
class Dbt:
    """The bundled project, aimed at the warehouse in `folder`."""

    home: Home
    folder: Path
    engine: str

    @property
    def work(self) -> Path:
        """Returns the folder of dbt's `target/` and `logs/`.

        It outlives the warehouse, to save a parse.
        """
        return self.home.state / "dbt" / self.folder.name

    @property
    def _is_snapshot(self) -> bool:
        return self.folder.parent != self.home.state

    def parse(self) -> Any:
        """Returns dbt's manifest of the project. This needs no open warehouse."""
        key = "" if self.engine == "duckdb" else schema_of(self.folder)
        if key not in _manifests:
            _manifests[key] = self.invoke("parse", "--no-write-json")
        return _manifests[key]

    def build(self, *arguments: str) -> None:
        self.invoke("build", *arguments, "--no-write-json", manifest=self.parse())

    def invoke(self, *arguments: str, manifest: Any = None) -> Any:
        from dbt.cli.main import dbtRunner

        project = str(bundled("dbt_project"))
        places = ["--project-dir", project, "--profiles-dir", project, "--target", self.engine]
        places += ["--target-path", str(self.work / "target")]
        places += ["--log-path", str(self.work / "logs")]
        quiet = ["--log-level", "none", "--log-level-file", "info", "--no-version-check"]
        quiet += ["--no-send-anonymous-usage-stats", "--no-use-colors", "--no-use-colors-file"]
        ours = {
            "ELAAL_HOME": str(self.home.root),
            "ELAAL_WAREHOUSE": str(self.folder),
            "ELAAL_LAKE": str(Lake(self.folder if self._is_snapshot else self.home.state).folder),
            "ELAAL_SCHEMA": schema_of(self.folder),
        }
        with _environment(ours):
            outcome = dbtRunner(manifest).invoke([*arguments, *places, *quiet])
        # dbt catches even Ctrl-C and a caller's time-out, which must not pass for a failed model.
        if (caught := outcome.exception) and (
            isinstance(caught, OSError) or not isinstance(caught, Exception)
        ):
            raise caught
        if not outcome.success:
            raise DbtFailedError(str(outcome.exception or _failures(outcome.result)))
        return outcome.result


def _failures(run: Any) -> str:
    results = getattr(run, "results", [])
    failed = (result for result in results if str(result.status) in ("error", "fail"))
    return "; ".join(f"{result.node.name}: {result.message}" for result in failed)


@contextmanager
def _environment(ours: Mapping[str, str]) -> Iterator[None]:
    """Sets our variables, and hides those meant for the user's own dbt projects."""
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
