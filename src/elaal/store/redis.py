"""The live table's copy in Redis or Valkey. `exports/` is the record that it follows."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from redis import Redis

from elaal.errors import UnavailableError, UsageError
from elaal.serving.redis import AD_LOADS_KEY, META_KEY, Server, UnreachableError, assemble
from elaal.serving.table import AddressError, Table, TableError

_QUERIES_PER_COMMAND = 10_000


def sync(url: str, table: Table) -> None:
    """Replace whatever Redis holds with `table`, in one transaction.

    Nothing is staged and nothing is compared first, so a killed publisher leaves no trace, and
    lost or damaged keys are mended by the same call.
    """
    meta = table.to_document()
    pairs = list(meta.pop("ad_loads").items())
    with _connected(url) as client:
        transaction = client.pipeline(transaction=True)
        transaction.unlink(AD_LOADS_KEY)
        for start in range(0, len(pairs), _QUERIES_PER_COMMAND):
            batch = pairs[start : start + _QUERIES_PER_COMMAND]
            transaction.hset(AD_LOADS_KEY, items=list(chain.from_iterable(batch)))
        transaction.set(META_KEY, json.dumps(meta))
        transaction.execute()


def live_version(url: str) -> str | None:
    """The version in Redis; None where it holds no table, or one that readers would refuse."""
    found = _meta(url)
    return None if found is None else found.version


def is_level(url: str, table: Table) -> bool:
    """The version alone does not tell: cohorts and `confirmed_at` change under the same name."""
    return _meta(url) == table._replace(ad_loads={})


def _meta(url: str) -> Table | None:
    with _connected(url) as client:
        transaction = client.pipeline(transaction=True)
        transaction.get(META_KEY)
        transaction.hlen(AD_LOADS_KEY)
        meta, queries = transaction.execute()
    try:
        return None if meta is None else assemble(meta, queries)
    except TableError:
        return None


@contextmanager
def _connected(url: str) -> Iterator[Redis]:
    try:
        with Server(url).connect() as client:
            yield client
    except AddressError as error:
        raise UsageError(f"{error} It comes from publish.redis_url or ELAAL_REDIS_URL.") from None
    except UnreachableError as error:
        raise UnavailableError(f"{error} The next `elaal run` brings Redis level.") from None
