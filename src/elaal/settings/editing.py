"""Changes `elaal.yaml`, keeping its comments where its layout allows."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from elaal.errors import UsageError
from elaal.files import write_text
from elaal.settings.loading import parse


def add_settings(path: Path, values: Mapping[tuple[str, ...], object]) -> None:
    """Sets each value, given by its key or by its section and key."""
    if not values:
        return
    text = path.read_text(encoding="utf-8-sig")
    wanted: Any = parse(text, str(path)) or {}
    for (*sections, key), value in values.items():
        written = yaml.safe_dump(
            [value], default_flow_style=True, sort_keys=False, width=1000
        ).strip()[1:-1]
        target = wanted
        for section in sections:
            target[section] = target.get(section) or {}
            target = target[section]
        target[key] = parse(written, key)
        text = _with_line(text, "".join(sections), key, written)
    with suppress(UsageError):
        if parse(text, str(path)) == wanted:
            write_text(path, text)
            return
    write_text(path, yaml.safe_dump(wanted, sort_keys=False))


def _with_line(text: str, section: str, key: str, value: str) -> str:
    """Returns the text with the key's line replaced, or else added at the top of its section."""
    line = f"{'  ' if section else ''}{key}: {value}\n"
    heading = re.search(rf"(?m)^{section}:.*\n", text) if section else None
    start = heading.end() if heading else 0
    if section and not heading:
        return f"{text}\n{section}:\n{line}"
    old = re.compile(rf"(?m)^{line.partition(':')[0]}:.*\n").search(text, start)
    return (
        text[: old.start()] + line + text[old.end() :]
        if old
        else text[:start] + line + text[start:]
    )
