"""The addresses that alerts go to. An address is often the credential, and is never shown."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from time import sleep
from typing import Protocol
from uuid import uuid4

from elaal.alerts.messages import Message
from elaal.alerts.webhook import Webhook
from elaal.errors import UsageError
from elaal.settings.base import filled_in
from elaal.settings.publish import AlertSettings

_SECONDS_BETWEEN_TRIES = (1, 3)
# Incident services queue what they get, and a close must not overtake its opening.
_SECONDS_OF_A_TRIAL = 5


class Service(Protocol):
    @property
    def tracks_incidents(self) -> bool:
        """Returns whether the service opens an incident for each key, and can close it."""

    def fits(self, message: Message) -> bool:
        """Returns whether the service takes a message of this length."""

    def post(self, message: Message) -> str | None:
        """Sends the message once. Returns the fault, or None if it got through."""


@dataclass(frozen=True)
class Channel:
    name: str
    """The setting that holds its address."""
    address: str = field(repr=False)
    service_at: Callable[[str], Service]

    @property
    def key(self) -> str:
        """Returns an id that stays the same for as long as the address does."""
        return sha256(self.address.encode()).hexdigest()[:12]

    @cached_property
    def service(self) -> Service:
        """Returns the service, or raises a UsageError that says what is wrong with the address."""
        return self.service_at(self.address)

    def send(self, message: Message) -> str | None:
        """Sends the message, with retries. Returns the last fault, or None if it got through."""
        for seconds in _SECONDS_BETWEEN_TRIES:
            if self.service.post(message) is None:
                return None
            sleep(seconds)
        return self.service.post(message)

    def send_test(self, test: Message) -> str | None:
        """Sends the test alert, or opens and closes an incident with it. Returns any fault."""
        try:
            if not self.service.tracks_incidents:
                return self.send(test)
        except UsageError as error:
            return str(error)
        # A new key, since the service would add a repeat to an earlier test and tell nobody.
        opening = replace(test, kind="incident", key=f"elaal-test-{uuid4().hex[:10]}")
        if fault := self.send(opening):
            return fault
        sleep(_SECONDS_OF_A_TRIAL)
        fault = self.send(replace(opening, kind="recovery"))
        return fault and f"it opened an incident, and could not close it: {fault}"


def channels_of(alerts: AlertSettings) -> list[Channel]:
    channels = []
    for number, written in enumerate(alerts.addresses, start=1):
        channels += _channels(f"address {number} of alerts.urls", written, _apprise, _urls_in)
    if webhook := alerts.webhook_address:
        channels += _channels("alerts.webhook_url", webhook, Webhook, lambda address: [address])
    return channels


def _channels(
    name: str, written: str, service_at: Callable[[str], Service], split: Callable[[str], list[str]]
) -> list[Channel]:
    try:
        return [Channel(name, address, service_at) for address in split(filled_in(written, "it"))]
    except UsageError:  # the other addresses must still be notified
        return [Channel(name, written, lambda written: service_at(filled_in(written, "it")))]


def _apprise(address: str) -> Service:
    from elaal.alerts.apprise_service import AppriseService  # slow, and most runs send nothing

    return AppriseService(address)


def _urls_in(address: str) -> list[str]:
    """Splits a list of URLs, which Apprise allows in the place of one."""
    if address.count("://") < 2:
        return [address.strip()]
    from apprise.utils.parse import parse_urls

    return list(parse_urls(address))  # type: ignore[no-untyped-call]
