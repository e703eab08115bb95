"""The client that a search backend embeds."""

import os
from collections.abc import Mapping

from elaal_client.decisions import Decision
from elaal_client.replica import REFRESH_SECONDS, Replica
from elaal_client.sources import open_source
from elaal_client.table import DEFAULT_PREFIX


class Decider:
    """Answers from memory, while a background thread follows the store.

    `source` is a home's `exports` folder, a Redis URL, or the HTTP address of `live.json`.
    Raises `TableError` where it holds no table to serve; after that, a faulty store only means
    that the last good table stays in use.
    Make one and share it between threads. It goes on refreshing in a forked child.
    `redis_prefix` is the home's `publish.redis_prefix`.

    If a server forks from C and not with `os.fork`, make the decider in each worker. The logger
    `elaal.serving` warns once when the store stops answering. A bucket bills each request, so a
    large fleet may want a greater `refresh_seconds`, though a pause then takes that much longer to
    arrive.
    """

    def __init__(
        self,
        source: str | os.PathLike[str],
        *,
        refresh_seconds: float = REFRESH_SECONDS,
        redis_prefix: str = DEFAULT_PREFIX,
    ) -> None:
        self._replica = Replica(open_source(source, redis_prefix), refresh_seconds)

    def decide(
        self, user_id: str | None, query: str | None, context: Mapping[str, object] | None = None
    ) -> Decision:
        """Returns the ad load for one search. Pass the query as typed; None counts as empty.

        `context` has the search's value for each of the home's `dimensions`, as it is logged.
        Other keys are ignored, and no value fails a search.
        """
        return self._replica.decisions.decide(user_id, query, context)

    def close(self) -> None:
        """Stops refreshing. This is optional: the thread ends with the decider or the process."""
        self._replica.close()

    def __enter__(self) -> "Decider":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
