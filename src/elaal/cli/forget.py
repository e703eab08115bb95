"""The command that takes rows out again."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, say
from elaal.errors import UsageError
from elaal.home import Home
from elaal.warning_codes import Code, warn

app = typer.Typer()

_LEFT_ALONE = (
    "Your own files in logs/ and your sources were not changed, so erase the users there "
    "yourself. elaal keeps a salted hash of each id, and will not read their rows again."
)


@app.command(epilog=manual("guides/operating.md"))
def forget(
    file: Annotated[
        str | None,
        typer.Argument(help="The file, folder or source to withdraw, even if it no longer exists."),
    ] = None,
    user: Annotated[
        list[str] | None,
        typer.Option("--user", metavar="ID", help="Erase this user. Repeat it for several."),
    ] = None,
    users: Annotated[
        Path | None,
        typer.Option(
            "--users",
            metavar="FILE",
            help="Erase the users in this file, which has one id on each line.",
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Withdraw a file's rows, or erase users from all that elaal stores."""
    if (file is None) != bool(user or users):
        raise UsageError("Name either a file, or users with --user ID or --users FILE.")
    if file is None:
        _erase(Home.locate(home), user or [], users, as_json)
    else:
        _withdraw(Home.locate(home), file, as_json)


def _withdraw(home: Home, file: str, as_json: bool) -> None:
    from elaal.jobs.operate import forget as forgetting
    from elaal.report.words import counted

    name, rows = forgetting.forget(home, file)
    if as_json:
        print_json({"file": name, "rows": rows})
    else:
        say(
            f"Withdrew {counted(rows, 'row')} of {name}. The live table changes at the next "
            "`elaal run` for its hour or a later one."
        )
        say("The file will be read again only if its name or content changes.")


def _erase(home: Home, user_ids: list[str], users_file: Path | None, as_json: bool) -> None:
    from elaal.jobs.operate.forget import erase
    from elaal.report.words import counted

    done = erase(home, user_ids, users_file)
    if missing := done.users - done.users_found:
        warn(
            Code.USERS_NOT_FOUND.warning(
                f"No rows were found for {counted(missing, 'id')}. An id must be written as in the "
                "logs, in the same case."
            )
        )
    if as_json:
        print_json({**asdict(done), "note": _LEFT_ALONE})
    else:
        rows, users = counted(done.rows, "row"), counted(done.users_found, "user")
        say(f"Erased {rows} of {users} from {home.state}.")
        say(_LEFT_ALONE)
