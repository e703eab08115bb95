"""The command that takes rows out again."""

from typing import Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, print_json, say
from elaal.home import Home

app = typer.Typer()


@app.command()
def forget(
    file: Annotated[str, typer.Argument(help="The file's path under logs/. It may be gone.")],
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Withdraw every row that a file brought."""
    from elaal.jobs.operate import forget as forgetting
    from elaal.report.words import counted

    name, rows = forgetting.forget(Home.locate(home), file)
    if as_json:
        print_json({"file": name, "rows": rows})
    else:
        say(f"Withdrew {counted(rows, 'row')} of {name}. To take them out of the live table, run")
        say("for its hour or a later one. The file is read again if its name or content changes.")
