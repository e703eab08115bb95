import os

import pytest

from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.intake.rows import quarantine
from tests.sources.support import ids, outcome, revenues, searches, take_in
from tests.support import search

OUTCOMES = {"installs": {"url": "logs/installs*", "holds": "outcomes"}}


def test_keep_days_rereads_only_what_a_longer_one_brings_back(home):
    home.write("old.csv", searches("old", hours_ago=24 * 20))
    home.write("new.csv", searches("new"))
    take_in(home)

    for days in (30, 10, 5):
        home.configure(logs={"keep_days": days})
        assert take_in(home).files == []
    assert ids(home) == ["new"]

    home.configure()
    assert (take_in(home).files, ids(home)) == (["old.csv"], ["new", "old"])


@pytest.mark.parametrize(
    ("earlier", "later", "standing"),
    [
        pytest.param([outcome("s", 5, 900)], [outcome("s", 5, 2)], [2], id="a correction"),
        pytest.param([outcome("s", 5, 1)], [outcome("s", 6, 2)], [1, 2], id="a reused name"),
        pytest.param(
            [outcome("s", 9, 900, event_id="e"), outcome("s", 5, 1, event_id="f")],
            [outcome("s", 5, 2, event_id="e")],
            [1, 2],
            id="a corrected time",
        ),
        pytest.param(
            [outcome("s", 5, 900)], [outcome("s", 5, 2, event_id="e")], [2], id="an id added"
        ),
    ],
)
def test_a_changed_file_of_outcomes_replaces_only_the_same_events(home, earlier, later, standing):
    home.configure(sources=OUTCOMES)
    for content in (earlier, later):
        home.write("installs.csv", content)
        take_in(home)
    assert [revenue for _, revenue in revenues(home, "outcomes")] == standing


def test_outcomes_that_a_correction_leaves_out_are_warned_of(home):
    home.configure(sources=OUTCOMES)
    home.write("installs.csv", [outcome("a"), outcome("b")])
    take_in(home)
    home.write("installs.csv", [outcome("a", revenue=2)])
    assert "no longer holds 1 of its earlier outcomes" in take_in(home).warnings


def test_a_source_of_outcomes_has_only_refused_files_read_again(home):
    home.write("whole.csv", searches("a"))
    bare = {k: v for k, v in searches("b")[0].items() if k not in ("conversion", "revenue")}
    home.write("bare.csv", [bare])
    take_in(home, expect=3)
    home.configure(sources=OUTCOMES)
    assert (take_in(home).files, ids(home)) == (["bare.csv"], ["a", "b"])


@pytest.mark.parametrize(("limit", "value"), [("_KEPT_FILES", 2), ("_KEPT_BYTES", 800)])
def test_the_quarantine_keeps_its_newest_files_and_every_count(home, monkeypatch, limit, value):
    monkeypatch.setattr(quarantine, limit, value)
    home.configure(logs={"max_bad_share": 1})
    folder = home.root / "state" / "quarantine"
    for number in range(3):
        for file in folder.glob("*"):
            os.utime(file, (0, file.stat().st_mtime - 1))
        home.write(f"{number}.csv", searches(f"bad{number}", cohort="nope"))
        take_in(home)

    kept = "".join(file.read_text() for file in folder.iterdir())
    assert [number for number in range(3) if f"bad{number}" in kept] == [1, 2]
    with open_catalog(Lake(home.root / "state")) as catalog:
        assert catalog.row_totals() == (0, 3, 0)


def test_rows_that_expire_do_not_make_new_ones_pass_for_duplicates(home):
    home.configure(logs={"keep_days": 5})
    home.write("old.csv", [search(hours_ago=24 * 6) for _ in range(3)])
    home.run(as_of="latest")
    new = [search() for _ in range(4)]
    home.write("new.csv", [*new, new[0]])

    record = home.run().json
    assert (record["rows"]["loaded"], record["rows"]["duplicate"]) == (4, 1)
    assert record["expired_rows"] == 3
