"""Commands that set up a home and run the hourly job."""

import logging
import shlex
import shutil
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from elaal import hours
from elaal.cli.common import (
    MARKET_HELP,
    HomeOption,
    JsonOption,
    Market,
    manual,
    print_json,
    queries,
    say,
)
from elaal.errors import ElaalError
from elaal.home import Home
from elaal.quality.gx import checker

if TYPE_CHECKING:
    from elaal.runs.record import RunRecord

app = typer.Typer()
log = logging.getLogger(__name__)

_OUTCOMES = {
    "published": "is live",
    "unchanged": "was already live",
    "kept": "was kept but is not live, because the live table is for a later hour",
    "held": "was kept but is not live, because a rollback holds the live table",
    "paused": "was kept but is not live, because the policy is paused",
}


@app.command(epilog=manual("tutorial.md"))
def init(home: HomeOption = None, as_json: JsonOption = False) -> None:
    """Create a home, with elaal.yaml, a .gitignore and an empty logs/ folder."""
    from elaal.jobs.operate import init as setup

    place = Home.locate(home)
    is_new = setup.init(place)
    logs = place.logs(place.settings())
    if as_json:
        print_json({"settings": str(place.settings_file), "logs": str(logs), "created": is_new})
        return
    say(f"Wrote {place.settings_file}" if is_new else f"Kept the existing {place.settings_file}")
    if missing := setup.lines_missing_from_gitignore(place):
        say(f"Kept the existing {place.gitignore}. To keep data out of git, it needs these lines:")
        say("\n".join(f"  {line}" for line in missing))
    say(f"Put your search logs in {logs}, and try them with `elaal check`.")
    say("Before you serve a table, choose a reward and a policy: see docs/guides/choosing.md.")
    say("The default reward is unlikely to fit. Set policy.reward, or try `elaal calibrate`.")


@app.command(epilog=manual("tutorial.md"))
def demo(
    market: Annotated[
        Market | None,
        typer.Option(
            metavar="paper|retail", help=f"{MARKET_HELP} Default: paper.", show_default=False
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fill a new home with simulated logs, and make its table and report."""
    from elaal.jobs.analysis.full_report import write_full_report
    from elaal.jobs.hourly.job import run_hourly
    from elaal.jobs.operate.demo import keep_demo_off_redis, prepare_demo
    from elaal.store.exports import Exports

    place = Home.locate(home)
    checker.start()
    prepare_demo(place, market and market.value)
    keep_demo_off_redis(place)
    record, errors = run_hourly(place, hours.parse_as_of(hours.LATEST))
    if not errors:
        record.report = write_full_report(place).path
    _finish(record, errors, as_json)
    if not as_json:
        query = next(iter(Exports(place.exports).require_live().ad_loads), "maps")
        # After `make demo` the command is not on PATH, so repeat it as it was called.
        command = "elaal" if shutil.which("elaal") else shlex.quote(sys.argv[0])
        option = f"--home {shlex.quote(str(home or place.root))}"
        say("\nAll of these logs are simulated. Open the report in a browser, then try:")
        say(f"  {command} explain {shlex.quote(query)} {option}")
        if place.settings().dimensions:
            say(f"  {command} explain 'never seen' --context category=beauty {option}")
        say(f"  {command} up {option}")


@app.command(epilog=manual("guides/operating.md"))
def run(
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="T",
            help="Make the table for this ISO time, rounded down to the hour. For old logs, give "
            "`latest`, which means just after the newest search. Default: now.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Publish the table even if a gate is closed.")
    ] = False,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the hourly job: read new logs, and publish a new table."""
    place, as_of_hour = Home.locate(home), hours.parse_as_of(as_of)
    checker.start()
    from elaal.jobs.hourly.job import run_hourly

    _finish(*run_hourly(place, as_of_hour, force=force), as_json)


def _finish(record: "RunRecord", errors: list[ElaalError], as_json: bool) -> None:
    exit_code = max((error.exit_code for error in errors), default=0)
    if as_json:
        problem = "\n".join(map(str, errors)) or None
        document = record.model_dump(mode="json", exclude={"errors", "incidents"})
        print_json({**document, "error": problem, "exit_code": exit_code})
    else:
        say(f"Rows:   {record.rows}")
        if record.outcomes:
            say(f"Joined: {record.outcomes}")
        if record.set_aside:
            say(f"Aside:  {record.set_aside}")
        if record.outcome in _OUTCOMES:
            size = queries(record.queries or 0)
            say(f"Table:  version {record.version}, with {size}, {_OUTCOMES[record.outcome]}")
        if record.backlog:
            from elaal.warehouse.backlog import in_words

            say(f"Later:  {in_words(record.backlog)}, in the next runs")
        if record.report:
            say(f"Report: {record.report}")
    for error in errors:
        log.error("%s", error)
    if exit_code:
        raise typer.Exit(exit_code)
