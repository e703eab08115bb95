"""Notifies each address of incidents and of their end, and remembers what got through."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress

from elaal import hours
from elaal.alerts.channels import Channel, channels_of
from elaal.alerts.deduplication import Item, Memory, deduplicate
from elaal.alerts.incidents import Incidents
from elaal.alerts.messages import Message, Origin, Sender, digests, incident_key, keyed_message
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
# One refused message must not hold back the rest, nor a service that is down hold up the run.
_MOST_FAULTS = 2


def notify(
    home: Home | None, found: Mapping[str, Incidents], origin: Origin = _OUTSIDE_AIRFLOW
) -> None:
    """Notifies every address of new, lasting and ended incidents. It never raises.

    `found` has an entry for each step that ran, even one without incidents.
    """
    # A file's name may hold bytes that no encoding can send.
    found = {
        step: {well_formed(kind): well_formed(text) for kind, text in incidents.items()}
        for step, incidents in found.items()
    }
    origin = origin._replace(failure=origin.failure and well_formed(origin.failure))
    try:
        if home:
            _notify(home, found, origin)
        else:  # the environment may still name an address
            for channel in channels_of(AlertSettings()):
                _notify_channel(channel, Sender("elaal", "", origin), found, {})
    except Exception as error:  # a run must not fail for its alerts; the text may hold an address
        warn(
            Code.ALERT_UNSENT.warning(
                f"No alert was sent ({type(error).__name__}). Try `elaal alert --test`."
            )
        )


def send_test(home: Home) -> list[str]:
    """Sends a test alert to every address and returns their names. Raises if one is not reached."""
    home.require()
    if not (channels := channels_of(load_section(home.settings_file, "alerts", AlertSettings))):
        raise UsageError(
            "No alert has anywhere to go. List Apprise URLs under alerts.urls in elaal.yaml, or "
            "set alerts.webhook_url."
        )
    body = "This is a test, sent by `elaal alert --test`. Nothing is wrong."
    test = Message(f"{_sender(home).name}: a test alert", body, "test", _OUTSIDE_AIRFLOW)
    if faults := [_unsent(c, fault) for c in channels if (fault := c.send_test(test))]:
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
        # An address that this process's environment lacks may still have incidents to close.
        after = before | {
            c.key: _notify_channel(c, _sender(home, origin), found, before.get(c.key, {}))
            for c in channels
        }
        if after != before and home.state.is_dir():
            with suppress(OSError, ElaalError):
                _MEMORIES.write(home.state, after)


def _notify_channel(
    channel: Channel, sender: Sender, found: Mapping[str, Incidents], memory: Memory
) -> Memory:
    """Sends one address what is due, and returns its new memory.

    What does not get through is not remembered, and so is tried again by the next run.
    """
    items, after = deduplicate(found, memory, hours.now())
    if not items:
        return after
    try:
        service = channel.service
    except UsageError as error:
        warn(Code.ALERT_UNSENT.warning(_unsent(channel, str(error))))
        return memory
    if service.tracks_incidents:
        _assign_keys(items, sender, memory, after)
        items = [item for item in items if not _is_open_in_another_step(item, after)]
        messages = _keyed_messages(items, sender, channel, after)
    else:
        messages = digests(items, sender, service.fits)
    faults, unsent = list[str](), list[Item]()
    for carried, message in messages:
        if len(faults) >= _MOST_FAULTS:
            unsent += carried
        elif fault := channel.send(message):
            faults.append(fault)
            unsent += carried
    if faults:
        warn(Code.ALERT_UNSENT.warning(_unsent(channel, faults[0])))
    for item in unsent:
        del after[item.step][item.kind]
        if earlier := memory.get(item.step, {}).get(item.kind):
            after[item.step][item.kind] = earlier
    return after


def _assign_keys(items: list[Item], sender: Sender, before: Memory, after: Memory) -> None:
    """Notes each item's key in `after`. An open incident keeps its key, even if the home moves."""
    for item in items:
        earlier = before.get(item.step, {}).get(item.kind)
        key = earlier.key if earlier and not earlier.is_over else None
        notified = after[item.step][item.kind]
        after[item.step][item.kind] = notified.model_copy(
            update={"key": key or incident_key(item, sender)}
        )


def _is_open_in_another_step(item: Item, memory: Memory) -> bool:
    """Returns whether the item has ended in its step, while another step gives the same warning."""
    key = memory[item.step][item.kind].key
    return item.state == "over" and any(
        notified.key == key and not notified.is_over
        for of_step in memory.values()
        for notified in of_step.values()
    )


def _keyed_messages(
    items: list[Item], sender: Sender, channel: Channel, memory: Memory
) -> Iterator[tuple[list[Item], Message]]:
    for item in items:
        if key := memory[item.step][item.kind].key:
            yield [item], keyed_message(item, key, sender, channel.service.fits)


def _sender(home: Home, origin: Origin = _OUTSIDE_AIRFLOW) -> Sender:
    return Sender(f"elaal in {well_formed(home.root.name)}", str(home.root), origin)


def _unsent(channel: Channel, fault: str) -> str:
    return f"The alert did not reach {channel.name} ({fault}). Check that address and its service."


def _recall(home: Home) -> dict[str, Memory]:
    with suppress(OSError, ElaalError):
        return _MEMORIES.read(home.state) or {}
    return {}
