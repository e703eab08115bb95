"""Of months of logs, a run reads the files that its table needs, and the others after it."""

import os
import shutil
from datetime import timedelta
from random import Random

import pytest

from elaal.console.steps import answer
from elaal.errors import UnavailableError
from elaal.home import Home
from elaal.intake.lake.catalog import Catalog
from elaal.jobs.hourly import job, old_files
from elaal.jobs.hourly.backfill import LOCK
from elaal.sources import collecting
from tests.jobs.hourly.test_backfill import SETTINGS, hour_of_logs, run_alone, status
from tests.support import Deployment, T, history, search

pytestmark = pytest.mark.system

RECENT, OLD = (1, 6, 11, 100, 200), (400, 500, 600, 700)
"""In hours. The window and the feed gate's week are 180."""


def stamp(file, hours_ago):
    os.utime(file, (moment := (T - timedelta(hours=hours_ago)).timestamp(), moment))


@pytest.fixture(scope="module")
def _whole(tmp_path_factory):
    home, random = Deployment(tmp_path_factory.mktemp("whole")), Random(1)
    home.configure(**SETTINGS)
    for hours_ago in (*RECENT, *OLD):
        home.write(f"{hours_ago}.csv", hour_of_logs(hours_ago, random))
        stamp(home.root / "logs" / f"{hours_ago}.csv", hours_ago - 1)
    assert home.run().json["backlog"] is None
    return home


@pytest.fixture
def new(_whole, tmp_path, monkeypatch):
    """Those logs, not yet read, where two files are many and each is a task of its own."""
    monkeypatch.setattr(old_files, "_MANY_FILES", 2)
    monkeypatch.setattr(collecting, "_BUNDLE_FILES", 1)
    ours = shutil.ignore_patterns("state", "exports", "reports")
    return Deployment(shutil.copytree(_whole.root, tmp_path / "home", ignore=ours))


def names(record):
    return {file["file"] for file in record["files"]}


def logs_of(*ages):
    return {f"{age}.csv" for age in ages}


def test_the_table_is_out_before_old_files_are_read_and_a_report_reads_them(new, _whole):
    first = run_alone(new)

    assert (names(first), first["version"]) == (logs_of(*RECENT), _whole.live["version"])
    assert new.estimates() == _whole.estimates()
    missing = {"rows": 0, "files": 4, "from": "2026-02-03T21:00:00Z", "to": "2026-02-17T10:00:00Z"}
    assert first["backlog"] == status(new)["backlog"] == missing
    assert "The backfill is not finished: 4 files from" in new.command("status").out
    assert names(run_alone(new)) == set()
    with Home(new.root).lock(LOCK):
        assert "not finished: 4 files" in new.command("report", "--json").json["notes"][0]

    assert new.command("calibrate", "--json").json == _whole.command("calibrate", "--json").json
    assert (status(new)["backlog"], status(new)["rows"]) == (None, status(_whole)["rows"])
    assert history(new) == history(_whole)


def test_one_run_reads_all_and_refuses_a_bad_old_file_once(new, _whole):
    new.write("bad.csv", [search(cohort="?")])
    stamp(new.root / "logs" / "bad.csv", 550)
    result = new.run(as_of="latest", expect=3)

    assert result.err.index("Published version") < result.err.index("Backfilling")
    assert names(result.json) == {*logs_of(*RECENT, *OLD), "bad.csv"}
    assert "bad.csv was rejected" in result.json["error"]
    assert (result.json["rows"]["loaded"], result.json["rows"]["rejected"]) == (9 * 30, 1)
    assert (result.json["backlog"], history(new)) == (None, history(_whole))
    assert names(new.run().json) == set()


def test_old_files_are_read_newest_first_and_new_ones_are_left_to_a_run(new, monkeypatch):
    monkeypatch.setattr(job, "_SECONDS_FOR_A_RUN", 0)
    first = new.run().json
    assert (names(first), first["backlog"]["files"]) == (logs_of(*RECENT, 400), 3)

    new.write("fresh.csv", [search()])
    monkeypatch.setenv("ELAAL_HOME", str(new.root))
    task = {"dag_id": "elaal_hourly", "run_id": "r", "task_id": "load_history", "log_url": None}
    turns = (answer(task, {"seconds": 0})["has_more"] for _ in range(9))
    assert (next(turns), all(turns)) == (True, False)
    assert set(status(new)["files"]) == logs_of(*RECENT, *OLD)


