"""Commands that weigh the evidence."""

import typer

app = typer.Typer()
