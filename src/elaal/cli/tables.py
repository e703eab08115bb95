"""Commands that show what is published."""

import csv
import io
import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, printable, queries, say
from elaal.home import Home
from elaal.store.exports import Exports

app = typer.Typer()

_VERSIONS_SHOWN = 10
_STARTS_A_FORMULA = ("=", "+", "-", "@")


class TableFormat(StrEnum):
    JSON = "json"
    CSV = "csv"


@app.command(epilog=manual("guides/operating.md"))
def status(home: HomeOption = None, as_json: JsonOption = False) -> None:
    """Show what is being served, and anything that needs attention."""
    from elaal.jobs.operate import status as inspection
    from elaal.runs.record import RowCounts

    state = inspection.status(Home.locate(home))
    if as_json:
        print_json(state)
        return
    say(f"Home:     {state['home']}")
    _say_live(state)
    _say_copies(state)
    say(f"Rows:     {RowCounts(**state['rows'])}")
    for source in state["sources"]:
        _say_source(source)
    if run := state["last_run"]:
        _say_last_run(run)
    if versions := state["versions"]:
        say(f"Versions: {len(versions)} kept, newest first (--json lists all)")
        for version in reversed(versions[-_VERSIONS_SHOWN:]):
            say(f"          {version}")
    for file in state["rejected_files"]:
        say(f"Rejected: {file['file']}: {file['reason']}")
    for name in state["ignored_files"]:
        say(f"Ignored:  {name}, which is not a search log")
    for name in (name for name, status in state["files"].items() if status == "forgotten"):
        say(f"Forgotten: {name}, until its name or content changes")
    for warning in state["warnings"]:
        say(f"Warning:  {warning.labelled}")


def _say_source(source: dict[str, Any]) -> None:
    newest = f"newest row at {source['newest_row_at']}" if source["newest_row_at"] else "no rows"
    silent = f"; silent since {source['silent_since']}" if source["silent_since"] else ""
    say(f"Source:   {source['name']}: {newest}{silent}{'; ended' if source['ended'] else ''}")


def _say_last_run(run: dict[str, Any]) -> None:
    from elaal.runs.record import OutcomeCounts, SetAside

    say(f"Last run: {run['started_at'][:19]}Z, {run['outcome']}")
    if run["outcomes"]:
        say(f"Joined:   {OutcomeCounts(**run['outcomes'])}")
    if set_aside := SetAside(**run["set_aside"]):
        say(f"Aside:    {set_aside}")
    for error in run["errors"].values():
        say(f"Refused:  {error}")


def _say_live(state: dict[str, Any]) -> None:
    if live := state["live"]:
        say(f"Live:     {live['version']}, as of {live['as_of']}, by the policy {live['policy']}")
        say(f"          {queries(live['queries'])}; default load {live['default_ad_load']}")
        if live["contexts"]:
            say(f"          contexts with loads of their own: {live['contexts']:,}")
        if challenger := live["challenger"]:
            size, default = queries(challenger["queries"]), challenger["default_ad_load"]
            say(
                f"          challenger {challenger['name']}, with a share of "
                f"{challenger['share']:g}: {size}; default load {default}"
            )
        if live["rules"]:
            own = f", {live['context_rules']:,} by dimension" if live["context_rules"] else ""
            say(f"Rules:    {live['rules']:,} in force{own}")
        say(f"Age:      confirmed {live['age_hours']:.1f} hours ago")
        _say_serving(state["serving"], state["goals"])
    else:
        say("Live:     no table yet; `elaal run` publishes one")
    if pause := state["paused"]:
        say(f"Paused:   since {pause['since']}, by {pause['by']}; `elaal resume` ends that")
    if state["held"]:
        say("Held:     by a rollback; `elaal rollback --release` lets runs publish again")


def _say_serving(serving: dict[str, Any], goals: dict[str, Any]) -> None:
    from elaal.jobs.operate.goals import live_goal_sentences

    for notice in serving["notices"]:
        say(f"Served:   {notice}")
    if not (adherence := serving["adherence"]):
        say("Backend:  not checked. That needs adaptive searches made after a table was published,")
        say("          for queries whose ad load is not the default.")
    else:
        say(f"Backend:  {adherence['text']}")
        say("          A backend may lag, so searches that got a recent table's load are left out.")
    for cohort, goal in goals.items():
        first, *others = live_goal_sentences(goal)
        say(f"Goal:     {cohort}: {first}")
        for sentence in others:
            say(f"          {sentence}")


def _say_copies(state: dict[str, Any]) -> None:
    for label, copy in (("Redis:", state["redis"]), ("Bucket:", state["bucket"])):
        if copy:
            behind = f"behind, at {copy['version'] or 'no table'}; the next run syncs it"
            if state["not_paused"] and (copy["version"] or "").endswith("-paused"):
                behind = f"serves a pause, at {copy['version']}"
            say(f"{label:<10}{copy['error'] or ('up to date' if copy['is_level'] else behind)}")


@app.command(epilog=manual("reference/exports.md"))
def table(
    version: Annotated[
        str | None, typer.Option(metavar="V", help="Print this version. Default: the live table.")
    ] = None,
    table_format: Annotated[
        TableFormat, typer.Option("--format", metavar="json|csv", help="Print it in this format.")
    ] = TableFormat.JSON,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print the table of ad loads."""
    exports = Exports(Home.locate(home).exports)
    chosen = exports.require_live() if version is None else exports.read(version)
    if as_json or table_format == TableFormat.JSON:
        print_json(chosen.to_document())
        return
    if chosen.contexts:
        print(
            "These are the loads for searches without dimensions. --format json has the others "
            "too.",
            file=sys.stderr,
        )
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # it is data, so no locale may alter a query
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["query", "ad_load"])
    writer.writerows((_as_cell(query), load) for query, load in chosen.ad_loads.items())


def _as_cell(query: str) -> str:
    """A spreadsheet shows a cell that starts with an apostrophe as text, and does not run it."""
    return printable(f"'{query}" if query.startswith(_STARTS_A_FORMULA) else query)
