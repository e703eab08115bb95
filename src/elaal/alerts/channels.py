"""The addresses that alerts go to. An address is often the credential, and is never shown."""

import html
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from time import sleep
from typing import NamedTuple

from elaal.settings.publish import AlertSettings

_SECONDS_BETWEEN_TRIES = (1, 3)
_TIMEOUT_SECONDS = 10
_LONGEST_BODY = 2_000
_UNREADABLE = "Apprise cannot read the URL"


class Origin(NamedTuple):
    """Where in Airflow an alert comes from. Outside it, each is None."""

    dag_id: str | None = None
    run_id: str | None = None
    task_id: str | None = None
    log_url: str | None = None
    failure: str | None = None
    """What the task failed with."""


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    is_bad_news: bool
    origin: Origin


@dataclass(frozen=True)
class Channel:
    name: str
    """The setting that holds its address."""
    key: str
    """An id that stays the same for as long as the address does."""
    post: Callable[[Message], str | None] = field(repr=False)

    def send(self, message: Message) -> str | None:
        """Sends the message, with retries. Returns the last fault, or None if it got through."""
        for seconds in _SECONDS_BETWEEN_TRIES:
            if (fault := self.post(message)) in (None, _UNREADABLE):
                return fault
            sleep(seconds)
        return self.post(message)


def channels_of(alerts: AlertSettings) -> list[Channel]:
    posts = [
        (f"address {number} of alerts.urls", address, _through_apprise)
        for number, address in enumerate(alerts.addresses, start=1)
    ]
    if webhook := alerts.webhook_address:
        posts.append(("alerts.webhook_url", webhook, _to_webhook))
    return [
        Channel(name, sha256(address.encode()).hexdigest()[:12], partial(post, address))
        for name, address, post in posts
    ]


def _through_apprise(address: str, message: Message) -> str | None:
    from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

    for library in ("apprise", "urllib3"):  # both log addresses
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    # Left alone, messages would link to pictures on Apprise's own site.
    sender = AppriseAsset(
        app_id="elaal", app_desc="elaal", app_url="", image_url_mask="", image_url_logo=""
    )
    service = Apprise(asset=sender)
    if not service.add(address):
        return _UNREADABLE
    body = "\n".join(filter(None, [message.body[:_LONGEST_BODY], message.origin.log_url]))
    is_sent = service.notify(
        _without_mentions(body),
        _without_mentions(message.title),
        NotifyType.FAILURE if message.is_bad_news else NotifyType.SUCCESS,
        body_format=NotifyFormat.TEXT,
    )
    return None if is_sent else "the service refused it, or is out of reach"


def _without_mentions(text: str) -> str:
    """Defuses mentions, so that a query such as @everyone or <!channel> rings no chat room."""
    return re.sub("([@<])", "\\1\u200b", text)


def _to_webhook(address: str, message: Message) -> str | None:
    import httpx

    logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs the URL of each request
    place = message.origin._asdict()
    reason = (place.pop("failure") or message.body)[:_LONGEST_BODY]
    # Chat services show `text`, and would take a file's name in angle brackets for a mention.
    text = html.escape(f"{message.title}. {reason}", quote=False)
    payload = {"text": text, "reason": reason, **place}
    try:
        answer = httpx.post(address, json=payload, timeout=_TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
    return None if answer.is_success else f"HTTP {answer.status_code}"
