"""The serving tier beside its baselines: `python benchmarks/serving.py`.

Each pair is measured in turns, in CPU time, and the round with the median ratio counts, so that
other work on the machine favours neither side. Exits 1 if a target is missed.

The table has 100,000 queries. A decision is set against a bare hash, key and dictionary look-up,
and one with rules or contexts against one without. `/v1/decide` is set against an empty FastAPI
route.
"""

import json
import random
import selectors
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from hashlib import md5
from itertools import takewhile
from pathlib import Path
from unicodedata import normalize
from urllib.parse import urlencode

import psutil

from elaal.settings import Settings
from elaal.store.exports import Exports
from elaal.store.ownership import Claim, Owner
from elaal.store.redis import RedisCopy
from elaal_client import Decider
from elaal_client.contexts import ContextLoads
from elaal_client.rules import Rule
from elaal_client.table import Table

QUERIES = 100_000
RULES = 1_000
DIMENSIONS = ("country", "platform", "category", "page")
VALUES = 200
FULL_CONTEXTS = 5_000
SEARCHES = 20_000
REQUESTS = 4_000
CONNECTIONS = 16
ROUNDS = 21

EMPTY_SERVICE = """
import json
from fastapi import FastAPI, Response
from elaal.serving.http import server

app = FastAPI()

@app.get("/v1/decide")
async def empty():
    return Response(b"{}")

listener = server.listen("127.0.0.1", 0)
print(json.dumps({"url": server.url_of(listener)}, indent=1), flush=True)
server.run(app, listener)
"""

Searches = list[tuple[str, str]]


def make_table() -> Table:
    now = datetime.now(UTC)
    ad_loads = {f"{word(number)} {number}": 1 + number % 6 for number in range(QUERIES)}
    return Table("v1", now, now, now, "laal", 4, 24, Settings().cohorts.assignment(), ad_loads)


def word(number: int) -> str:
    return "نقشه" if number % 2 else "maps"


