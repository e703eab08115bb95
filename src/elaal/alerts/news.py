"""Decides what one address has yet to hear, from what it was told before."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias

from pydantic import BaseModel

from elaal.alerts.troubles import FAILURE, GATE, GUARDRAIL, WARNING, Troubles, is_retired

# A little under a day, so that the reminder does not creep an hour later each time.
_REMIND_AFTER = timedelta(hours=23, minutes=30)
_ORDER = (FAILURE, GATE, GUARDRAIL, WARNING)


class Told(BaseModel):
    at: datetime
    text: str
    is_over: bool = False


Memory: TypeAlias = dict[str, dict[str, Told]]
"""By step and kind."""


class Item(NamedTuple):
    state: Literal["new", "lasting", "over"]
    step: str
    kind: str
    text: str


def news(found: Mapping[str, Troubles], memory: Memory, now: datetime) -> tuple[list[Item], Memory]:
    """What to tell, worst first, and the memory once that is told.

    `found` has the steps that ran. Those that did not run have not recovered either.
    """
    items, after = [], dict(memory)
    for step, troubles in found.items():
        before = {k: told for k, told in memory.get(step, {}).items() if not is_retired(k)}
        kept = {k: told for k, told in before.items() if not told.is_over or _is_recent(told, now)}
        for kind, text in troubles.items():
            if state := _state_to_tell(kind, kept.get(kind), now):
                items.append(Item(state, step, kind, text))
                kept[kind] = Told(at=now, text=text)
        # A step that failed half-way has not looked for its other troubles.
        for kind in [] if FAILURE in troubles else sorted(kept.keys() - troubles.keys()):
            if not kept[kind].is_over:
                items.append(Item("over", step, kind, kept[kind].text))
                kept[kind] = kept[kind].model_copy(update={"is_over": True})
        after[step] = kept
    return sorted(items, key=_rank), after


def _state_to_tell(kind: str, told: Told | None, now: datetime) -> Literal["new", "lasting"] | None:
    if told is None:
        return "new"
    if told.is_over:
        # A warning that comes and goes is told once a day, like one that stays.
        return None if kind.startswith(WARNING) else "new"
    return None if _is_recent(told, now) else "lasting"


def _is_recent(told: Told, now: datetime) -> bool:
    return abs(now - told.at) < _REMIND_AFTER


def _rank(item: Item) -> tuple[bool, int]:
    return item.state == "over", [item.kind.startswith(start) for start in _ORDER].index(True)
