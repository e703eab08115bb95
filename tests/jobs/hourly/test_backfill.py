"""A rebuild publishes from the hours that the table needs, and older history follows."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from random import Random
from threading import Event
from unittest.mock import patch

import pytest

from elaal.console.steps import answer
from elaal.home import Home
from elaal.jobs.hourly import job
from elaal.jobs.hourly.backfill import LOCK, backfill
from elaal.warehouse import BuildFailedError, Warehouse, sync
from elaal.warehouse.backlog import Backlog
from tests.support import Deployment, T, history, query, search, winning

pytestmark = pytest.mark.system

SETTINGS = {"policy": {"window_hours": 12, "min_searches": 5}, "logs": {"search_span_hours": 3}}


def hour_of_logs(hours_ago, random):
    return [
        search(
            f"query {random.randrange(4)}",
            ad_load=1 + number % 6,
            conversion=random.randrange(2),
            revenue=random.choice([0, 3, 8]),
            hours_ago=hours_ago,
        )
        for number in range(30)
    ]


@pytest.fixture(scope="module", autouse=True)
def _a_lake_file_for_each_log():
    """As large logs have."""
    with patch("elaal.sources.collecting._BUNDLE_FILES", 1):
        yield


@pytest.fixture(scope="module")
def _whole(tmp_path_factory):
    """Eleven days in one build: the window, the feed gate's week, and 120 older searches."""
    home, random = Deployment(tmp_path_factory.mktemp("whole")), Random(1)
    home.configure(**SETTINGS)
    for hours_ago in (1, 3, 6, 9, 12, 15, 16, 30, 90, 180, 200, 220, 240, 260):
        rows = hour_of_logs(hours_ago, random)
        home.write(f"{hours_ago}.csv", [*rows, rows[0]])
    # These searches start before the window, and only their repeats lie in it.
    early = winning("early", 2, 6, hours_ago=15, user_id="early bird")
    home.write("early.csv", early)
    in_window = {"timestamp": (T - timedelta(hours=12)).isoformat()}
    home.write("again.csv", [row | in_window for row in early])
    assert home.run().json["backlog"] is None
    return home


@pytest.fixture
def rebuilding(_whole, tmp_path, monkeypatch):
    """That home without its warehouse, and with builds of two files."""
    monkeypatch.setitem(sync._LARGER_ON, "duckdb", 35 / 800_000)
    home = Deployment(shutil.copytree(_whole.root, tmp_path / "home"))
    shutil.rmtree(home.root / "state" / "warehouse")
    return home


def run_alone(home, *flags, **options):
    """While another command is at older history, a run leaves that alone."""
    with Home(home.root).lock(LOCK):
        return home.run(*flags, **options).json


def status(home):
    return home.command("status", "--json").json


def test_the_table_comes_first_and_all_say_what_is_missing_until_it_is_there(rebuilding, _whole):
    home = rebuilding
    first = run_alone(home)

    assert (first["outcome"], first["version"]) == ("unchanged", _whole.live["version"])
    assert home.estimates() == _whole.estimates()
    missing = {"rows": 4 * 31, "from": "2026-02-22T04:00:00Z", "to": "2026-02-24T17:00:00Z"}
    assert first["backlog"] == status(home)["backlog"] == missing
    assert "The backfill is not finished: 124 rows" in home.command("status").out
    assert status(home)["rows"]["read"] == status(_whole)["rows"]["read"]

    with Home(home.root).lock(LOCK):
        assert "not finished" in home.command("plan", "--lift", 0.1, "--json").json["notes"][0]
        refusal = home.command("calibrate", "--to", "2026-02-22", expect=2).err
    assert "not finished: 124 rows" in refusal

    report = home.command("calibrate", "--json").json
    assert report == _whole.command("calibrate", "--json").json
    assert (status(home)["backlog"], status(home)["rows"]) == (None, status(_whole)["rows"])
    assert history(home) == history(_whole)


@pytest.mark.parametrize("command", ["report", "replay"])
def test_a_page_says_from_when_its_hours_are_whole(rebuilding, command):
    with Home(rebuilding.root).lock(LOCK):
        found = rebuilding.command(command, "--json").json
    # It builds the newest window itself, and leaves the rest to the command that holds the lock.
    assert "cover only the hours from 2026-03-04 12:00 UTC on" in found["notes"][0]
    assert "backfill is not finished" in (rebuilding.root / found["report"]).read_text()


def test_a_reports_numbers_say_that_they_lack_older_history_until_they_have_it(rebuilding):
    results = rebuilding.root / "reports/full/latest/results.json"
    with Home(rebuilding.root).lock(LOCK):
        rebuilding.command("report")
    assert "not finished" in json.loads(results.read_text())["skipped"]["older_history"]
    rebuilding.command("report")
    assert "older_history" not in json.loads(results.read_text())["skipped"]


