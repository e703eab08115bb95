"""Commands that compare policies."""

import typer

app = typer.Typer()
