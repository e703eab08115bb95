"""Commands that open Airflow and dbt docs."""

import typer

app = typer.Typer()
