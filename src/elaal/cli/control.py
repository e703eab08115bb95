"""Commands that override or stop the policy, undo a table, and show who did."""

import logging
from typing import Annotated, Any

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, print_table, say
from elaal.errors import UsageError
from elaal.home import Home

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command(epilog=manual("guides/choosing.md"))
def publish(
    force: Annotated[
        bool, typer.Option("--force", help="Apply the cohorts even if static users would move.")
    ] = False,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Apply changed rules and cohorts now, without waiting for a run."""
    from elaal.jobs.operate.send import send
    from elaal.store.exports import Exports

    place = Home.locate(home)
    changes, refusals = send(place, force=force)
    live = Exports(place.exports).require_live()
    exit_code = max((refusal.exit_code for refusal in refusals), default=0)
    document = {"version": live.version, "rules": len(live.rules), "changes": changes}
    document |= {"error": "\n".join(map(str, refusals)) or None, "exit_code": exit_code}
    text = " ".join(["Sent.", *changes]) if changes else "The live rules and cohorts are unchanged."
    _tell(document, text, as_json)
    for refusal in refusals:
        log.error("%s", refusal)
    if exit_code:
        raise typer.Exit(exit_code)


@app.command(epilog=manual("guides/operating.md"))
def pause(
    load: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=1000,
            metavar="N",
            help="The ad load to serve. Default: policy.default_ad_load.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Stop the policy now, and give its users one fixed ad load."""
    from elaal.jobs.operate import pause as switch

    table = switch.pause(Home.locate(home, any_format=True), load)
    document = {"paused": True, "ad_load": table.default_ad_load, "version": table.version}
    text = (
        f"Paused: every adaptive search gets an ad load of {table.default_ad_load}. Runs still "
        "make new tables, but none is served until `elaal resume`."
    )
    _tell(document, text, as_json)


@app.command(epilog=manual("guides/operating.md"))
def resume(home: HomeOption = None, as_json: JsonOption = False) -> None:
    """End a pause. The policy is served again after the next run."""
    from elaal.jobs.operate import pause as switch
    from elaal.store.exports import Exports

    place = Home.locate(home)
    ended, held = switch.resume(place), Exports(place.exports).held()
    then = (
        f"Version {held} is live, and stays so until `elaal rollback --release`."
        if held
        else "The next run publishes again."
    )
    text = f"Resumed. {then}" if ended else "The policy is not paused."
    _tell({"paused": False, "resumed": ended is not None, "held": held}, text, as_json)


@app.command(epilog=manual("guides/operating.md"))
def rollback(
    version: Annotated[
        str | None,
        typer.Argument(help="A version that `elaal status` lists. Default: the previous one."),
    ] = None,
    release: Annotated[
        bool, typer.Option("--release", help="End the rollback, so that the next run publishes.")
    ] = False,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve an earlier version of the table until you release it."""
    from elaal.jobs.operate import rollback as step

    if release and version is not None:
        raise UsageError(
            "Give a version to roll back to, or --release to end a rollback, but not both."
        )
    if release:
        held = step.release(Home.locate(home))
        document = {"held": None, "released": held}
        text = f"Released {held}. The next run publishes again." if held else "No version is held."
    else:
        before, held, is_live = step.roll_back(Home.locate(home), version)
        document = {"version": held, "previous": before, "held": held}
        state = f"is live (was {before})" if is_live else "goes live at `elaal resume`"
        text = f"Version {held} {state}. Runs leave it in place until `elaal rollback --release`."
    _tell(document, text, as_json)


@app.command(epilog=manual("guides/deploying.md"))
def take_over(home: HomeOption = None, as_json: JsonOption = False) -> None:
    """Replace another home's table in Redis or a bucket with this home's."""
    from elaal.jobs.operate import take_over as step

    version = step.take_over(Home.locate(home))
    text = (
        f"This home has taken over, and its version {version} is served. The other home can no "
        "longer publish there."
    )
    _tell({"version": version}, text, as_json)


@app.command(epilog=manual("guides/operating.md"))
def history(
    last: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="List only the newest N events.")
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """List who published, paused or changed what, and when."""
    from elaal.store.audit_log import events

    place = Home.locate(home)
    place.require()
    shown = events(place)[-(last or 0) :]
    if as_json:
        print_json({"events": [event._asdict() for event in shown]})
    elif shown:
        print_table(["time", "action", "actor", "detail"], shown)
    else:
        say("Nothing has been recorded yet.")


@app.command(epilog=manual("guides/operating.md"))
def alert(
    test: Annotated[bool, typer.Option("--test", help="Send a test alert.")] = False,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check that alerts reach every address in the settings."""
    from elaal.alerts.notify import send_test

    if not test:
        raise UsageError(
            "Runs send alerts by themselves. To send a test, run `elaal alert --test`."
        )
    reached = send_test(Home.locate(home))
    _tell({"sent": reached}, f"A test alert reached {', '.join(reached)}.", as_json)


def _tell(document: dict[str, Any], text: str, as_json: bool) -> None:
    if as_json:
        print_json(document)
    else:
        say(text)
