import gc
import os
import signal
import subprocess
import sys
import textwrap
import threading
from unicodedata import normalize

import pytest

from elaal.serving import Decider, TableError
from elaal_client import decisions
from elaal_client.keys import query_key
from tests.manual.support import code_block
from tests.serving.support import (
    ASSIGNMENT,
    CHECKOUT,
    QUICKLY,
    eventually,
    make_table,
    put_in_redis,
    user_in,
)

ADAPTIVE = user_in("LAAL")


@pytest.fixture
def decider(exports):
    exports.set_live(make_table())
    with Decider(exports.live_file.parent, refresh_seconds=QUICKLY) as decider:
        yield decider


def version_of(decider):
    return decider.decide(ADAPTIVE, "maps").version


def wait_for_faults(decider, count=2):
    wanted = decider._replica.failed_refreshes + count
    eventually(lambda: decider._replica.failed_refreshes >= wanted)


def test_each_reason(store):
    address, publish = store
    publish(make_table(ad_loads={"maps": 2, "بازی": 0}))
    with Decider(address) as decider:
        assert decider.decide(ADAPTIVE, " ＭＡＰＳ") == ("LAAL", 2, "policy", "v1")
        assert decider.decide(ADAPTIVE, "بازی") == ("LAAL", 0, "policy", "v1")
        assert decider.decide(ADAPTIVE, "chess") == ("LAAL", 4, "default", "v1")
        assert decider.decide(user_in("T4"), "maps") == ("T4", 4, "static", "v1")
        assert decider.decide(user_in("OUT"), "maps") == ("OUT", 1, "outside", "v1")


def test_odd_input_still_gets_an_answer(decider):
    assert decider.decide("", "maps") == decider.decide(None, "maps") == ("OUT", 1, "outside", "v1")
    for query in ("", None, " ", "\ud83d", "\0", "x" * 100_000):
        assert decider.decide(ADAPTIVE, query).reason == "default"
    assert decider.decide("\ud83d", "maps") == decider.decide("\ufffd", "maps")


def test_a_long_query_is_normalised_only_if_it_could_match(decider, monkeypatch):
    assert decider.decide(ADAPTIVE, " " * 100_000 + "Maps").reason == "policy"
    monkeypatch.setattr(decisions, "query_key", lambda query: pytest.fail("normalised"))
    assert decider.decide(ADAPTIVE, "\u0f73" * 100_000).reason == "default"


def test_the_longest_spelling_of_a_key_still_matches():
    key = query_key("한\u1f82")
    spelled_out = normalize("NFKD", key)
    assert len(spelled_out) > 2 * len(key)
    assert (
        decisions.Decisions(make_table(ad_loads={key: 2})).decide(ADAPTIVE, spelled_out).ad_load
        == 2
    )


def test_users_get_the_cohort_of_their_bucket(decider):
    for user in map(str, range(20_000)):
        cohort = ASSIGNMENT.cohort_of(user)
        assert decider.decide(user, "").cohort == (cohort.name if cohort else "OUT")


def test_a_table_goes_stale_in_memory_for_the_adaptive_cohort_alone(decider, exports, monkeypatch):
    limit = exports.live().confirmed_at.timestamp() + 24 * 3600
    monkeypatch.setattr(decisions, "time", lambda: limit)
    assert decider.decide(ADAPTIVE, "maps").reason == "policy"
    monkeypatch.setattr(decisions, "time", lambda: limit + 1)
    assert decider.decide(ADAPTIVE, "maps") == ("LAAL", 4, "stale", "v1")
    assert decider.decide(user_in("T2"), "maps") == ("T2", 2, "static", "v1")
    assert decider.decide("", "maps").reason == "outside"


def test_changes_are_taken_up_with_or_without_a_new_version(store):
    address, publish = store
    publish(make_table(hours_old=25))
    with Decider(address, refresh_seconds=QUICKLY) as decider:
        assert decider.decide(ADAPTIVE, "maps").reason == "stale"
        publish(make_table())
        eventually(lambda: decider.decide(ADAPTIVE, "maps").reason == "policy")
        publish(make_table(assignment=ASSIGNMENT._replace(cohorts=ASSIGNMENT.cohorts[:-1])))
        eventually(lambda: decider.decide(ADAPTIVE, "maps").reason == "outside")
        publish(make_table("v2", {}))
        eventually(lambda: decider.decide(ADAPTIVE, "maps") == ("LAAL", 4, "default", "v2"))