def test_a_table_for_an_old_hour_waits_for_the_files_that_it_needs(new, _whole):
    then = T - timedelta(hours=395)
    old = run_alone(new, as_of=then)

    assert (old["version"], old["queries"] > 0) == (_whole.run(as_of=then).json["version"], True)
    assert (names(old), old["backlog"]["files"]) == (logs_of(*RECENT, 400, 500, 600), 1)


def test_latest_is_found_in_files_that_were_written_long_after_their_hours(new, _whole):
    for file in new.root.glob("logs/*"):
        stamp(file, -500)
    new.write("outside.csv", [search(cohort="OUT")])

    assert run_alone(new, as_of="latest")["version"] == _whole.live["version"]


def test_a_new_time_zone_has_old_files_read_again_after_the_table(new):
    new.run()
    stamp(new.root / "logs" / "100.csv", 900)  # its rows are known to be later
    new.configure(policy=SETTINGS["policy"], logs=SETTINGS["logs"] | {"timezone": "Asia/Tokyo"})
    again = run_alone(new)

    assert (names(again), again["backlog"]["files"]) == (logs_of(*RECENT), 4)
    assert names(new.run().json) == logs_of(*OLD)


def test_old_files_that_are_out_of_reach_stay_missing_until_they_are_back(new, _whole):
    events = (new.root / "logs").rename(new.root / "events")
    (new.root / "logs").mkdir()
    new.configure(**SETTINGS, sources={"events": {"url": "events"}})
    run_alone(new)
    away = events.rename(new.root / "away")

    result = new.run(expect=4)
    assert "Some old log files are still unread" in result.err
    assert result.json["backlog"]["files"] == 4
    assert "not finished: 4 files" in new.command("report", "--json").json["notes"][0]

    away.rename(events)
    assert (new.run().json["backlog"], history(new)) == (None, history(_whole))


def test_forget_reaches_files_that_wait(new):
    run_alone(new)
    new.command("forget", "500.csv")

    assert status(new)["backlog"]["files"] == 3
    assert names(new.run().json) == logs_of(400, 600, 700)
    assert (status(new)["files"]["500.csv"], status(new)["rows"]["loaded"]) == ("forgotten", 8 * 30)


def test_forget_of_a_source_leaves_none_of_it_to_be_read_later(new):
    new.configure(**SETTINGS, sources={"events": {"url": "logs"}})
    run_alone(new)
    new.command("forget", "events")

    assert (status(new)["backlog"], set(status(new)["files"].values())) == (None, {"forgotten"})
    assert set(status(new)["files"]) == logs_of(*RECENT, *OLD)


@pytest.mark.parametrize("command", [("run", "--as-of", "latest"), ("calibrate",)])
def test_files_that_are_deleted_while_they_wait_are_missed_aloud(new, command):
    run_alone(new)
    for age in OLD[2:]:
        (new.root / "logs" / f"{age}.csv").unlink()

    assert new.command(*command).err.count("2 old log files went away before being read") == 1
    assert (status(new)["backlog"], status(new)["rows"]["loaded"]) == (None, 7 * 30)


def test_after_a_crash_the_last_old_file_still_waits_and_none_is_missed(new, monkeypatch):
    run_alone(new)
    record = Catalog.record

    def failing_on_the_oldest(catalog, change, rules):
        if change.readings[0].file.name == "700.csv":
            raise UnavailableError("The disk is full.")
        record(catalog, change, rules)

    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(Catalog, "record", failing_on_the_oldest)
        new.run(expect=4)
    again = run_alone(new)

    assert (names(again), again["backlog"]["files"]) == (set(), 1)
    assert not any("went away" in warning for warning in again["warnings"])
