"""`elaal validate`: checks the files that belong in git. It reads no logs and writes nothing.

It needs no secrets, so an unset `${VARIABLE}` is no fault. It does not check alert addresses. A
mistake in the YAML's syntax, or in the header of a CSV file, hides that file's other faults.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pydantic import SecretStr

from elaal.errors import DataError, UsageError
from elaal.home import Home
from elaal.intake.brands import read_brands
from elaal.intake.rule_file import parse_rules
from elaal.intake.side_files import FaultyRowsError
from elaal.jobs.operate.diagnosis import diagnose
from elaal.settings import Settings
from elaal.settings.base import VARIABLE, WHERE_VARIABLES_GO
from elaal.sources.faults import Subject
from elaal.sources.finding import scheme_of
from elaal.store.bucket import bucket_and_path
from elaal.store.overrides import in_force
from elaal_client.redis.address import Address
from elaal_client.rules import Rule
from elaal_client.table import AddressError, Table


class Fault(NamedTuple):
    file: str
    message: str


class Validation(NamedTuple):
    files: list[str]
    """The names of those of the three files that are there."""
    faults: list[Fault]
    settings: Settings
    rules: tuple[Rule, ...]


def validate(home: Home, live: Table | None = None) -> Validation:
    """Checks the three files. With a `live` table, an emptied file is a fault, as in a run."""
    home.require()
    paths = (home.settings_file, home.rules_file, home.brands_file)
    if not (files := [path.name for path in paths if path.exists() or path.is_symlink()]):
        raise UsageError(
            f"There is no elaal.yaml, rules.csv or brands.csv in {home.root}. Name their folder "
            "with --home, or start one with `elaal init`."
        )
    of_settings, settings, dimensions = diagnose(home.settings_file)
    of_settings += _address_faults(settings)
    of_settings += _unfilled_variables(settings.model_dump(exclude={"sources"}))
    if live and home.has_blank_settings() and live.assignment != settings.cohorts.assignment():
        of_settings.append("it is empty, as after a failed copy. Put it back, or delete it.")
    faults = [Fault(home.settings_file.name, message) for message in of_settings]
    served, rules = in_force(live.rules if live else ()), tuple[Rule, ...]()
    with TemporaryDirectory() as scratch:
        try:
            rules = parse_rules(
                home.rules_file,
                settings.logs,
                Path(scratch),
                dimensions,
                may_be_empty=not served,
                had_dimensions=any(rule.context for rule in served),
            )
        except (DataError, OSError) as error:
            faults += _faults_of(home.rules_file, error)
        try:
            read_brands(home.brands_file, settings.logs, Path(scratch))
        except (DataError, OSError) as error:
            faults += _faults_of(home.brands_file, error)
    return Validation(files, faults, settings, rules)


def _faults_of(file: Path, error: DataError | OSError) -> list[Fault]:
    if isinstance(error, OSError):
        return [Fault(file.name, f"it cannot be read: {error.strerror}. Make it readable.")]
    messages = error.faults if isinstance(error, FaultyRowsError) else [str(error)]
    return [Fault(file.name, message) for message in messages]


def _address_faults(settings: Settings) -> Iterator[str]:
    """Checks the form of each address that holds no variable. It connects to none."""
    publish = settings.publish
    checks: list[tuple[SecretStr | None, Callable[[str], object]]] = [
        (publish.redis_url, Address),
        (publish.url, partial(bucket_and_path, setting="publish.url")),
        (settings.reports.url, partial(bucket_and_path, setting="reports.url")),
    ]
    for name, source in settings.sources.items():
        checks.append((source.url, partial(scheme_of, source, Subject(f"The source {name}"))))
    for secret, check in checks:
        url = secret.get_secret_value().strip() if secret else ""
        try:
            if url and "${" not in url:
                check(url)
        except (UsageError, AddressError) as error:
            yield str(error)


def _unfilled_variables(value: object, *path: str) -> Iterator[str]:
    """Finds each `${NAME}` that would be taken as it stands. URLs are secrets, and not text."""
    if isinstance(value, str) and (found := VARIABLE.search(value)):
        yield f"{'.'.join(path)}: {found[0]} is not filled in here. {WHERE_VARIABLES_GO}."
    elif isinstance(value, dict | list | tuple):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _unfilled_variables(part, *path, str(key))