def test_a_first_load_counts_its_rows_as_one_build_would(rebuilding, _whole):
    for folder in ("state", "exports"):
        shutil.rmtree(rebuilding.root / folder)
    result = rebuilding.run(as_of="latest")

    assert result.err.index("Published version") < result.err.index("Backfilling")
    assert rebuilding.live["version"] == _whole.live["version"]
    assert (result.json["rows"], result.json["backlog"]) == (status(_whole)["rows"], None)


def test_a_part_that_fails_spoils_no_table_and_airflow_finishes(rebuilding, _whole, monkeypatch):
    home, build = rebuilding, Warehouse.build

    def failing_in_history(warehouse, *selectors):
        build(warehouse, *selectors)
        if selectors == ("tag:searches",) and warehouse.backlog.rows == 4 * 31:
            raise BuildFailedError("The disk is full.")

    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(Warehouse, "build", failing_in_history)
        failed = home.run(expect=4).json
    assert (failed["outcome"], failed["error"]) == ("unchanged", "The disk is full.")

    monkeypatch.setattr(job, "_SECONDS_FOR_A_RUN", 0)
    again = home.run().json
    assert (again["outcome"], again["backlog"]["rows"]) == ("unchanged", 4 * 31)

    monkeypatch.setenv("ELAAL_HOME", str(home.root))
    task = {"dag_id": "elaal_hourly", "run_id": "r", "task_id": "load_history", "log_url": None}
    turns = (answer(task, {"seconds": 0})["has_more"] for _ in range(9))
    assert (next(turns), all(turns)) == (True, False)
    assert history(home) == history(_whole)


def test_history_steps_aside_for_a_command_and_ends_if_the_settings_change(rebuilding):
    run_alone(rebuilding)
    home, ended = Home(rebuilding.root), Event()

    def cut_in():
        while not (ended.wait(0.01) or home.is_locked("run")):
            pass
        with home.lock():
            rebuilding.configure(**SETTINGS, queries={"fold": ["accents"]})
            return Backlog.read(home.state).rows

    with ThreadPoolExecutor(1) as beside:
        rows_left = beside.submit(cut_in)
        try:
            backfill(home, home.settings())
        finally:
            ended.set()

    assert rows_left.result() == Backlog.read(home.state).rows > 0


def test_an_old_hour_and_a_latest_behind_outsiders_get_their_own_windows(rebuilding, _whole):
    home, then = rebuilding, T - timedelta(hours=25)
    assert (old := run_alone(home, as_of=then))["backlog"]
    assert (old["version"], old["queries"] > 0) == (_whole.run(as_of=then).json["version"], True)

    home.write("outside.csv", [search(cohort="OUT", hours_ago=-40)])
    shutil.rmtree(home.root / "state" / "warehouse")
    latest = run_alone(home, as_of="latest")
    assert (latest["version"], bool(latest["backlog"])) == (_whole.live["version"], True)


def test_an_erasure_reaches_history_that_was_not_loaded(rebuilding):
    home = rebuilding
    home.write("old.csv", [search(user_id="to be erased", hours_ago=250)])
    run_alone(home)
    home.command("forget", "--user", "to be erased", "--user", "early bird")

    assert status(home)["backlog"] is None
    assert query(home, "select count(*) from int_searches") == [(14 * 30,)]


def test_pooled_waits_for_the_hours_from_which_it_learns_the_delay(home, monkeypatch):
    random = Random(2)
    for hours_ago in (1, 8, 11, 600, 1085, 2300, 2400, 2500):
        rows = [row | {"conversion": 0, "revenue": 0} for row in hour_of_logs(hours_ago, random)]
        home.write(f"{hours_ago}.csv", rows)
        # Outcomes have lagged for eight hours, so their memory starts that much earlier.
        delay = timedelta(hours=20 if hours_ago > 500 else 0)
        later = {"timestamp": (T - timedelta(hours=hours_ago) + delay).isoformat()}
        install = later | {"conversion": 1, "revenue": 2}
        if hours_ago > 1:
            home.write(
                f"installs{hours_ago}.csv", [{"search_id": r["search_id"]} | install for r in rows]
            )
    home.configure(
        policy={"name": "pooled", "window_hours": 12},
        logs={"search_span_hours": 1},
        sources={"installs": {"url": "logs/installs*.csv", "holds": "outcomes"}},
    )

    def decided(record):
        kept = home.root / "state" / "decisions" / record["version"]
        return record["version"], (kept / "arrived.parquet").read_bytes()

    whole = home.run().json
    expected = decided(whole)
    shutil.rmtree(home.root / "state" / "warehouse")
    monkeypatch.setitem(sync._LARGER_ON, "duckdb", 35 / 800_000)
    first = run_alone(home)

    assert decided(first) == expected
    # Three hours are older than that, each with 30 searches and their 30 outcomes.
    assert (first["backlog"]["rows"], first["outcomes"]) == (3 * 60, None)
    assert home.run().json["outcomes"] == whole["outcomes"]
