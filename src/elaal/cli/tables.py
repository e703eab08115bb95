"""Commands that show what is published."""

import typer

app = typer.Typer()
