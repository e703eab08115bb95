"""The command that shows how logs would be read."""

import logging
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, print_table, say
from elaal.home import Home
from elaal.warning_codes import with_codes

if TYPE_CHECKING:
    from elaal.intake.preview import Preview

_ON_REVENUE = (
    "Check that this revenue is what advertisers paid. If it is the value of orders, read it as a "
    "metric such as order_value instead. See docs/guides/choosing.md#the-reward."
)
_NO_REVENUE = (
    "None of these files has any ad revenue. If a column holds what advertisers paid, map it to "
    "revenue under `columns`."
)
_VERDICTS = {"admitted": "read", "rejected": "rejected", "ignored": "skipped"}
_UNUSED_SHOWN = 30
_WIDEST_CELL = 40

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command(epilog=manual("guides/data.md"))
def check(
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE|SOURCE",
            help="The file or the source to check. Default: logs/ and every source.",
            show_default=False,
        ),
    ] = None,
    whole: Annotated[
        bool | None,
        typer.Option(
            "--whole/--sample",
            help="Read each file to its end, or only its start. Default: whole if a file is named.",
            show_default=False,
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how your logs would be read, and which settings they need."""
    from elaal.jobs.operate import check as checking

    done = checking.check(Home.locate(home), target, whole)
    if as_json:
        files, errors = (
            [asdict(file) | with_codes(file.warnings) for file in done.files],
            [*map(str, done.faults)],
        )
        print_json({"files": files, "errors": errors, "exit_code": done.exit_code})
    else:
        for file in done.files:
            _print_preview(file)
        if target is None and _lack_revenue(done.files):
            say(f"{_NO_REVENUE}\n")
        if done.files and len(done.files) < done.files_found:
            tried = f"{'Read' if whole else 'Sampled'} {len(done.files)} of {done.files_found:,}"
            say(f"{tried} files. Name another to try it.")
    for file in done.files:
        if file.status == "rejected":
            is_advice_printed = file.advice and not as_json
            reason = file.reason.partition("\n")[0] if is_advice_printed else file.reason
            log.error("%s would be rejected: %s", file.file, reason)
    for fault in done.faults:
        log.error("%s", fault)
    raise typer.Exit(done.exit_code)


def _lack_revenue(files: "list[Preview]") -> bool:
    are_read = bool(files) and all(file.status != "rejected" for file in files)
    return are_read and not any(file.totals.get("revenue") for file in files)


def _print_preview(file: "Preview") -> None:
    of_source = f" of the source {file.source}" if file.source else ""
    caveat = (
        "" if file.is_whole_file else ", judging by its first rows. Add --whole to check all of it"
    )
    say(f"{file.file}{of_source} would be {_VERDICTS[file.status]}{caveat}.")
    if file.mapping:
        say()
        print_table(["Our column", "Read from"], file.mapping.items())
    if unused := file.unused_columns:
        more = ", ..." if unused[_UNUSED_SHOWN:] else ""
        say(f"Not read: {', '.join(unused[:_UNUSED_SHOWN])}{more}")
    if file.typed_rows:
        say()
        print_table(list(file.typed_rows[0]), ([*map(_cell, r.values())] for r in file.typed_rows))
        _print_totals(file)
    if file.bad_row_examples:
        say(f"\nBad rows: {file.bad_rows:,}, such as")
        for entry in file.bad_row_examples:
            say(f"  row {entry['row']:,}: {entry['reason']}")
    for warning in file.warnings:
        say(f"\nWarning: [{warning.code}] It {warning}")
    _print_remedies(file)
    say()


def _print_remedies(file: "Preview") -> None:
    if all(file.totals.get(name) for name in ("outcomes", "conversions", "revenue")):
        say(f"\n{_ON_REVENUE}")
    if file.advice:
        say()
        for point in file.advice:
            say(f"- {point}")
    if file.settings_to_add:
        say("\nSettings to add to elaal.yaml. If it already has the section, add them to that one:")
        say(f"\n{textwrap.indent(file.settings_to_add, '    ')}")
    if file.metrics_to_add:
        say("\nSome unread columns look like amounts. To add any of them up, put in elaal.yaml:")
        say(f"\n{textwrap.indent(file.metrics_to_add, '    ')}")


def _print_totals(file: "Preview") -> None:
    extent = "All" if file.is_whole_file else "The first"
    say(f"\n{extent} {file.rows:,} rows, from {file.first_time} to {file.last_time}:")
    groups = [*file.cohorts.items(), ("total", file.totals)]
    print_table(
        ["cohort" if file.cohorts else "", *file.totals],
        ([name, *(f"{count:,}" for count in counts.values())] for name, counts in groups),
    )


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."
