"""The options that every command takes, and the ways in which commands print."""

import json
import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from elaal.report.page import Cell, Grid

HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home",
        metavar="DIR",
        help="The folder that holds elaal.yaml. Default: ELAAL_HOME, or the current folder.",
        show_default=False,
    ),
]


class Market(StrEnum):
    paper = "paper"
    retail = "retail"


MARKET_HELP = "Simulate an app store (paper) or an online shop (retail)."
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

_TERMINAL_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def manual(page: str) -> str:
    """Returns the last line of a command's help, which names its page of the manual."""
    return f"Manual: docs/{page}"


def printable(text: str) -> str:
    """Spell out the characters with which a query or a file name could drive the terminal."""
    return _TERMINAL_CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def queries(count: int) -> str:
    return "1 query" if count == 1 else f"{count:,} queries"


def say(text: str = "") -> None:
    print(printable(text))


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*headers, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console()
    if console.is_terminal:
        console.print(table)
        return
    # In a pipe nothing needs wrapping, and a cut cell would mislead.
    for line in console.render_lines(table, console.options.update_width(10_000), pad=False):
        print("".join(segment.text for segment in line).rstrip())


def print_grid(grid: "Grid") -> None:
    """Prints a page's table after a blank line, with each cell's interval in brackets."""

    def in_one_line(cell: "str | Cell") -> str:
        if isinstance(cell, str):
            return cell
        return f"{cell.text} ({cell.detail})" if cell.detail else cell.text

    say(f"\n{grid.caption}:")
    print_table(grid.headers, [[*map(in_one_line, row)] for row in grid.rows])
