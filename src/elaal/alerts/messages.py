"""Words incidents as messages that a service accepts: as many as it takes to carry them all."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from typing import Literal, NamedTuple

from elaal.alerts.deduplication import Item
from elaal.alerts.incidents import FAILURE, GATE, GUARDRAIL, WARNING

_OPENINGS = {"new": "", "lasting": "Still the case after a day: ", "over": "Recovered from this: "}
_PAGES = {
    GATE: "docs/guides/operating.md#gates",
    GUARDRAIL: "docs/guides/operating.md#guardrails",
    WARNING: "docs/reference/warnings.md",
}
_LONGEST_TEXT = 2_000
# Any less would lose the cause. A service that takes less, such as SMS, gets it in pieces.
_SHORTEST_TEXT = 280
_GAP = " [...] "


class Origin(NamedTuple):
    """Where in Airflow an alert comes from. Outside it, each is None."""

    dag_id: str | None = None
    run_id: str | None = None
    task_id: str | None = None
    log_url: str | None = None
    failure: str | None = None
    """What the task failed with."""


class Sender(NamedTuple):
    name: str
    path: str
    """The home's path, which keeps apart the incidents of homes that share a service."""
    origin: Origin = Origin()


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    kind: Literal["incident", "recovery", "test"]
    origin: Origin
    key: str | None = None
    """The incident that this opens or closes, in a service that tracks incidents."""


Fits = Callable[[Message], bool]


def digests(items: list[Item], sender: Sender, fits: Fits) -> Iterator[tuple[list[Item], Message]]:
    """Yields as few messages as carry all the items, in order, each with the items that it has."""
    batch: list[Item] = []
    for item in items:
        item = _shortened(item, lambda alone: fits(_digest([alone], sender)))
        if batch and not fits(_digest([*batch, item], sender)):
            yield batch, _digest(batch, sender)
            batch = []
        batch.append(item)
    if batch:
        yield batch, _digest(batch, sender)


def keyed_message(item: Item, key: str, sender: Sender, fits: Fits) -> Message:
    """Returns the message that opens, repeats or closes the item's own incident."""

    def message(item: Item) -> Message:
        # Such services cut titles short, so the code comes first.
        title = f"{_label(item)[:100]} ({sender.name})"
        return Message(title, _body([item]), _kind(item), sender.origin, key)

    return message(_shortened(item, lambda shorter: fits(message(shorter))))


def incident_key(item: Item, sender: Sender) -> str:
    """Returns a key that is the same for as long as the home, the code and the subject are."""
    digest = sha256(f"{sender.path}\n{_label(item)}".encode(errors="replace")).hexdigest()
    # Services limit a key's length, and one has it in a URL's path.
    words = re.sub(r"\W+", "-", _label(item), flags=re.ASCII)[:80].strip("-")
    return f"elaal-{words}-{digest[:10]}"


def _label(item: Item) -> str:
    return f"{item.step} failed" if item.kind == FAILURE else item.kind.removeprefix(WARNING)


def _digest(items: list[Item], sender: Sender) -> Message:
    title = f"{sender.origin.dag_id or sender.name}: {_headline(items[0])}"
    return Message(title, _body(items), _kind(items[0]), sender.origin)


def _body(items: list[Item]) -> str:
    """Returns a line for each item, and a last one that names the manual's pages on them."""
    lines = [_OPENINGS[item.state] + item.text for item in items]
    kinds = [item.kind for item in items if item.state != "over"]
    if pages := [page for start, page in _PAGES.items() if any(k.startswith(start) for k in kinds)]:
        lines.append(f"See {' and '.join(pages)}.")
    return "\n".join(lines)


def _kind(item: Item) -> Literal["incident", "recovery"]:
    return "recovery" if item.state == "over" else "incident"


def _headline(worst: Item) -> str:
    if worst.state == "over":
        return "recovered"
    if worst.kind == FAILURE:
        return _label(worst)
    if worst.kind.startswith(GATE):
        return "a gate is closed"
    return "a guardrail has tripped" if worst.kind.startswith(GUARDRAIL) else "a warning"


def _shortened(item: Item, fits: Callable[[Item], bool]) -> Item:
    """Returns the item with as much of its text as fits."""
    length = min(len(item.text), _LONGEST_TEXT)
    while True:
        shorter = item._replace(text=without_middle(item.text, length))
        if length <= _SHORTEST_TEXT or fits(shorter):
            return shorter
        length = max(_SHORTEST_TEXT, length * 19 // 20)


def without_middle(text: str, length: int) -> str:
    """Cuts the text to `length`, and keeps the cause at its start and the remedy at its end."""
    if len(text) <= length:
        return text
    end = length // 3
    return text[: length - end - len(_GAP)] + _GAP + text[-end:]
