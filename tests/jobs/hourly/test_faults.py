"""Whatever goes wrong, the live table is a whole version and the next run repairs the rest."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from elaal.quality.gx import checker
from elaal.warehouse.inputs import window_table
from tests import victim
from tests.support import T, elaal_process, query, search, winning

pytestmark = pytest.mark.system

KILL_POINTS = [
    "elaal.intake.lake.files:Lake.add",
    "elaal.intake.lake.catalog:Catalog.record",
    "int_searches",
    "elaal.warehouse.history_files:HistoryFiles.replace",
    "elaal.warehouse.manifest:Manifest.record",
    "fct_hourly_cells",
    "fct_window_cohorts",
    "elaal.jobs.hourly.decide:decide",
    "elaal.jobs.hourly.validate:validate",
    "elaal.store.exports:Exports.keep",
    "elaal.store.exports:Exports.set_live",
    "elaal.jobs.hourly.report:write_report",
]


@pytest.fixture
def running(published):
    """A home that has published maps: 3, with news: 4 waiting in logs/."""
    published.write("second.csv", winning("news", 4, hours_ago=2))
    return published


def start(home, tmp_path, **fault):
    arguments = ["run", "--as-of", T.isoformat(), "--home", home.root]
    return victim.start(arguments, tmp_path / "errors", **fault)


def test_a_kill_at_every_step_leaves_a_whole_table(running, tmp_path):
    before, after = {"maps": 3}, {"maps": 3, "news": 4}
    for point in KILL_POINTS:
        assert victim.exit_code(start(running, tmp_path, kill_after=point)) == -signal.SIGKILL
        is_out = point in KILL_POINTS[-2:]
        assert running.live["ad_loads"] == (after if is_out else before), point
        assert running.command("explain", "maps", "--json").json["ad_load"] == 3

    running.run()

    assert running.live["ad_loads"] == after
    assert running.command("status", "--json").json["rows"]["loaded"] == 200
    assert len(running.batches) == 2


def test_rows_half_loaded_by_a_killed_run_can_be_forgotten(running, tmp_path):
    killed = start(running, tmp_path, kill_after="fct_hourly_cells")
    assert victim.exit_code(killed) == -signal.SIGKILL
    running.command("forget", running.logs / "second.csv")
    running.run()
    assert running.live["ad_loads"] == {"maps": 3}


def test_a_search_that_changes_its_query_in_a_killed_run_leaves_its_old_cell(running, tmp_path):
    first = search("second thought", search_id="s", timestamp="2026-03-04 22:30")
    running.write("first.csv", [first])
    running.run()
    running.write("earlier.csv", [first | {"query": "first", "timestamp": "2026-03-04 22:10"}])
    assert victim.exit_code(start(running, tmp_path, kill_after="int_searches")) == -signal.SIGKILL
    running.run()
    queries = query(running, "select distinct query from fct_hourly_cells")
    assert sorted(queries) == [("first",), ("maps",), ("news",)]


def test_a_disk_that_takes_no_more_loses_nothing(running, tmp_path):
    before = running.live
    for limit in (2_000, 20_000):  # too small for the lake, and then for the databases
        assert victim.exit_code(start(running, tmp_path, file_size_limit=limit)) == 4
        assert "free space" in (tmp_path / "errors").read_text()
        assert running.live == before
    running.run()
    assert running.live["ad_loads"] == {"maps": 3, "news": 4}


def test_a_report_that_cannot_be_summed_does_not_hold_up_the_table(running, monkeypatch):
    def without_a_start(*arguments):
        return window_table(*arguments).drop(["report_starts_at_micros"])

    monkeypatch.setattr("elaal.warehouse.inputs.window_table", without_a_start)
    assert "fct_window_cohorts" in running.run(expect=4).err
    assert running.live["ad_loads"] == {"maps": 3, "news": 4}


def test_a_worker_that_dies_is_named_and_replaced(running):
    checker.start()
    os.kill(checker.call(os.getpid), signal.SIGKILL)
    assert "Great Expectations process ended" in running.run(expect=4).err
    running.run()
    assert running.live["ad_loads"] == {"maps": 3, "news": 4}


def test_two_runs_at_once_queue(running, tmp_path):
    runs = [start(running, tmp_path) for _ in range(2)]
    assert [victim.exit_code(run) for run in runs] == [0, 0]
    status = running.command("status", "--json").json
    assert (status["rows"]["read"], len(status["versions"])) == (200, 2)


def test_an_analyst_reads_whole_hours_all_through_a_run(running):
    running.write("more.csv", winning("maps", 3))
    seen = set()
    with ThreadPoolExecutor(1) as beside:
        run = beside.submit(elaal_process, "run", "--as-of", T.isoformat(), "--home", running.root)
        while not run.done():
            seen.update(query(running, "select count(*) from fct_searches where query = 'maps'"))
    assert (run.result().code, seen) == (0, {(100,), (200,)})


def test_a_file_that_is_damaged_within_is_rebuilt_from_the_lake(running):
    (running.logs / "first.csv").unlink()
    cells = running.root / "state" / "warehouse" / "history" / "fct_hourly_cells"
    file = max(cells.glob("*/*.parquet"))
    file.write_bytes(b"\xa5" * file.stat().st_size)
    assert "The warehouse is damaged" in running.run().err
    assert running.live["ad_loads"] == {"maps": 3, "news": 4}


def test_state_from_a_newer_elaal_is_refused_untouched(home):
    home.write("log.csv", [search()])
    (home.root / "state").mkdir()
    (home.root / "state" / "format").write_text("4\n")
    for command in ("run", "status", "demo"):
        assert "Upgrade elaal" in home.command(command, expect=2).err
    assert [file.name for file in (home.root / "state").iterdir()] == ["format"]


def test_a_row_from_the_future_does_not_carry_the_window_with_it(home):
    now = datetime.now(UTC)
    home.write("log.csv", [search(timestamp=now + timedelta(hours=h)) for h in (-1, 20)])
    home.run(as_of="latest")
    assert datetime.fromisoformat(home.live["as_of"]) <= datetime.now(UTC) + timedelta(hours=1)


def test_the_window_is_72_hours_across_a_clock_change_in_any_host_zone(home, tmp_path):
    home.configure(logs={"timezone": "America/New_York"}, policy={"min_searches": 1})
    local = {
        "too early": "05 22:59:59",
        "first": "05 23:00:00",
        "last": "08 23:59:59",
        "late": "09 00:00",
    }
    home.write("log.csv", [search(query, timestamp=f"2026-03-{at}") for query, at in local.items()])
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    host = os.environ | {"TZ": "Pacific/Chatham", "HOME": str(elsewhere), "DBT_TARGET": "prod"}

    result = elaal_process(
        "run", "--as-of", "2026-03-09T04:00", "--home", home.root, env=host, cwd=elsewhere
    )

    assert result.code == 0, result.err
    assert set(home.live["ad_loads"]) == {"first", "last"}
    assert not list(elsewhere.iterdir())