def make_searches() -> Searches:
    """Half of them not ASCII, and a fifth not in the table."""
    numbers = random.Random(0).choices(range(QUERIES * 5 // 4), k=SEARCHES)
    return [(f"device-{i}", f"{word(n).title()} {n} ") for i, n in enumerate(numbers)]


def in_turns(ours: Callable[[], float], base: Callable[[], float]) -> tuple[float, float]:
    rounds = [(ours(), base()) for _ in range(ROUNDS)]
    return sorted(rounds, key=lambda pair: pair[0] / pair[1])[ROUNDS // 2]


def timer(decide: Callable[[str, str], object], searches: Searches) -> Callable[[], float]:
    def seconds_each() -> float:
        start = time.thread_time()
        for user_id, query in searches:
            decide(user_id, query)
        return (time.thread_time() - start) / len(searches)

    return seconds_each


def decision_cost(exports: Path, table: Table, searches: Searches) -> bool:
    ad_loads = table.ad_loads

    def bare(user_id: str, query: str) -> object:
        bucket = int.from_bytes(md5(f"elaal-{user_id}".encode()).digest()[:4]) % 10_000
        key = " ".join(normalize("NFKC", normalize("NFKC", query).casefold()).split())
        return bucket, ad_loads.get(key, 4)

    with Decider(exports) as decider:
        ours, base = in_turns(timer(decider.decide, searches), timer(bare, searches))
    print(
        f"decision: {ours * 1e6:.2f} us; bare hash, key and look-up {base * 1e6:.2f} us; "
        f"{ours / base:.2f} times (target: at most 2.5)"
    )
    return ours / base <= 2.5


def cost_of_rules(exports: Path, table: Table, searches: Searches) -> bool:
    """A third each are exact, one word, and two words of which every query has the first."""
    rules = []
    for number in range(RULES):
        phrase = f"{word(number)} {number}"
        query, match = [(phrase, "exact"), (str(number), "word"), (phrase, "word")][number % 3]
        rules.append(Rule(query, match, max_ad_load=0))
    Exports(exports / "overridden").set_live(table._replace(rules=tuple(rules)))
    with Decider(exports / "overridden") as overridden, Decider(exports) as free:
        ours, base = in_turns(timer(overridden.decide, searches), timer(free.decide, searches))
    print(
        f"with {RULES:,} rules: {ours * 1e6:.2f} us; with none {base * 1e6:.2f} us; "
        f"{ours / base:.2f} times (target: at most 2)"
    )
    return ours / base <= 2


def cost_of_context(exports: Path, table: Table, searches: Searches) -> bool:
    """Each search matches a context of every length, and contexts list half of the queries."""
    chance, queries = random.Random(1), list(table.ad_loads)
    values = [f"Value {number}" for number in range(VALUES)]
    full = [chance.choices(values, k=len(DIMENSIONS)) for _ in range(FULL_CONTEXTS)]
    contexts = {
        tuple(map(str.lower, own[:length])): ContextLoads(
            length, dict.fromkeys(chance.sample(queries, 5), length)
        )
        for own in full
        for length in range(1, len(DIMENSIONS) + 1)
    }
    given = [dict(zip(DIMENSIONS, chance.choice(full), strict=True)) for _ in searches]
    Exports(exports / "contexts").set_live(table._replace(dimensions=DIMENSIONS, contexts=contexts))
    with Decider(exports / "contexts") as by_context, Decider(exports) as plain:

        def seconds_each() -> float:
            decide, start = by_context.decide, time.thread_time()
            for (user_id, query), context in zip(searches, given, strict=True):
                decide(user_id, query, context)
            return (time.thread_time() - start) / len(searches)

        ours, base = in_turns(seconds_each, timer(plain.decide, searches))
    print(
        f"in {len(contexts):,} contexts: {ours * 1e6:.2f} us; with none {base * 1e6:.2f} us; "
        f"{ours / base:.2f} times (target: at most 2)"
    )
    return ours / base <= 2


@contextmanager
def service(arguments: list[str], searches: Searches) -> Iterator[Callable[[], float]]:
    """Start a server, and yield a measure of its CPU time for one request."""
    requests = [
        f"GET /v1/decide?{urlencode({'user_id': user_id, 'query': query})} HTTP/1.1\r\n"
        "Host: localhost\r\n\r\n".encode()
        for user_id, query in searches[:REQUESTS]
    ]
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout is not None
            lines = takewhile(lambda line: line != b"}\n", process.stdout)
            announced = b"".join(lines) + b"}"
            port = int(json.loads(announced)["url"].rpartition(":")[2])
            server = psutil.Process(process.pid)

            def seconds_each() -> float:
                start = sum(server.cpu_times()[:2])
                send(requests, port)
                return (sum(server.cpu_times()[:2]) - start) / len(requests)

            yield seconds_each
        finally:
            process.terminate()


def send(requests: list[bytes], port: int) -> None:
    """Keep one request in flight on each connection. Lean, so that the server is what is timed."""
    waiting = iter(requests)
    with selectors.DefaultSelector() as selector:
        for _ in range(CONNECTIONS):
            connection = socket.create_connection(("127.0.0.1", port), timeout=30)
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
            connection.sendall(next(waiting))
        while selector.get_map():
            for key, _ in selector.select():
                connection, reply = key.data
                reply += (received := connection.recv(4096))
                if not received or not reply.startswith(b"HTTP/1.1 200"):
                    sys.exit(f"The service answered {bytes(reply)!r}")
                if not reply.endswith(b"}"):
                    continue
                reply.clear()
                if request := next(waiting, None):
                    connection.sendall(request)
                else:
                    selector.unregister(connection)
                    connection.close()


def service_throughput(exports: Path, searches: Searches) -> bool:
    serve = ["-m", "elaal", "serve", "--port", "0", "--source", str(exports), "--json"]
    with service(serve, searches) as elaal, service(["-c", EMPTY_SERVICE], searches) as empty:
        ours, base = in_turns(elaal, empty)
    print(
        f"service: {1 / ours:,.0f} requests a CPU second; an empty FastAPI route {1 / base:,.0f}; "
        f"{base / ours:.0%} (target: at least 70%)"
    )
    return base / ours >= 0.7


def publishing_time(table: Table, folder: Path) -> bool:
    if not (program := shutil.which("valkey-server") or shutil.which("redis-server")):
        sys.exit("Put valkey-server or redis-server on the PATH.")
    address = folder / "socket"
    command = [program, "--port", "0", "--unixsocket", str(address), "--save", ""]

    def seconds() -> float:
        start = time.perf_counter()
        RedisCopy(f"unix://{address}").write(lambda: table, Claim(Owner("benchmark", "", ""), ()))
        return time.perf_counter() - start

    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            while not address.exists() and server.poll() is None:
                time.sleep(0.01)
            best = min(seconds() for _ in range(5))
        finally:
            server.terminate()
    print(
        f"publishing: {QUERIES:,} queries to {Path(program).name} in {best:.2f} s "
        "(target: at most 1)"
    )
    return best <= 1


def import_time() -> bool:
    script = "from time import *; t = perf_counter(); import elaal_client; print(perf_counter()-t)"
    best = min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))
    print(f"import elaal_client: {best * 1000:.0f} ms (target: under 50)")
    return best < 0.05


def main() -> None:
    table, searches = make_table(), make_searches()
    with tempfile.TemporaryDirectory() as folder:
        exports = Path(folder)
        Exports(exports).set_live(table)
        met = [
            decision_cost(exports, table, searches),
            cost_of_rules(exports, table, searches),
            cost_of_context(exports, table, searches),
            service_throughput(exports, searches),
            publishing_time(table, exports),
            import_time(),
        ]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
