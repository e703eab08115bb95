"""Starts the home's Airflow, watches it, and stops it."""

import errno
import logging
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import httpx
from filelock import FileLock, Timeout

from elaal.console.up.housekeeping import tidy_when_due
from elaal.console.up.installation import USERNAME, Installation
from elaal.console.up.processes import Component
from elaal.errors import UnavailableError, UsageError
from elaal.home import Home
from elaal.jobs.operate.demo import keep_demo_off_redis

_DAGS = {"elaal_hourly", "elaal_daily_report"}
_START_SECONDS = 300
_POLL_SECONDS = 0.25
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)


def run_airflow(home: Home, host: str, port: int, announce: Callable[[Installation], None]) -> None:
    """Runs Airflow until a signal stops it, and calls `announce` once both DAGs are on."""
    home.working_settings()
    keep_demo_off_redis(home)
    with _alone_in(home), suppress(KeyboardInterrupt), ExitStack() as running:
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:  # nohup
                signal.signal(number, _interrupt)
        installation = Installation(home.root, home.state / "airflow", host, _free_port(host, port))
        installation.prepare()

        def start(*arguments: str) -> Component:
            return running.enter_context(closing(Component(installation, *arguments)))

        if installation.needs_migration:
            log.info("Preparing Airflow's database")
            with closing(Component(installation, "db", "migrate")) as migration:
                migration.require_success()
            installation.mark_migrated()
        log.info("Starting Airflow")
        login = {"username": USERNAME, "password": installation.password}
        with httpx.Client(base_url=installation.url, trust_env=False) as api:
            # They stop in the opposite order, so that tasks can still report their end.
            components = [start("api-server"), start("dag-processor")]
            # A task that finds no API server waits up to a minute before it asks again.
            _wait_until(lambda: _is_healthy(api, "metadatabase"), components, installation)
            components.append(start("scheduler", "--skip-serve-logs"))
            _wait_until(lambda: _is_ready(api, login), components, installation)
        announce(installation)
        while True:
            _pause(components)
            tidy_when_due(installation)


def _wait_until(
    condition: Callable[[], bool], components: list[Component], installation: Installation
) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        _pause(components)
        with suppress(httpx.HTTPError):
            if condition():
                return
    raise UnavailableError(
        f"Airflow was not ready after {_START_SECONDS} seconds. Its logs are in "
        f"{installation.folder}; move that folder away to start Airflow afresh."
    )


def _pause(components: list[Component]) -> None:
    time.sleep(_POLL_SECONDS)
    for component in components:
        component.require_alive()


def _interrupt(*_: object) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # a second Ctrl-C must not cut the stopping short
    log.info("Stopping Airflow")
    raise KeyboardInterrupt


@contextmanager
def _alone_in(home: Home) -> Iterator[None]:
    home.state.mkdir(exist_ok=True)
    try:
        held = FileLock(home.state / "up.lock").acquire(timeout=0)
    except Timeout:
        raise UnavailableError(
            f"`elaal up` is already running in {home.root}. Use that one, or stop it first."
        ) from None
    with held:
        yield


def _free_port(host: str, port: int) -> int:
    try:
        with socket.create_server((host, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UnavailableError(
                f"Port {port} is in use. Stop what holds it, or choose another with --port."
            ) from None
        raise UsageError(
            f"Cannot listen on {host}:{port}: {error}. Choose another --host or --port."
        ) from None


def _is_healthy(api: httpx.Client, *parts: str) -> bool:
    health = api.get("/api/v2/monitor/health").raise_for_status().json()
    return all(health[part]["status"] == "healthy" for part in parts)


def _is_ready(api: httpx.Client, login: dict[str, str]) -> bool:
    if not _is_healthy(api, "scheduler", "dag_processor"):
        return False
    token = api.post("/auth/token", json=login).raise_for_status().json()["access_token"]
    found = api.get("/api/v2/dags", headers={"Authorization": f"Bearer {token}"})
    return _DAGS.issubset(dag["dag_id"] for dag in found.raise_for_status().json()["dags"])
