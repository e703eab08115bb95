"""The table at an http:// or https:// address.

The address may hold a login for basic authentication, or be a signed URL. Redirects are followed
without the login, and never from HTTPS to HTTP. Certificates and proxies are the system's, or those
that SSL_CERT_FILE, https_proxy and no_proxy name.
"""

import ssl
from base64 import b64encode
from email.message import Message
from email.utils import parsedate_to_datetime
from hashlib import sha256
from http.client import HTTPException, HTTPResponse, responses
from string import punctuation
from time import monotonic
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote_to_bytes, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

from elaal_client.table import (
    LIVE_FILE,
    AddressError,
    MissingTableError,
    Table,
    TableError,
    parse_json,
)

_SILENCE_SECONDS = 5
_DOWNLOAD_SECONDS = 60
_MOST_BYTES = 2**30
# A cache on the way must ask the server each time, or it would hold a pause back.
_HEADERS = {"User-Agent": "elaal-client", "Cache-Control": "max-age=0"}


class _Stamp(NamedTuple):
    digest: bytes
    condition: dict[str, str]
    """The header that asks for the table only if it has changed."""


class _SafeRedirects(HTTPRedirectHandler):
    def redirect_request(self, req: Request, *arguments: Any) -> Request | None:
        onward = super().redirect_request(req, *arguments)
        return onward if onward and onward.type in ("https", req.type) else None


class WebSource:
    """Reads the table over HTTP or HTTPS.

    Neither its `name` nor its errors show the login, or the query, which may be a signature.
    """

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url := url.strip())
            if not parts.hostname or parts.port == 0 or url.count("@") != parts.netloc.count("@"):
                raise ValueError("no host, or an unescaped password has spilled out of its place")
        except ValueError:
            raise AddressError(
                "The table's address cannot be read. Write it as "
                "https://[user:password@]host[:port]/path, and percent-encode any of @ / ? # in "
                "the password."
            ) from None
        login, _, host = parts.netloc.rpartition("@")
        origin, path = f"{parts.scheme}://{host}", parts.path or "/"
        if path.endswith("/"):
            path += LIVE_FILE
        self.name = origin + path
        target = f"{path}?{parts.query}" if parts.query else path
        self._url = origin + quote(target, safe=punctuation, errors="replace")
        self._login = unquote_to_bytes(login if ":" in login or not login else f"{login}:")
        # One context for all requests, since reading the certificates costs more than a request.
        secure = HTTPSHandler(context=ssl.create_default_context())
        self._opener = build_opener(secure, _SafeRedirects)

    def read(self, unless: object = None) -> tuple[Table | None, object]:
        known = unless if isinstance(unless, _Stamp) else _Stamp(b"", {})
        if (answer := self._download(known.condition)) is None:
            return None, known
        body, headers = answer
        stamp = _Stamp(sha256(body).digest(), _condition(headers))
        if stamp.digest == known.digest:
            return None, stamp
        try:
            return Table.from_document(parse_json(body)), stamp
        except TableError as error:
            if body.lstrip().startswith(b"<"):
                raise TableError(
                    f"Cannot use {self.name}: it is not JSON but a page, such as one of an error "
                    "or for signing in. Check the address, and any proxy on the way."
                ) from None
            raise TableError(
                f"Cannot use {self.name}: {error}. If a newer elaal wrote it, upgrade; otherwise "
                "check that this is the address of live.json."
            ) from None

    def _download(self, condition: dict[str, str]) -> tuple[bytes, Message] | None:
        request = Request(self._url, headers=_HEADERS | condition)
        if self._login:
            request.add_unredirected_header(
                "Authorization", f"Basic {b64encode(self._login).decode()}"
            )
        try:
            with self._opener.open(request, timeout=_SILENCE_SECONDS) as response:
                return _body(response), response.headers
        except HTTPError as error:
            error.close()
            if error.code == 304 and condition:
                return None
            raise self._refusal(error.code) from None
        except (OSError, HTTPException, ValueError) as error:
            reason = error.reason if isinstance(error, URLError) else error
            # The words of any other error may quote the address.
            cause = reason if isinstance(reason, OSError) else type(reason).__name__
            raise TableError(
                f"Cannot fetch {self.name}: {cause}. Check that the server is up and can be "
                "reached from here."
            ) from None

    def _refusal(self, status: int) -> TableError:
        if status in (404, 410):
            return MissingTableError(
                f"There is no table at {self.name}. Name the route /v1/table of `elaal serve`, or "
                "the live.json that `elaal run` writes to publish.url."
            )
        remedy = "Check the server."
        if status in (401, 403):
            remedy = "Check the address's login or signature, and that the table is there."
        elif status < 400:
            remedy = "Name the final address: redirects may neither loop nor leave HTTPS."
        return TableError(
            f"Cannot fetch {self.name}: the server answered {status} "
            f"({responses.get(status, 'unknown')}). {remedy}"
        )


def _body(response: HTTPResponse) -> bytes:
    """Reads the body within limits of time and size. The socket's time-out allows a trickle."""
    body, deadline = bytearray(), monotonic() + _DOWNLOAD_SECONDS
    while chunk := response.read1(2**20):
        body += chunk
        if monotonic() > deadline:
            raise TimeoutError(f"the download took over {_DOWNLOAD_SECONDS} seconds")
        if len(body) > _MOST_BYTES:
            raise OSError(f"the answer is over {_MOST_BYTES} bytes long")
    if response.length:  # what is left of the Content-Length
        raise OSError(f"the download broke off after {len(body)} bytes")
    return bytes(body)


def _condition(headers: Message) -> dict[str, str]:
    if tag := headers["ETag"]:
        return {"If-None-Match": tag}
    try:
        changed, now = (parsedate_to_datetime(headers[name]) for name in ("Last-Modified", "Date"))
        # Times are in whole seconds, so a table from this very second may yet change unseen.
        return {"If-Modified-Since": headers["Last-Modified"]} if changed < now else {}
    except (TypeError, ValueError):
        return {}
