"""A Redis URL: of one server, of a cluster's nodes, or of the sentinels that know the primary.

The login in a Sentinel URL is the primary's. The options `sentinel_username` and
`sentinel_password` give the sentinels' own. The option `socket_timeout` gives a slow server more
seconds to answer.
"""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import redis
from redis import ConnectionPool, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from elaal_client.redis.tls import NamedConnection
from elaal_client.table import AddressError

_TIMEOUT_SECONDS = 5
_PORTS = {"": 6379, "cluster": 6379, "sentinel": 26379}
# The client would otherwise announce itself on each of our short-lived connections.
_UNANNOUNCED: dict[str, Any] = (
    {"driver_info": None}
    if hasattr(redis, "DriverInfo")
    else {"lib_name": None, "lib_version": None}
)


class Address:
    name: str
    """The address without its login or options, which is safe to print."""
    nodes: list[str]
    """Each `host:port` in the URL."""
    service: str | None = None
    """The name under which the nodes know the primary, if they are sentinels."""

    def __init__(self, url: str) -> None:
        self._certified_names: dict[str, list[str]] = {}
        try:
            self._parse(url.strip())
            for node in self.nodes:
                self.pool(node).make_connection()
        except (ValueError, TypeError, RedisError):
            # The cause is left out because it may quote part of the password.
            raise AddressError(
                "The Redis URL cannot be read. Write it as redis://[user:password@]host:port/0, "
                "redis+sentinel://host:port,host:port/service, redis+cluster://host:port,host:port "
                "or unix:///path, with rediss for TLS, and percent-encode any of @ / ? # in the "
                "password."
            ) from None

    def pool(self, node: str) -> ConnectionPool:
        url = f"{self._scheme}://{self._login}{node}{self._path}?{urlencode(self._options)}"
        if self._scheme != "rediss" or node in self.nodes:
            return _pool(url)
        names = list(dict.fromkeys(map(host_of, [*self.nodes, node])))
        return _pool(
            url,
            connection_class=NamedConnection,
            names=self._certified_names.setdefault(node, names),
        )

    def sentinel_pool(self, node: str) -> ConnectionPool:
        """Returns a connection pool for a sentinel, which has no databases and its own login."""
        shared = {k: v for k, v in self._options.items() if k not in ("db", "username", "password")}
        return _pool(f"{self._scheme}://{node}?{urlencode(shared | self._sentinel_login)}")

    def without_secrets(self, text: str) -> str:
        options = self.pool(self.nodes[0]).connection_kwargs
        secrets = [options.get("password"), options.get("username"), *self._sentinel_login.values()]
        for secret in filter(None, secrets):
            text = text.replace(secret, "***")
        return text

    def _parse(self, url: str) -> None:
        # urlsplit refuses a list of IPv6 addresses, so the hosts are kept from it.
        if not (found := re.fullmatch(r"([\w+]+)://([^/?#]*@)?([^/?#@]*)([^@]*)", url)):
            raise ValueError("no scheme, or an unescaped password has spilled out of its place")
        scheme, self._login, hosts, rest = found.groups("")
        self._scheme, _, kind = scheme.lower().partition("+")
        parts = urlsplit(f"//host{rest}")
        self.name = f"{scheme}://{hosts}{parts.path}"
        self._path, self._options = parts.path, dict(parse_qsl(parts.query))
        self._sentinel_login: dict[str, str] = {}
        if self._scheme == "unix" and self._path and not kind:
            self.nodes = [""]
            return
        if kind == "sentinel":
            service, _, database = self._path[1:].partition("/")
            self.service, self._path = unquote(service), f"/{database}"
            for option in ("username", "password"):
                if value := self._options.pop(f"sentinel_{option}", None):
                    self._sentinel_login[option] = value
        # The client would take a mistyped database for 0.
        if kind not in _PORTS or self.service == "" or not re.fullmatch(r"/?\d*/?", self._path):
            raise ValueError("an unknown scheme, no service, or no database number")
        self.nodes = [_node(host, _PORTS[kind]) for host in hosts.split(",")]
        if self.nodes[1:] and not kind:
            raise ValueError("several servers, which may not hold the same")


def node_at(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def host_of(node: str) -> str:
    return urlsplit(f"//{node}").hostname or ""


def _node(written: str, default_port: int) -> str:
    parts = urlsplit(f"//{written}")
    if not parts.hostname:
        raise ValueError("no host, which the client would take for localhost")
    return node_at(parts.hostname, default_port if parts.port is None else parts.port)


def _pool(url: str, **options: Any) -> ConnectionPool:
    # Options in the URL override these. Protocol 2 is the one that every proxy speaks.
    pool: ConnectionPool = ConnectionPool.from_url(
        url,
        socket_timeout=_TIMEOUT_SECONDS,
        socket_connect_timeout=_TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
        protocol=2,
        **_UNANNOUNCED,
        **options,
    )
    # A URL shared with other programs may ask for another form of text than ours.
    pool.connection_kwargs.update(decode_responses=False, encoding="utf-8")
    return pool
