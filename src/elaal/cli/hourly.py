"""Commands that set up a home and run the hourly job."""

import typer

app = typer.Typer()
