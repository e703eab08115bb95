"""Tables, real servers and waiting, for the tests of serving and of the stores."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count, takewhile
from pathlib import Path

import pytest
from redis import Redis

from elaal.store.ownership import Claim, Owner
from elaal.store.redis import RedisCopy
from elaal_client.cohorts import Assignment, Cohort
from elaal_client.table import Table

CHECKOUT = Path(__file__).parents[2]
DOCS = CHECKOUT / "docs"
VECTORS = json.loads((DOCS / "serving-vectors.json").read_bytes())
SERVER = shutil.which("valkey-server") or shutil.which("redis-server")
QUICKLY = 0.01
ASSIGNMENT = Assignment(
    "elaal",
    (
        Cohort("C", 1, 0, 1000),
        Cohort("T2", 2, 1000, 1500),
        Cohort("T4", 4, 1500, 2000),
        Cohort("LAAL", None, 2000, 9000),
    ),
)


def make_table(version="v1", ad_loads=None, *, hours_old=0, **changes):
    moment = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=hours_old)
    ad_loads = {"maps": 2} if ad_loads is None else ad_loads
    table = Table(version, moment, moment, moment, "laal", 4, 24, ASSIGNMENT, ad_loads)
    return table._replace(**changes)


def put_in_redis(url, table, prefix="elaal"):
    RedisCopy(url, prefix).write(lambda: table, Claim(Owner("tests", "1", "here"), ()))


@cache
def user_in(name, assignment=ASSIGNMENT):
    for number in count():
        cohort = assignment.cohort_of(f"user{number}")
        if (cohort.name if cohort else "OUT") == name:
            return f"user{number}"
    raise AssertionError


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.005)


class Valkey:
    """A real server, which can be killed and started again on its port."""

    def __init__(self, folder, *options):
        if SERVER is None:
            pytest.skip("neither valkey-server nor redis-server is on the PATH")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = Redis.from_url(self.url, decode_responses=True)
        self._folder, self._options = folder, list(map(str, options))

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(
            [SERVER, *self._options, *options], cwd=self._folder, stdout=subprocess.DEVNULL
        )
        eventually(self._listens)

    def kill(self):
        self.client.connection_pool.disconnect()
        self.process.kill()
        self.process.wait()

    def document(self):
        """What a reader in another language would put together."""
        transaction = self.client.pipeline().get("elaal:live:meta").hgetall("elaal:live:ad_loads")
        meta, *hashes = transaction.hgetall("elaal:live:challenger").execute()
        ad_loads, challengers = ({key: int(v) for key, v in found.items()} for found in hashes)
        if meta is None and not ad_loads:
            return None
        document = {**json.loads(meta), "ad_loads": ad_loads}
        if challenger := document.get("challenger"):
            assert challenger.pop("queries") == len(challengers)
            challenger["ad_loads"] = challengers
        return document

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def serving(*arguments, env=None):
    """Run `elaal serve` on a free port. Yields what it announced, and the process."""
    command = [sys.executable, "-m", "elaal", "serve", "--port", "0", "--json", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=env
    ) as process:
        try:
            announced = "".join(takewhile(lambda line: line != "}\n", process.stdout)) + "}"
            assert '"url"' in announced, process.stderr.read()
            yield json.loads(announced), process
        finally:
            process.kill()
