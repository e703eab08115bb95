"""A process that publishes numbered tables to both stores, for as long as it is let live."""

import sys
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path

from elaal.errors import UnavailableError
from elaal.store.exports import Exports
from tests.serving.support import make_table, put_in_redis


@cache
def ad_loads_of(number):
    """Differs from its neighbours in keys, loads and size, and fills several network reads."""
    keys = range(number % 5, 1500 + number % 7)
    return {f"query {key}": (key + number) % 6 for key in keys}


def publish(exports, url, number):
    table = make_table(str(number), ad_loads_of(number))
    exports.set_live(table)
    put_in_redis(url, table)


if __name__ == "__main__":
    folder, url, first = sys.argv[1:]
    for number in count(int(first)):
        with suppress(UnavailableError):
            publish(Exports(Path(folder)), url, number)
            print(number, flush=True)
