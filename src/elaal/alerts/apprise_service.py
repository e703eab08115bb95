"""An address of `alerts.urls`: a chat, mail or incident service that Apprise reaches.

PagerDuty, Opsgenie, Jira Service Management, Splunk On-Call and the like get an incident for each
fault, which is closed on recovery. Apprise has no key for Better Stack, Spike or xMatters, so they
get a recovery as a new alert, and their incidents must be closed by hand.

Two homes with the same path would share their keys. Each URL then needs its own `dedup=`, which is
`alias=` for Opsgenie and Jira, and `entity_id=` for Splunk.
"""

import logging
import re
from typing import Any
from urllib.parse import quote

import requests
from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.conversion import convert_between
from apprise.plugins import url_to_dict
from apprise.plugins.jira import JIRA_API_LOOKUP
from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP

from elaal.alerts.messages import Message
from elaal.errors import UsageError

# Left alone, messages would link to pictures on Apprise's own site.
_SENDER = AppriseAsset(
    app_id="elaal", app_desc="elaal", app_url="", image_url_mask="", image_url_logo=""
)
_TYPES = {
    "incident": NotifyType.FAILURE,
    "recovery": NotifyType.SUCCESS,
    "test": NotifyType.INFO,
}
# Apprise's plugins for incident services name the same three things in these ways.
_KEY_OPTIONS = ("dedup", "alias", "entity_id")
_OPENING_ACTIONS = ("trigger", "create", "new", "map")
_CLOSING_ACTIONS = ("resolve", "close")
# With these, a URL for Splunk On-Call asks for less than a page.
_QUIET_ACTIONS = ("info", "warning")
_ALERT_APIS: dict[str, dict[str, str]] = {"opsgenie": OPSGENIE_API_LOOKUP, "jira": JIRA_API_LOOKUP}
# For the marks around a title that Apprise puts into the body, and for its count of pieces.
_ROOM_FOR_MARKUP = 24


class AppriseService:
    """A service tracks incidents if its plugin takes a key, and has an action that closes it."""

    def __init__(self, address: str) -> None:
        for library in ("apprise", "urllib3"):  # both log addresses
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        options = url_to_dict(address) or {}  # type: ignore[no-untyped-call]
        # `optional` would have a failure pass for a success.
        self._options: dict[str, Any] = options | {"optional": False}
        # Should a message still be too long, it goes in pieces.
        self._plugin = self._instantiate(overflow="split")
        self._key_option = _key_option(self._plugin)
        self.tracks_incidents = bool(self._key_option and self._action(_CLOSING_ACTIONS))

    def fits(self, message: Message) -> bool:
        plugin = self._plugin
        title, body = self._texts(message)
        has_one_limit = plugin.title_maxlen <= 0 or plugin.overflow_amalgamate_title
        text = f"{title}\n{body}" if has_one_limit else body
        markup = plugin.resolve_format(NotifyFormat.TEXT)
        written = convert_between(NotifyFormat.TEXT, markup, text)  # type: ignore[no-untyped-call]
        # Some services count bytes, and some count two for an emoji. None counts more than this.
        return len(written.encode()) + _ROOM_FOR_MARKUP <= int(plugin.body_maxlen)

    def post(self, message: Message) -> str | None:
        title, body = self._texts(message)
        plugin = self._plugin
        if message.key:
            key = self._scoped(message.key)
            if message.kind == "recovery" and self._options["schema"] in _ALERT_APIS:
                return self._close_by_alias(key, body)
            plugin = self._for_incident(key, is_over=message.kind == "recovery")
        is_sent = Apprise(plugin, asset=_SENDER).notify(
            body, title, _TYPES[message.kind], body_format=NotifyFormat.TEXT
        )
        return None if is_sent else "the service refused it, or is out of reach"

    def _texts(self, message: Message) -> tuple[str, str]:
        body, link = message.body, message.origin.log_url
        if link and len(link) <= self._plugin.body_maxlen // 4:  # or it would crowd out the cause
            body += f"\n{link}"
        if self._plugin.body_max_line_count:  # Apprise drops any further lines
            body = " ".join(body.splitlines())
        return _without_mentions(message.title), _without_mentions(body)

    def _scoped(self, key: str) -> str:
        """Puts any key that the URL has before ours, so that incidents stay apart."""
        given = (self._options.get(self._key_option or "") or "").strip("/ ")
        return f"{given[:100]}-{key}" if given else key

    def _for_incident(self, key: str, *, is_over: bool) -> NotifyBase:
        action = self._action(_CLOSING_ACTIONS if is_over else _OPENING_ACTIONS)
        if not is_over and getattr(self._plugin, "action", None) in _QUIET_ACTIONS:
            action = self._options["action"]
        # A second piece would replace the first, and SIGNL4's `status` overrides the action.
        return self._instantiate(
            action=action, overflow="truncate", status=None, **{self._key_option or "": key}
        )

    def _close_by_alias(self, alias: str, note: str) -> str | None:
        """Closes an alert through the Alert API of Opsgenie, which Jira shares.

        Apprise closes only what it remembers opening, and otherwise sends nothing and reports
        success. This uses its HTTP library, so that the same proxies and certificates apply.
        """
        plugin: Any = self._plugin
        api = _ALERT_APIS[self._options["schema"]][plugin.region_name]
        try:
            answer = requests.post(
                f"{api}/{quote(alias, safe='')}/close",
                params={"identifierType": "alias"},
                json={"source": _SENDER.app_desc, "note": note},
                headers={"Authorization": f"GenieKey {plugin.apikey}"},
                verify=plugin.verify_certificate,
                timeout=plugin.request_timeout,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            return type(error).__name__
        return None if answer.status_code in (200, 202) else f"HTTP {answer.status_code}"

    def _action(self, wanted: tuple[str, ...]) -> str | None:
        offered = _arguments(self._plugin).get("action", {}).get("values", ())
        return next((action for action in wanted if action in offered), None)

    def _instantiate(self, **changes: object) -> NotifyBase:
        if (plugin := Apprise.instantiate(self._options | changes, asset=_SENDER)) is None:
            raise UsageError("Apprise cannot read the URL")
        return plugin


def _arguments(plugin: NotifyBase) -> dict[str, dict[str, Any]]:
    return plugin.template_args


def _key_option(plugin: NotifyBase) -> str | None:
    """Returns the name under which the plugin takes an incident's key, if it takes one."""
    arguments = _arguments(plugin)
    name = next((name for name in _KEY_OPTIONS if name in arguments), None)
    return name and arguments[name].get("alias_of", name)


def _without_mentions(text: str) -> str:
    """Defuses mentions, so that a query such as @everyone or <!channel> rings no chat room."""
    return re.sub("([@<])", "\\1\u200b", text)
