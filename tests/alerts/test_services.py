"""Incident and chat services, each as a stand-in that answers as its API's documentation says."""

import json
import logging
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest
from apprise import URLBase
from requests.adapters import HTTPAdapter

from elaal.alerts.incidents import GATE, of_failure, of_warnings
from elaal.alerts.messages import Origin
from elaal.alerts.notify import notify
from elaal.home import Home
from elaal.warning_codes import Code

TOKEN = "0123456789abcdef0123456789abcdef"
PAGERDUTY, OPSGENIE = f"pagerduty://{TOKEN}@{TOKEN}", f"opsgenie://{TOKEN}"
# The field that has an incident's key, and the field and value that close it.
EVENT_APIS = {
    "events.pagerduty.com": ("dedup_key", "event_action", "resolve"),
    "alert.victorops.com": ("entity_id", "message_type", "RECOVERY"),
    "api.pagertree.com": ("id", "event_type", "resolve"),
    "api.incident.io": ("deduplication_key", "status", "resolved"),
    "api.ilert.com": ("alertKey", "eventType", "RESOLVE"),
    "api.squadcast.com": ("event_id", "status", "resolve"),
    "connect.signl4.com": ("X-S4-ExternalID", "X-S4-Status", "resolved"),
    "signals.firehydrant.com": ("idempotency_key", "status", "CLOSED"),
    "goalert.invalid": ("dedup", "action", "close"),
    "opsimate.invalid": ("id", "status", "resolved"),
}
ALERT_APIS = {
    "api.opsgenie.com": "/v2/alerts",
    "api.eu.opsgenie.com": "/v2/alerts",
    "api.atlassian.com": "/jsm/ops/integration/v2/alerts",
}
INCIDENT_SERVICES = [
    OPSGENIE,
    f"{OPSGENIE}/#ads?region=eu&alias=prod/eu&entity=shop&action=note",
    f"jira://{TOKEN}",
    PAGERDUTY,
    f"{PAGERDUTY}?dedup=prod&action=trigger",
    f"splunk://ads@{TOKEN}/prod",
    f"https://alert.victorops.com/integrations/generic/20131114/alert/{TOKEN}/ads",
    "pagertree://int_0123456789?tid=prod",
    f"incidentio://01GW2G3V0S59R238FAHPDS1R66/{TOKEN}",
    f"ilert://{TOKEN}",
    f"squadcast://{TOKEN}01234567",
    f"signl4://{TOKEN}?status=new",
    f"firehydrant://{TOKEN}",
    "goalert://goalert.invalid/01234567-89ab-4def-8123-456789abcdef",
    f"opsimate://{TOKEN}@opsimate.invalid",
]
# The field that has a message's text, and the most characters that the service takes in it.
LIMITS = {
    "discord.com": ("content", 2000),
    "api.pushover.net": ("message", 1024),
    "api.telegram.org": ("text", 4096),
    "api.twilio.com": ("Body", 1600),
    "events.pagerduty.com": ("summary", 1024),
}
BAD_ROWS = Code.BAD_ROWS.warning("a.csv has bad rows.")
UNNAMED = [Code.STORE_UNNAMED.warning(f"{s} is unnamed.", s) for s in ("Redis", "the bucket")]


