"""Writes the parts of the reference that come from the code. `make docs` pastes them with cog."""

import ast
import inspect
from collections.abc import Iterator
from importlib.resources import files
from itertools import pairwise

from typer.core import TyperArgument, TyperCommand, TyperOption
from typer.main import get_group

from elaal.cli import app
from elaal.cli.common import manual
from elaal.settings.reading import ReadingSettings
from elaal.settings.sources import SourceSettings
from elaal.warning_codes import Code

_OF_EVERY_COMMAND = ("--home", "--json")


def commands() -> str:
    return "\n".join(_command(name, own) for name, own in sorted(get_group(app).commands.items()))


def settings() -> str:
    return f"```yaml\n{(files('elaal.settings') / 'elaal.yaml').read_text()}```"


def source_settings() -> str:
    inherited = ", ".join(f"`{key}`" for key in ReadingSettings.model_fields)
    return (
        f"{_table('Key', _attribute_docstrings(SourceSettings))}\n\n"
        f"A source can also have its own {inherited}. Where it has none, it takes the value "
        "under `logs`, except for `force_timezone`."
    )


def warnings() -> str:
    meanings = _attribute_docstrings(Code)
    return _table("Code", {code.value: meanings[code.name] for code in sorted(Code)})


def _command(name: str, command: TyperCommand) -> str:
    page = command.epilog.removeprefix(manual(""))
    items = "\n".join(f"- `{usage}`: {text}" for usage, text in _parameters(command))
    return f"## [`{name}`](../{page})\n\n{command.help}\n\n{items}".rstrip() + "\n"


def _parameters(command: TyperCommand) -> Iterator[tuple[str, str]]:
    for parameter in command.params:
        if isinstance(parameter, TyperArgument):
            yield parameter.metavar or parameter.name.upper(), parameter.help
        elif parameter.opts[0] not in _OF_EVERY_COMMAND:
            yield _option(parameter)


def _option(option: TyperOption) -> tuple[str, str]:
    flags = ", ".join([*option.opts, *option.secondary_opts])
    if option.is_flag:
        return flags, option.help
    default = "" if option.default is None else f" Default: {option.default}."
    return f"{flags} {option.metavar}", option.help + default


def _attribute_docstrings(owner: type) -> dict[str, str]:
    """Returns the string that follows each attribute in the class's source."""
    (definition,) = ast.parse(inspect.getsource(owner)).body
    found = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case (
                ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)),
                ast.Expr(ast.Constant(text)),
            ):
                found[name] = " ".join(text.split())
    return found


def _table(heading: str, meanings: dict[str, str]) -> str:
    rows = (f"| `{name}` | {meaning} |" for name, meaning in meanings.items())
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *rows])
