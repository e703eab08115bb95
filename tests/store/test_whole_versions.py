"""Readers see one whole version, whatever happens to the publisher and the server."""

import json
import random
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from redis import ConnectionError as ServerDownError

from elaal.serving import Decider
from tests.serving.support import CHECKOUT, QUICKLY, eventually, user_in
from tests.store.publisher import ad_loads_of, publish

LIVES = 8
PUBLISHES_IN_A_LIFE = 25


def whole_version(document):
    is_whole = document["ad_loads"] == ad_loads_of(int(document["version"]))
    assert is_whole, f"version {document['version']} has another's ad loads"
    return document["version"]


def read_redis(valkey):
    with suppress(ServerDownError):
        return (document := valkey.document()) and whole_version(document)
    return None


def ask(decider):
    for query in ("query 0", "query 3", "query 700", "query 1503"):
        decision = decider.decide(user_in("LAAL"), query)
        load = ad_loads_of(int(decision.version)).get(query)
        assert decision[1:3] == ((4, "default") if load is None else (load, "policy"))
    return decision.version


def hammer(read, stop):
    versions = set()
    while not stop.wait(0.002):
        versions.add(read())
    return versions - {None}


def publish_until_killed(exports, valkey, *, restart_server, pause):
    first = int(exports.live().version) + 1
    arguments = ["-m", "tests.store.publisher", exports.live_file.parent, valkey.url, str(first)]
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, cwd=CHECKOUT
    ) as publisher:
        try:
            for published in range(PUBLISHES_IN_A_LIFE):
                assert publisher.stdout.readline(), "the publisher died by itself"
                if restart_server and published == 10:
                    valkey.process.kill()
                    valkey.process.wait()
                    valkey.start()
            time.sleep(pause)
        finally:
            publisher.kill()


def test_readers_of_both_stores_through_200_publishes(exports, valkey):
    publish(exports, valkey.url, 0)
    stop, generator = threading.Event(), random.Random(4)
    with (
        Decider(exports.live_file.parent, refresh_seconds=QUICKLY) as on_files,
        Decider(valkey.url, refresh_seconds=QUICKLY) as on_redis,
        ThreadPoolExecutor(6) as threads,
    ):
        readers = [
            threads.submit(hammer, read, stop)
            for read in (
                lambda: whole_version(json.loads(exports.live_file.read_bytes())),
                lambda: read_redis(valkey),
                *[lambda: ask(on_files), lambda: ask(on_redis)] * 2,
            )
        ]
        try:
            for life in range(LIVES):
                pause = generator.uniform(0, 0.02)
                publish_until_killed(exports, valkey, restart_server=life % 3 == 1, pause=pause)
            publish(exports, valkey.url, 10**6)
            eventually(lambda: ask(on_files) == ask(on_redis) == str(10**6))
        finally:
            stop.set()
            seen = [reader.result() for reader in readers]
    assert all(len(versions) >= LIVES for versions in seen)
    assert set(valkey.client.keys()) == {f"elaal:live:{k}" for k in ("meta", "ad_loads", "owner")}
    assert [file.name for file in exports.live_file.parent.iterdir()] == ["live.json"]
