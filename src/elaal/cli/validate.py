"""The command that checks the settings, the rules and the brands, as in a pull request."""

import logging
from typing import Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, say
from elaal.cli.serving import read_table_at
from elaal.errors import ElaalError, GateError, UsageError
from elaal.home import Home

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command(epilog=manual("guides/deploying.md"))
def validate(
    against: Annotated[
        str | None,
        typer.Option(
            metavar="DIR|URL",
            help="Also show what would change for users. Name the live table by its exports "
            "folder, its Redis URL or the address of live.json.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check elaal.yaml, rules.csv and brands.csv, without reading any logs."""
    from elaal.jobs.operate import validate as checking
    from elaal.jobs.operate.effects import effects
    from elaal.quality.gates import moved_static_users

    place = Home.locate(home, any_format=True)
    done, changes, moved = checking.validate(place), None, None
    if against is not None and not done.faults:
        live = read_table_at(against, done.settings.publish.redis_prefix)
        if not (done := checking.validate(place, live)).faults:
            changes = effects(live, done.settings, done.rules)
            moved = moved_static_users(live.assignment, done.settings.cohorts.assignment())

    listed = "".join(f"\n  {fault.file}: {fault.message}" for fault in done.faults)
    refusal: ElaalError | None = GateError(moved) if moved else None
    if listed:
        refusal = UsageError(f"These need correcting:{listed}")
    if as_json:
        print_json(
            {
                "files": done.files,
                "faults": [fault._asdict() for fault in done.faults],
                "changes": changes,
                "error": refusal and str(refusal),
                "exit_code": refusal.exit_code if refusal else 0,
            }
        )
    elif not listed:
        say(f"No faults in {', '.join(done.files)}.")
        if changes is not None:
            say(
                "\n".join(changes)
                or "The cohorts, the rules and the policy's name are the same as in the live table."
            )
    if refusal:
        log.error("%s", refusal)
        raise typer.Exit(refusal.exit_code)
