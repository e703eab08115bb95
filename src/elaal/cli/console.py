"""Commands that open Airflow and dbt docs."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, say
from elaal.home import Home

if TYPE_CHECKING:
    from elaal.console.up.installation import Installation

app = typer.Typer()


@app.command(epilog=manual("guides/deploying.md"))
def up(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on.")
    ] = 8080,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The IPv4 address to listen on.")
    ] = "127.0.0.1",
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Start Airflow with elaal's two DAGs, until you press Ctrl-C."""
    from elaal.console.up.installation import USERNAME
    from elaal.console.up.supervisor import run_airflow

    def announce(airflow: "Installation") -> None:
        if as_json:
            print_json({"url": airflow.url, "username": USERNAME, "password": airflow.password})
        else:
            say(f"Airflow:  {airflow.url}")
            say(f"Username: {USERNAME}")
            say(f"Password: {airflow.password}")
            say("The live table is under elaal in Airflow's side bar. Stop with Ctrl-C.")
        sys.stdout.flush()

    run_airflow(Home.locate(home), host, port, announce)


@app.command(epilog=manual("guides/deploying.md"))
def lineage(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to write the page. Default: reports/lineage/index.html.",
            show_default=False,
        ),
    ] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write dbt docs, which trace the table and the reports back to the logs."""
    from elaal.jobs.analysis.lineage import write_lineage

    page = write_lineage(Home.locate(home), out and out.expanduser().resolve())
    if as_json:
        print_json({"page": str(page)})
    else:
        say(f"Lineage: {page}")
