"""Commands for the serving tier."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from errno import EADDRINUSE
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from elaal.cli.common import HomeOption, JsonOption, manual, print_json, say
from elaal.cli.contexts import ContextOption, context_of
from elaal.errors import UnavailableError, UsageError
from elaal_client.table import DEFAULT_PREFIX, Table

app = typer.Typer()

SourceOption = Annotated[
    str | None,
    typer.Option(
        "--source",
        envvar="ELAAL_SOURCE",
        metavar="DIR|URL",
        help="Read the table from this exports folder, Redis URL or address of live.json. "
        "Default: the home's exports.",
        show_default=False,
    ),
]
PrefixOption = Annotated[
    str | None,
    typer.Option(
        "--redis-prefix",
        metavar="PREFIX",
        help="The prefix of the keys in Redis. Default: publish.redis_prefix.",
        show_default=False,
    ),
]


@app.command(epilog=manual("guides/backend.md"))
def decide(
    query: Annotated[
        str,
        typer.Argument(
            metavar="QUERY", help="The query. Put -- before one that starts with a dash."
        ),
    ],
    user: Annotated[str, typer.Option("--user", metavar="ID", help="The user's or device's id.")],
    context: ContextOption = None,
    source: SourceOption = None,
    redis_prefix: PrefixOption = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the answer that your backend would get for one search."""
    from elaal_client.decisions import Decisions

    table = read_table_at(_location(source, home), _prefix(redis_prefix, source, home))
    decision = Decisions(table).decide(user, query, context_of(context, table.context_names))
    if as_json:
        print_json(decision._asdict())
    else:
        say(
            f"Ad load {decision.ad_load} (cohort {decision.cohort}, reason {decision.reason}, "
            f"version {decision.version})"
        )


@app.command(epilog=manual("guides/backend.md"))
def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on.")
    ] = 8000,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="The address to listen on. The service has no login."),
    ] = "127.0.0.1",
    source: SourceOption = None,
    redis_prefix: PrefixOption = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Start an HTTP service that your backend can ask for ad loads."""
    from elaal.home import Home
    from elaal.serving.http import server
    from elaal.serving.http.app import create_app
    from elaal.store.metrics_file import read_metrics
    from elaal_client.replica import Replica
    from elaal_client.sources import open_source

    with _table_faults_explained():
        store = open_source(_location(source, home), _prefix(redis_prefix, source, home))
        replica = Replica(store)
    if source and not home:
        service = create_app(replica)
    else:
        service = create_app(replica, partial(read_metrics, Home.locate(home, any_format=True)))
    with _address_faults_explained(host, port):
        listener = server.listen(host, port)
    url, version = server.url_of(listener), replica.decisions.table.version
    if as_json:
        print_json({"url": url, "source": store.name, "version": version})
    else:
        say(f"Serving version {version} from {store.name} at {url}. Stop with Ctrl-C.")
    sys.stdout.flush()
    server.run(service, listener)


def read_table_at(location: str | Path, redis_prefix: str) -> Table:
    from elaal_client.sources import open_source

    with _table_faults_explained():
        table, _ = open_source(location, redis_prefix).read()
    assert table is not None
    return table


def _location(source: str | None, home: Path | None) -> str | Path:
    from elaal.home import Home

    return source or Home.locate(home).exports


def _prefix(given: str | None, source: str | None, home: Path | None) -> str:
    if given or not source:
        return given or DEFAULT_PREFIX
    from elaal.home import Home
    from elaal.settings import PublishSettings
    from elaal.settings.loading import load_section

    return load_section(Home.locate(home).settings_file, "publish", PublishSettings).redis_prefix


@contextmanager
def _table_faults_explained() -> Iterator[None]:
    from elaal_client.table import AddressError, MissingTableError, TableError

    try:
        yield
    except (AddressError, MissingTableError) as error:
        raise UsageError(str(error)) from None
    except TableError as error:
        raise UnavailableError(str(error)) from None


@contextmanager
def _address_faults_explained(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == EADDRINUSE:
            raise UnavailableError(
                f"Port {port} on {host} is in use. Stop what holds it, or choose another --port."
            ) from None
        raise UsageError(
            f"Cannot listen on {host!r}, port {port}: {error}. Give --host an address of this "
            "machine, and --port one that you may open."
        ) from None
