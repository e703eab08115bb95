"""Who changed what is served or stored, and when. A line is added for each event.

It is a record for colleagues, and no proof against someone who can write to the home.
"""

import getpass
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from elaal import hours
from elaal.home import Home
from elaal.warning_codes import Code, warn

Action = Literal[
    "publish",
    "cohorts",
    "rules",
    "settings",
    "gate",
    "force",
    "pause",
    "resume",
    "rollback",
    "release",
    "take-over",
    "forget",
    "erasure",
]


class Event(NamedTuple):
    at: str
    action: Action
    actor: str
    detail: str


def current_actor() -> str:
    """Returns ELAAL_ACTOR, or else the login that runs this process."""
    if named := os.environ.get("ELAAL_ACTOR") or os.environ.get("SUDO_USER"):
        return named
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user need not have a name
        return f"uid {os.getuid()}"


def record(home: Home, action: Action, detail: str, actor: str | None = None) -> None:
    """Appends an event to the audit log.

    It takes no lock and never raises: the action is done, and must not be reported as failed.
    """
    event = Event(hours.iso(hours.now()), action, actor or current_actor(), detail)
    try:
        with _file(home).open("ab", buffering=0) as file:
            # Opening with a line break keeps this event apart from one that a crash cut short.
            file.write(b"\n" + json.dumps(event._asdict()).encode())
            os.fsync(file.fileno())
    except OSError as error:
        warn(
            Code.AUDIT_LOG_UNWRITTEN.warning(
                f"The {action} was not recorded in the audit log: {error}"
            )
        )


def events(home: Home) -> list[Event]:
    """Returns the events of the audit log, oldest first."""
    found = []
    for line in _file(home).read_bytes().splitlines() if _file(home).is_file() else []:
        with suppress(ValueError, TypeError):
            found.append(Event(**json.loads(line)))
    return found


def _file(home: Home) -> Path:
    return home.state / "history.jsonl"
