"""Notifies each address of incidents and of their end, and remembers what got through."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress

from elaal import hours
from elaal.alerts.channels import Channel, Message, Origin, channels_of
from elaal.alerts.deduplication import Item, Memory, deduplicate
from elaal.alerts.incidents import FAILURE, GATE, GUARDRAIL, Incidents
from elaal.errors import ElaalError, UnavailableError, UsageError
from elaal.home import Home
from elaal.settings.loading import load_section
from elaal.settings.publish import AlertSettings
from elaal.state.databases import CACHE
from elaal.state.documents import Document
from elaal.warning_codes import Code, warn
from elaal_client.keys import well_formed

_MEMORIES = Document(CACHE, "alerts", dict[str, Memory])
_OUTSIDE_AIRFLOW = Origin()
_OPENINGS = {"new": "", "lasting": "Still so, a day on: ", "over": "Recovered from this: "}


def notify(
    home: Home | None, found: Mapping[str, Incidents], origin: Origin = _OUTSIDE_AIRFLOW
) -> None:
    """Notifies every address of new, lasting and ended incidents. It never raises.

    `found` has an entry for each step that ran, even one without incidents.
    """
    # A file's name may hold bytes that no encoding can send.
    found = {step: {k: well_formed(v) for k, v in kinds.items()} for step, kinds in found.items()}
    origin = origin._replace(failure=origin.failure and well_formed(origin.failure))
    try:
        if home:
            _notify(home, found, origin)
        else:  # the environment may still name an address
            for channel in channels_of(AlertSettings()):
                _notify_channel(channel, "elaal", found, {}, origin)
    except Exception as error:  # a run must not fail for its alerts; the text may hold an address
        warn(
            Code.ALERT_UNSENT.warning(
                f"No alert was sent ({type(error).__name__}). Try `elaal alert --test`."
            )
        )


def send_trial(home: Home) -> list[str]:
    """Sends a test alert to every address and returns their names. Raises if one is not reached."""
    home.require()
    if not (channels := channels_of(load_section(home.settings_file, "alerts", AlertSettings))):
        raise UsageError(
            "No alert has anywhere to go. List Apprise URLs under alerts.urls in elaal.yaml, or "
            "set alerts.webhook_url."
        )
    body = "This is a test, sent by `elaal alert --test`. Nothing is wrong."
    trial = Message(f"{_sender(home)}: a trial alert", body, False, _OUTSIDE_AIRFLOW)
    if faults := [_unsent(c, fault) for c in channels if (fault := c.send(trial))]:
        raise UnavailableError("\n".join(faults))
    return [channel.name for channel in channels]


def _notify(home: Home, found: Mapping[str, Incidents], origin: Origin) -> None:
    try:
        alerts = load_section(home.settings_file, "alerts", AlertSettings)
    except UsageError:  # which may be the very failure; the environment's addresses remain
        alerts = AlertSettings()
    if not (channels := channels_of(alerts)):
        return
    with ExitStack() as held:
        with suppress(OSError, ElaalError):  # a full disk is worth an alert, remembered or not
            held.enter_context(home.lock("alerts"))
        before = _recall(home)
        after = {
            c.key: _notify_channel(c, _sender(home), found, before.get(c.key, {}), origin)
            for c in channels
        }
        if after != before and home.state.is_dir():
            with suppress(OSError, ElaalError):
                _MEMORIES.write(home.state, after)


def _notify_channel(
    channel: Channel, sender: str, found: Mapping[str, Incidents], memory: Memory, origin: Origin
) -> Memory:
    """Sends one address what is due, and returns its new memory.

    What does not get through is not remembered, and so is tried again by the next run.
    """
    items, notified = deduplicate(found, memory, hours.now())
    if items and (fault := channel.send(_message(items, sender, origin))):
        warn(Code.ALERT_UNSENT.warning(_unsent(channel, fault)))
        return memory
    return notified


def _message(items: list[Item], sender: str, origin: Origin) -> Message:
    title = f"{origin.dag_id or sender}: {_headline(items[0])}"
    body = "\n".join(_OPENINGS[item.state] + item.text for item in items)
    return Message(title, body, items[0].state != "over", origin)


def _sender(home: Home) -> str:
    return f"elaal in {well_formed(home.root.name)}"


def _headline(worst: Item) -> str:
    if worst.state == "over":
        return "recovered"
    if worst.kind == FAILURE:
        return f"{worst.step} failed"
    if worst.kind.startswith(GATE):
        return "a gate is closed"
    return "a guardrail has tripped" if worst.kind.startswith(GUARDRAIL) else "a warning"


def _unsent(channel: Channel, fault: str) -> str:
    return f"The alert did not reach {channel.name} ({fault}). Check that address and its service."


def _recall(home: Home) -> dict[str, Memory]:
    with suppress(OSError, ElaalError):
        return _MEMORIES.read(home.state) or {}
    return {}
