"""The socket and the uvicorn server.

The service is one process. For more throughput, start several behind a load balancer.
"""

import socket
from contextlib import suppress

import uvicorn
from fastapi import FastAPI

# Longer than load balancers keep an idle connection: were we to close first, a request could meet
# a closing socket. Google's keep it for 600 s, Envoy for 3,600, and AWS's for 4,000 at most.
_KEEP_ALIVE_SECONDS = 4_200
# For requests in flight. Idle connections are closed at once.
_SHUTDOWN_SECONDS = 5


def listen(host: str, port: int) -> socket.socket:
    """Returns a listening socket.

    It is bound here, not by uvicorn, so that the caller can explain a failure and learn the port.
    """
    family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    listener = socket.create_server(address, family=family)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def run(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        # An access log would hold every user's id and queries.
        access_log=False,
        log_level="warning",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run(sockets=[listener])
