"""A decider that follows an HTTP address."""

import shutil
import ssl
import subprocess
import time
import traceback
from base64 import b64encode
from contextlib import suppress
from email.utils import formatdate

import pytest

from elaal_client import Decider, TableError, web
from tests.serving.support import QUICKLY, eventually, make_table
from tests.serving.website import Website


@pytest.fixture(autouse=True)
def _published(exports):
    exports.set_live(make_table())


def version_of(decider):
    return decider.decide("", "").version


def with_secrets(url):
    return url.replace("//", "//ada:hunter2@") + "?signature=hunter2"


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified"])
def test_an_unchanged_table_is_downloaded_once(website, exports, validator):
    if validator == "Last-Modified":
        website.validators = lambda body: {validator: formatdate(len(body), usegmt=True)}
    with Decider(website.url, refresh_seconds=QUICKLY) as decider:
        eventually(lambda: len(website.statuses) > 3)
        exports.set_live(make_table("the next"))
        eventually(lambda: version_of(decider) == "the next")
        assert website.statuses.count(200) == 2


def test_a_time_that_is_not_yet_past_is_no_proof_that_nothing_changed(website, exports):
    moment = formatdate(time.time() + 3600, usegmt=True)
    website.validators = lambda body: {"Last-Modified": moment}
    with Decider(website.url, refresh_seconds=QUICKLY) as decider:
        first = decider._replica.decisions
        eventually(lambda: len(website.statuses) > 3)
        assert decider._replica.decisions is first
        exports.set_live(make_table("v2"))
        eventually(lambda: version_of(decider) == "v2")


def test_the_login_and_the_query_are_sent_and_a_folder_means_its_live_json(website):
    address = website.url.replace("//", "//ada:p%40ss@").replace("live.json", "my é/?sig=a%2Fb")
    Decider(address).close()
    ((path, headers),) = website.requests
    assert path == "/my%20%C3%A9/live.json?sig=a%2Fb"
    assert headers["Authorization"] == f"Basic {b64encode(b'ada:p@ss').decode()}"


def test_caches_are_told_to_ask_and_an_older_table_is_followed_with_a_warning(
    website, exports, caplog
):
    with Decider(website.url, refresh_seconds=QUICKLY) as decider:
        exports.set_live(make_table("v2"))
        eventually(lambda: version_of(decider) == "v2")
        exports.set_live(make_table("v0", hours_old=1))
        eventually(lambda: "gone back from version v2 to v0" in caplog.text)
        assert (version_of(decider), len(caplog.records)) == ("v0", 1)
    assert {headers["Cache-Control"] for _, headers in website.requests} == {"max-age=0"}


def test_an_address_without_its_scheme_is_recognised(website):
    with pytest.raises(TableError, match="starts with http://"):
        Decider(website.url.removeprefix("http://"))


def test_a_redirect_is_followed_without_the_login(website, exports):
    with Website(exports.live_file) as other:
        website.fault = lambda request: request.answer(302, headers={"Location": other.url})
        with Decider(with_secrets(website.url), refresh_seconds=QUICKLY):
            eventually(lambda: 304 in other.statuses)
        assert not any(headers["Authorization"] for _, headers in other.requests)


def trickle(request):
    request.answer(200, headers={"Content-Length": 10**6})
    with suppress(OSError):
        while request.wfile.write(b" "):
            time.sleep(0.01)


FAULTS = {
    "answered 403": lambda request: request.answer(403, request.path.encode()),
    "answered 503": lambda request: request.answer(503),
    "There is no table": lambda request: request.answer(404),
    "neither loop": lambda request: request.answer(302, headers={"Location": request.path}),
    "is not JSON but a page": lambda request: request.answer(200, b"<html>"),
    "Expecting": lambda request: request.answer(200, b'{"format":'),
    "broke off after 10 bytes": lambda request: request.answer(
        200, b'{"format":', {"Content-Length": 99}
    ),
    "BadStatusLine": lambda request: request.wfile.write(f"{request.path}\r\n".encode()),
    "timed out": lambda request: request.rfile.read(),
    "took over": trickle,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_leaves_the_last_good_table_and_is_told_without_secrets(
    website, exports, monkeypatch, caplog, cause
):
    address = with_secrets(website.url)
    with Decider(address, refresh_seconds=QUICKLY) as decider:
        # The short limit stays to the end, or a refresh could meet the fault under the long one.
        if limit := {"timed out": "_SILENCE", "took over": "_DOWNLOAD"}.get(cause):
            monkeypatch.setattr(web, f"{limit}_SECONDS", 0.1)
        website.fault = FAULTS[cause]
        eventually(lambda: decider._replica.fault)
        with pytest.raises(TableError, match=cause) as refused:
            Decider(address)
        assert version_of(decider) == "v1"
        shown = caplog.text + "".join(traceback.format_exception(refused.value))
        assert website.url in shown
        assert "hunter2" not in shown
        exports.set_live(make_table("v2"))
        website.fault = None
        eventually(lambda: version_of(decider) == "v2")


@pytest.mark.parametrize(
    "form", ["ada:hunter2/x@{}", "ada:hunter2#x@{}", ":hunter2@{}x", ":hunter2@"]
)
def test_a_bad_address_is_refused_without_the_password(command, website, form):
    address = "http://" + form.format(f"127.0.0.1:{website.server_port}")
    result = command("decide", "--user", "1", "maps", "--source", address)
    assert (result.code, "percent-encode" in result.err, website.requests) == (2, True, [])
    assert "hunter2" not in result.err


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on the PATH")
def test_https_needs_a_trusted_certificate_and_is_never_left(
    website, exports, tmp_path, monkeypatch
):
    pem = tmp_path / "server.pem"
    options = "-x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    making = ["openssl", "req", *options.split(), "-keyout", pem, "-out", pem]
    subprocess.run(making, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with Website(exports.live_file, tls) as secure:
        with pytest.raises(TableError, match="CERTIFICATE_VERIFY_FAILED"):
            Decider(secure.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        assert version_of(Decider(secure.url)) == "v1"
        secure.fault = lambda request: request.answer(302, headers={"Location": website.url})
        with pytest.raises(TableError, match="leave HTTPS"):
            Decider(secure.url)
    assert website.requests == []