def test_the_constructor_raises_without_a_table(store):
    with pytest.raises(TableError, match=r"There is no .*`elaal run`"):
        Decider(store[0])


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_a_useless_interval_is_refused(tmp_path, seconds):
    with pytest.raises(ValueError, match="refresh_seconds"):
        Decider(tmp_path, refresh_seconds=seconds)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: None,
        lambda path: path.write_text('{"format": 1, "vers'),
        lambda path: path.write_text('{"format": 2}'),
        os.mkfifo,
    ],
    ids=["deleted", "cut short", "newer format", "never answers"],
)
def test_a_damaged_file_leaves_the_last_good_table(decider, exports, damage):
    exports.live_file.unlink()
    damage(exports.live_file)
    wait_for_faults(decider)
    assert decider.decide(ADAPTIVE, "maps") == ("LAAL", 2, "policy", "v1")
    exports.set_live(make_table("v2"))
    eventually(lambda: version_of(decider) == "v2")


@pytest.mark.parametrize(
    "damage",
    [
        ["FLUSHALL"],
        ["SET", "elaal:live:meta", "{"],
        ["DEL", "elaal:live:ad_loads"],
        ["SET", "elaal:live:ad_loads", "not a hash"],
        ["HSET", "elaal:live:ad_loads", "maps", "-1"],
    ],
    ids=" ".join,
)
def test_damaged_keys_leave_the_last_good_table(valkey, damage):
    put_in_redis(valkey.url, make_table())
    with Decider(valkey.url, refresh_seconds=QUICKLY) as decider:
        # Changed meta makes the decider read the hash again.
        transaction = valkey.client.pipeline().append("elaal:live:meta", " ")
        transaction.execute_command(*damage).execute()
        wait_for_faults(decider)
        assert decider.decide(ADAPTIVE, "maps") == ("LAAL", 2, "policy", "v1")
        with pytest.raises(TableError):
            Decider(valkey.url)
        put_in_redis(valkey.url, make_table("v2"))
        eventually(lambda: version_of(decider) == "v2")


def test_a_hung_and_then_restarted_server_leaves_the_last_good_table(valkey):
    put_in_redis(valkey.url, make_table())
    with Decider(f"{valkey.url}?socket_timeout=0.5", refresh_seconds=QUICKLY) as decider:
        valkey.process.send_signal(signal.SIGSTOP)
        wait_for_faults(decider, 1)
        assert version_of(decider) == "v1"
        valkey.kill()
        wait_for_faults(decider)
        assert version_of(decider) == "v1"
        valkey.start()
        put_in_redis(valkey.url, make_table("v2"))
        eventually(lambda: version_of(decider) == "v2")


def test_a_relative_path_survives_a_change_of_folder(exports, tmp_path, monkeypatch):
    exports.set_live(make_table())
    monkeypatch.chdir(tmp_path)
    with Decider("exports", refresh_seconds=QUICKLY) as decider:
        monkeypatch.chdir(tmp_path.parent)
        exports.set_live(make_table("v2"))
        eventually(lambda: version_of(decider) == "v2")


def test_the_thread_ends_when_the_decider_is_closed_or_dropped(exports):
    exports.set_live(make_table())
    before = set(threading.enumerate())
    deciders = [Decider(exports.live_file, refresh_seconds=QUICKLY) for _ in range(2)]
    threads = set(threading.enumerate()) - before
    assert len(threads) == 2
    deciders[0].close()
    del deciders[1]
    gc.collect()
    eventually(lambda: not any(thread.is_alive() for thread in threads))
    assert version_of(deciders[0]) == "v1"


def test_parent_and_child_both_refresh_after_a_fork(store):
    address, publish = store
    publish(make_table())
    script = """
        import os, sys
        from elaal.serving import Decider
        from tests.serving.support import QUICKLY, eventually

        decider = Decider(sys.argv[1], refresh_seconds=QUICKLY)
        if child := os.fork():
            print("forked", flush=True)
        eventually(lambda: decider.decide("", "").version == "v2")
        sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) if child else 0)
    """
    command = [sys.executable, "-c", textwrap.dedent(script), address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=CHECKOUT) as process:
        assert process.stdout.readline() == "forked\n"
        publish(make_table("v2"))
    assert process.returncode == 0


def test_the_documented_example_needs_only_the_standard_library(tmp_path, exports):
    exports.set_live(make_table(ad_loads={"whatsapp": 2}))
    (tmp_path / "home").symlink_to(tmp_path)
    # Without `site`, no installed package can be imported.
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", code_block("guides/backend.md", "python", "import Decider")],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(CHECKOUT / "client" / "src")},
        text=True,
    )
    assert printed == "LAAL 2 policy v1\n"
