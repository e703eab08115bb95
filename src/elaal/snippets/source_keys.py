"""Writes the keys of a source as YAML."""

import json
import re
from collections.abc import Mapping

from elaal.snippets.selects import with_columns


def as_scalar(text: str) -> str:
    is_plain = re.fullmatch(r"[^\W\d][\w./-]*", text)
    is_keyword = text.lower() in ("null", "true", "false", "yes", "no", "on", "off")
    return text if is_plain and not is_keyword else json.dumps(text, ensure_ascii=False)


def as_yaml(columns: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{ours}: {as_scalar(theirs)}" for ours, theirs in columns.items()) + "}"


def keys_that_read(
    columns: Mapping[str, str], select: str | None, mapped: Mapping[str, str], where: str = ""
) -> list[str] | None:
    """Returns the lines of `select` and `columns` with which a source reads these of our columns.

    `select` and `mapped` are its present settings. It returns None if that select is too involved.
    """
    if not (whole := with_columns(select, columns, where)):
        return None
    lines = ["select: |", *(f"  {line}" for line in whole.splitlines())]
    rest = {ours: header for ours, header in mapped.items() if ours not in columns}
    return lines if rest == mapped else [*lines, f"columns: {as_yaml(rest)}"]


def edit_by_hand(columns: Mapping[str, str], mapped: Mapping[str, str], where: str = "") -> str:
    """Returns the end of a sentence that says the same of a select that is too involved."""
    steps = [f"give {mapped.get(ours, ours)} the value `{sql}`" for ours, sql in columns.items()]
    steps += [f"keep only the rows `where {where}`"] if where else []
    return (
        f"have the source's select {', and '.join(steps)}. If this SQL names a column that your "
        "select computes, put that column's expression there instead, in parentheses."
    )
