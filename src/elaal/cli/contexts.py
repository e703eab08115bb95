"""The option `--context`, which gives a search's value of a dimension."""

from collections.abc import Sequence
from typing import Annotated

import typer

from elaal.errors import UsageError

ContextOption = Annotated[
    list[str] | None,
    typer.Option(
        "--context",
        metavar="NAME=VALUE",
        help="A dimension's value, such as country=PL. Repeat it for each dimension.",
        show_default=False,
    ),
]


def context_of(options: list[str] | None, dimensions: Sequence[str]) -> dict[str, str] | None:
    context: dict[str, str] = {}
    for option in options or ():
        name, sign, value = option.partition("=")
        if not sign:
            raise UsageError(f"--context {option!r} has no value. Write it as in country=PL.")
        if name not in dimensions:
            raise UsageError(
                f"--context names {name!r}, which is not a dimension of the live table: it has "
                f"{', '.join(dimensions) or 'none'}. Correct the name, or add it to `dimensions` "
                "in elaal.yaml and run `elaal publish`."
            )
        if name in context:
            raise UsageError(f"--context names {name!r} twice. Keep one.")
        context[name] = value
    return context or None
