"""A home of state format 2, in which that release stored all but 200 of each file's 300 bad rows.

With `logs.max_bad_share` at 0.5, `under.csv` has 350 good rows and `over.csv` has 150. So had
`gone.csv`, which has been deleted.
"""

import json
import shutil
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pytest

from elaal import hours
from elaal.intake.repairs.progress import RepairProgress
from tests.sources.support import lake_rows, take_in
from tests.support import Deployment, elaal

STORED = Path(__file__).with_name("bad_rows_in_format_2")


@pytest.fixture
def released(tmp_path):
    return Deployment(shutil.copytree(STORED, tmp_path / "released"))


def quarantined(home):
    files = (home.root / "state" / "quarantine").iterdir()
    return [json.loads(line) for file in files for line in file.read_text().splitlines()]


def rows_by_file(home):
    return Counter(row["query"].rstrip("0123456789") for row in lake_rows(home))


@pytest.mark.system
def test_it_mends_itself_once_and_ends_as_a_fresh_home_would(released, home):
    shutil.copytree(released.logs, home.logs, dirs_exist_ok=True)
    home.configure(logs={"max_bad_share": 0.5})
    fresh = {file["file"]: file for file in home.run(expect=3).json["files"]}

    repaired = released.run(expect=3)

    assert "accepted 300 bad rows of gone.csv, over.csv, under.csv" in repaired.err
    assert repaired.json["files"] == [fresh["over.csv"], fresh["under.csv"]]
    assert released.live["version"] == home.live["version"]
    assert rows_by_file(released) == rows_by_file(home) + Counter(gone=150)
    entries = quarantined(released)
    assert [entry for entry in entries if entry["file"] != "gone.csv"] == quarantined(home)
    assert len({e["values"]["search_id"] for e in entries if e["file"] == "gone.csv"}) == 300

    (released.logs / "over.csv").unlink()
    assert "earlier release" not in released.run().err
    rows = released.command("status", "--json").json["rows"]
    assert (rows["loaded"], rows["duplicate"], rows["quarantined"]) == (203 + 350 + 150, 0, 600)
    assert "from 2026-03-04 to 2026-03-04" in released.command("report").err


@pytest.mark.system
def test_a_report_before_that_run_says_to_run_first(released):
    assert "Run `elaal run` first" in elaal("report", "--home", released.root).err


def test_a_crash_half_way_neither_loses_nor_doubles_a_row(released, monkeypatch):
    shutil.rmtree(released.logs)
    released.logs.mkdir()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(RepairProgress, "quarantine_stored", lambda *_: 1 / 0)
        take_in(released)

    take_in(released)

    ids = [entry["values"]["search_id"] for entry in quarantined(released)]
    assert (len(ids), len(set(ids)), len(lake_rows(released))) == (900, 900, 203 + 350 + 2 * 150)


def test_a_long_check_is_shared_among_runs_and_starts_with_the_newest_rows(released, monkeypatch):
    monkeypatch.setattr("elaal.intake.repairs.revalidation._SECONDS_IN_A_RUN", 0)
    shutil.rmtree(released.logs)
    released.logs.mkdir()
    assert "100 bad rows of under.csv." in take_in(released).warnings
    for _ in range(3):
        take_in(released)
    assert len(quarantined(released)) == 900


def test_a_clock_that_is_behind_takes_no_good_row(released, monkeypatch):
    monkeypatch.setattr(hours, "now", lambda: datetime(2001, 1, 1, tzinfo=UTC))
    take_in(released, expect=3)
    assert rows_by_file(released)["gone"] == 150
