"""Commands for the serving tier."""

import typer

app = typer.Typer()