class Services(BaseHTTPRequestHandler):
    def do_POST(self):
        content = self.rfile.read(int(self.headers["Content-Length"])).decode()
        sent = json.loads(content) if content.startswith("{") else dict(parse_qsl(content))
        sent |= sent.pop("payload", {})
        text = " ".join(value for value in sent.values() if isinstance(value, str))
        text = text.replace("\\", "")  # Markdown's escapes
        is_refused = any(word in self.path + text for word in self.server.refused)
        self.send_response(400 if is_refused else self.status(self.headers["Host"], sent, text))
        self.end_headers()
        self.wfile.write(b'{"requestId": "no id of an alert", "ok": true}')

    def status(self, host, sent, text):
        server, url = self.server, urlsplit(self.path)
        field, limit = LIMITS.get(host, ("", 0))
        if len(sent.get(field, "").encode("utf-16-le")) > 2 * limit:
            return 400
        if host in ALERT_APIS:
            if self.headers["Authorization"] != f"GenieKey {TOKEN}":
                return 401
            if not (found := re.fullmatch(f"{ALERT_APIS[host]}(?:/([^/]+)/close)?", url.path)):
                return 404
            if not found[1]:
                server.open.setdefault(sent.get("alias", object()), text)
            elif url.query == "identifierType=alias":
                server.open.pop(unquote(found[1]), None)
        elif host in EVENT_APIS:
            key, action, closing = EVENT_APIS[host]
            if sent.get(action) == closing:
                server.open.pop(sent[key], None)
            else:
                server.open.setdefault(sent.get(key, object()), text)
        server.texts.append(text)
        server.most_open = max(server.most_open, len(server.open))
        return 200

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    """Gets every request, whatever host it is meant for, and has the incidents that are `open`."""
    with HTTPServer(("127.0.0.1", 0), Services) as server:
        server.open, server.texts, server.refused, server.most_open = {}, [], [], 0
        send = HTTPAdapter.send

        def to_loopback(adapter, request, **options):
            request.headers["Host"] = urlsplit(request.url).hostname
            request.url = f"http://127.0.0.1:{server.server_port}{request.path_url}"
            return send(adapter, request, **options | {"proxies": {}})

        monkeypatch.setattr(HTTPAdapter, "send", to_loopback)
        monkeypatch.setattr(URLBase, "throttle", lambda *_, **__: None)
        monkeypatch.setattr(logging.getLogger("elaal"), "propagate", True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def still_open(home, service):
    """Tells of these incidents, and returns the text of each one that the service has open."""

    def tell(root=home.root, **found):
        notify(Home(root), found)
        return list(service.open.values())

    return tell


@pytest.mark.parametrize("url", INCIDENT_SERVICES)
def test_each_code_and_subject_has_an_incident_that_its_recovery_closes(url, home, still_open):
    home.configure(alerts={"urls": [url]})
    failure = of_failure("Disk full.")
    assert len(still_open(ingest=of_warnings([BAD_ROWS, *UNNAMED]), build=failure)) == 4

    reworded = Code.BAD_ROWS.warning("b.csv has bad rows.")
    rows, bucket = still_open(ingest=of_warnings([reworded, UNNAMED[1]]), build={})
    assert "a.csv has bad rows" in rows
    assert "the bucket is unnamed" in bucket
    assert still_open(ingest={}) == []
    assert len(still_open(ingest=of_warnings([BAD_ROWS]))) == 1


@pytest.mark.parametrize("url", INCIDENT_SERVICES)
def test_a_test_alert_opens_an_incident_and_closes_it(url, home, service):
    home.configure(alerts={"urls": [url]})
    home.command("alert", "--test")
    assert (service.most_open, service.open) == (1, {})
    assert "Nothing is wrong" in service.texts[0]


@pytest.mark.parametrize(
    ("url", "refused", "cause"),
    [
        (OPSGENIE, "/close", "could not close it: HTTP 400"),
        ("opsgenie://wrong-key", "nothing of ours", "refused it"),
        (f"{PAGERDUTY}?optional=yes", "test", "refused it"),
        (f"discord://1234/{TOKEN}?optional=yes", "test", "refused it"),
        (f"discord://1234/{TOKEN}, {OPSGENIE}", "/v2/alerts", "refused it"),
    ],
)
def test_a_test_alert_that_is_refused_is_no_success(url, refused, cause, home, service):
    home.configure(alerts={"urls": [url]})
    service.refused = [refused]
    refusal = home.command("alert", "--test", expect=4).err
    assert cause in refusal
    assert TOKEN not in refusal


def test_homes_of_one_name_keep_their_incidents_apart_even_when_moved(home, still_open, tmp_path):
    home.configure(alerts={"urls": [PAGERDUTY]})
    other = shutil.copytree(home.root, tmp_path / "other" / home.root.name)
    still_open(publish={GATE + "shift": "Ours."})
    assert len(still_open(other, publish={GATE + "shift": "Theirs."})) == 2
    (left,) = still_open(other.rename(tmp_path / "moved"), publish={})
    assert "Ours." in left


def test_a_warning_of_two_steps_is_one_incident_until_both_recover(home, still_open):
    home.configure(alerts={"urls": [OPSGENIE]})
    found = of_warnings([BAD_ROWS])
    assert len(still_open(ingest=found, build=found)) == len(still_open(ingest={})) == 1
    assert still_open(build={}) == []


def test_only_what_was_refused_is_sent_again(home, service, still_open):
    home.configure(alerts={"urls": [OPSGENIE]})
    found, service.refused = of_warnings([BAD_ROWS, *UNNAMED]), ["a.csv"]
    assert len(still_open(ingest=found)) == 2
    service.refused = ["/close"]
    assert len(still_open(ingest=found)) == len(service.texts) == len(still_open(ingest={})) == 3
    service.refused = []
    assert still_open(ingest={}) == []


def test_an_incident_is_closed_after_a_run_that_lacked_its_address(
    home, still_open, webhook, monkeypatch, caplog
):
    home.configure(alerts={"urls": ["${PAGER}"], "webhook_url": "${HOOK}"})
    monkeypatch.setenv("HOOK", webhook.url)
    monkeypatch.setenv("PAGER", PAGERDUTY)
    assert len(still_open(build=of_failure("Disk full."))) == 1

    monkeypatch.delenv("PAGER")
    assert len(still_open(build={}, publish=of_failure("Redis is down."))) == 1
    assert "needs the environment variable PAGER" in caplog.text
    assert len(webhook.received) == 2

    monkeypatch.setenv("PAGER", PAGERDUTY)
    assert still_open(build={}) == []


def long_warnings(filler):
    return of_warnings(
        Code.BAD_ROWS.warning(f"Cause{n}: {filler * 60 * n} Remedy{n}:", str(n)) for n in range(8)
    )


def assert_all_told(texts):
    for n in range(8):
        assert sum(f"Cause{n}:" in text for text in texts) == 1
        assert sum(f"Remedy{n}:" in text for text in texts) == 1
    assert " ".join(texts).count("[bad_rows]") == 8


@pytest.mark.parametrize("filler", ["a query ", "<@_*&> ", "地図🙂 "])
@pytest.mark.parametrize(
    "url",
    [
        f"discord://1234/{TOKEN}",
        f"pover://{TOKEN[:30]}@{TOKEN[:30]}",
        f"tgram://123456789:{TOKEN}/1234",
        f"twilio://AC{TOKEN}:{TOKEN}@15551230000/15551231111",
        PAGERDUTY,
        f"splunk://ads@{TOKEN}",
    ],
)
def test_long_alerts_fit_with_every_code_cause_and_remedy(url, filler, home, service, caplog):
    home.configure(alerts={"urls": [url]})
    origin = Origin("elaal_hourly", "r", "ingest", "http://airflow.invalid/" + "log/" * 30)
    notify(Home(home.root), {"ingest": long_warnings(filler)}, origin)
    assert "did not reach" not in caplog.text
    assert_all_told(service.texts)


def test_a_webhook_gets_long_alerts_in_several_messages(home, webhook):
    home.configure(alerts={"webhook_url": webhook.url})
    notify(Home(home.root), {"ingest": long_warnings("<query> ")})
    texts = [alert["text"] for alert in webhook.received]
    assert max(map(len, texts)) <= 2000
    assert_all_told(texts)
    assert len(texts) < 8
