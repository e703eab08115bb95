"""A digest of all that is baked into stored history, besides the lake's rows."""

import json
import re
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from pathlib import Path

import pyarrow as pa
from jinja2 import Environment

from elaal.files import bundled

_HISTORY = ("models/staging", "models/loading", "models/intermediate", "models/marts/history")
_SETTINGS_OF_HISTORY = [
    "search_span_hours",
    "outcome_reach_hours",
    "max_searches_per_user_hour",
    "max_revenue_micros",
    "fold_dropped",
    "fold_old",
    "fold_new",
]
_TAG = "\0"
_SQL_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/) | '(?:[^']|'')*' | "[^"]*" | `[^`]*` | \w+ | \S""",
    re.VERBOSE | re.DOTALL,
)


def recipe_of(engine: str, tables: dict[str, pa.Table]) -> str:
    ingredients = [
        engine,
        tables["settings"].select(_SETTINGS_OF_HISTORY).to_pydict(),
        tables["cohorts"].to_pylist(),
        _code_of_history(bundled("dbt_project")),
    ]
    return sha256(json.dumps(ingredients).encode()).hexdigest()


def history_models(has_outcomes: bool) -> list[str]:
    """The models that only a home with outcomes has are named for them."""
    project = bundled("dbt_project")
    names = [file.stem for folder in _HISTORY for file in (project / folder).glob("*.sql")]
    return [name for name in names if has_outcomes or "outcome" not in name]


def code_of(source: str) -> list[str]:
    """The tokens of a model or of macros, without comments and white space."""
    sql: list[str] = []
    jinja: list[str] = []
    for _, kind, text in Environment().lex(source):
        if kind == "data":
            sql.append(text)
        elif kind in ("variable_begin", "block_begin"):
            sql.append(_TAG)
            jinja.append(kind)
        elif not kind.startswith(("comment", "whitespace", "variable_end", "block_end")):
            jinja.append(text)
    return [*_sql_tokens("".join(sql)), *jinja]


def _sql_tokens(sql: str) -> Iterator[str]:
    for token in _SQL_TOKEN.finditer(sql):
        if token["comment"]:
            yield from [f"--{_TAG}"] * token[0].count(_TAG)  # Jinja runs even there
        else:
            yield token[0]


@cache  # as dbt's manifest is, so that an upgrade under a running process cannot part the two
def _code_of_history(project: Path) -> dict[str, list[str]]:
    files = sorted(f for folder in (*_HISTORY, "macros") for f in (project / folder).glob("*.sql"))
    return {str(file.relative_to(project)): code_of(file.read_text("utf-8")) for file in files}
