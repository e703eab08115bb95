"""The `elaal` command. Commands import what they need when they run, so that it starts fast."""

import io
import logging
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from elaal.cli import (
    check,
    console,
    control,
    evidence,
    explain,
    forget,
    hourly,
    plan,
    policies,
    serving,
    tables,
    validate,
)
from elaal.cli.common import manual, print_json, printable
from elaal.errors import ElaalError, disk_faults_explained
from elaal.startup import tune_for_short_life

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _group in (
    hourly,
    check,
    validate,
    forget,
    tables,
    explain,
    control,
    serving,
    evidence,
    plan,
    policies,
    console,
):
    app.add_typer(_group.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"elaal {version('elaal')}")
        raise typer.Exit


@app.callback(epilog=manual("README.md"))
def _elaal(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print elaal's version.")
    ] = False,
) -> None:
    """Decide how many ads to show for each search query, and measure what that earns."""


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.title()}: " if record.levelno >= logging.WARNING else ""
        print(printable(prefix + record.getMessage()), file=sys.stderr, flush=True)


def main(arguments: list[str] | None = None) -> NoReturn:
    arguments = sys.argv[1:] if arguments is None else arguments
    tune_for_short_life()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a query that the locale lacks
    logging.raiseExceptions = False  # or dbt's log would print tracebacks on a full disk
    log = logging.getLogger("elaal")
    log.handlers, log.propagate = [_StandardError()], False
    log.setLevel(logging.INFO)
    try:
        with disk_faults_explained():
            app(arguments, prog_name="elaal")
    except ElaalError as error:
        log.error("%s", error)
        if "--json" in arguments:
            print_json({"error": str(error), "exit_code": error.exit_code})
        sys.exit(error.exit_code)
    sys.exit(0)
