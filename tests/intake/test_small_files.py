"""Small files share a check and a file in the lake, and are still each on their own account."""

import random
from unittest import mock

import pytest

from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.erasure.traces import finish_erasure
from elaal.home import Home
from elaal.intake.lake import compaction
from elaal.intake.lake.catalog import open_catalog
from elaal.intake.lake.files import Lake
from elaal.quality import log_suite
from elaal.quality.expectations import SuiteResult, Violation
from tests.sources.support import ids, lake_rows, revenues, searches, take_in
from tests.support import as_csv


def deliver(home, *names):
    for name in names:
        home.write(f"{name}.csv", searches(f"{name}1", f"{name}2", user_id=f"user-{name}"))


def catalog_of(home):
    return open_catalog(Lake(home.root / "state"))


def test_they_take_one_check_and_one_file(home):
    deliver(home, *"abc")

    with mock.patch.object(log_suite, "check", wraps=log_suite.check) as check:
        taken = take_in(home)

    assert [(file.file, file.rows) for file in taken.record.files] == [
        (f"{name}.csv", 2) for name in "abc"
    ]
    assert (check.call_count, len(home.batches)) == (1, 1)


def test_a_bad_one_takes_no_neighbour_along(home):
    home.configure(logs={"max_bad_share": 0.5})
    deliver(home, "a", "z")
    home.write("cut.csv.gz", b"\x1f\x8b\x08 and no more")
    home.write("mostly bad.csv", searches("m1", "m2", cohort="nope") + searches("m3"))
    home.write("one bad.csv", searches("o1", "o2") + searches("o3", revenue=-1))

    taken = take_in(home, expect=3)

    assert ids(home) == ["a1", "a2", "o1", "o2", "z1", "z2"]
    files = {file.file: file for file in taken.record.files}
    assert [name for name, file in files.items() if file.reason] == ["cut.csv.gz", "mostly bad.csv"]
    assert "cohort" in files["mostly bad.csv"].reason
    assert "revenue" not in files["mostly bad.csv"].reason
    assert [files[name].quarantined for name in ("a.csv", "one bad.csv")] == [0, 1]
    assert "'-1' in row 4" in taken.warnings


def test_an_hours_folder_is_forgotten_at_once_and_an_empty_name_forgets_nothing(home):
    home.configure(sources={"s": {"url": "s"}})
    for name in ("h1/a", "h1/b", "h10/c"):
        (file := home.root / "s" / f"{name}.csv").parent.mkdir(parents=True, exist_ok=True)
        file.write_text(as_csv(searches(name)))
    take_in(home)

    for nothing in ("", "s/h"):
        home.command("forget", nothing, expect=2)
    assert home.command("forget", "s/h1", "--json").json == {"file": "s:/h1", "rows": 2}

    take_in(home)
    assert ids(home) == ["h10/c"]


def test_each_keeps_its_own_way_of_writing_numbers(home):
    home.write("comma.csv", as_csv(searches("comma", revenue="1.234,5"), delimiter=";"))
    home.write("point.csv", searches("point", revenue="1.234"))
    take_in(home)
    assert revenues(home) == [("comma", 1234.5), ("point", 1.234)]


def test_a_check_that_breaks_down_is_made_again_for_each(home, monkeypatch):
    def breaking(name, suite, frame):
        raised = [Violation("revenue", "must be a number", [])] * (7 in set(frame["revenue"]))
        return SuiteResult(raised, {"success": not raised})

    monkeypatch.setattr("elaal.quality.log_suite.check", breaking)
    deliver(home, "a")
    home.write("b.csv", searches("b", revenue=7))
    take_in(home, expect=3)
    assert ids(home) == ["a1", "a2"]


def test_one_that_new_settings_refuse_counts_again_once_it_has_gone(home):
    home.configure(logs={"max_bad_share": 0.5})
    deliver(home, "a")
    doubtful = home.write("b.csv", searches("b1", "b2") + searches("b3", cohort="nope"))
    take_in(home)
    (home.logs / "a.csv").unlink()

    home.configure()
    take_in(home, expect=3)
    assert ids(home) == ["a1", "a2"]

    doubtful.unlink()
    take_in(home)
    assert ids(home) == ["a1", "a2", "b1", "b2"]


def test_an_erased_user_leaves_the_shared_file_and_stays_out(home):
    deliver(home, *"abc")
    take_in(home)
    lake = Lake(home.root / "state")
    with open_catalog(lake, create=True) as catalog:
        eraser = RowEraser(catalog, lake, Register(catalog.database), 24)
        eraser.register.begin({"user-b"})
        finish_erasure(Home(home.root), eraser)
    assert (ids(home), len(home.batches)) == (["a1", "a2", "c1", "c2"], 1)

    home.write("d.csv", searches("d1") + searches("d2", user_id="user-b"))
    deliver(home, "e")

    assert [file.rows for file in take_in(home).record.files] == [1, 2]
    assert ids(home) == ["a1", "a2", "c1", "c2", "d1", "e1", "e2"]


def test_a_file_that_has_gone_leaves_the_catalog_with_its_last_row(home):
    for name in ("gone", "kept"):
        home.write(f"{name}.csv", searches(name, hours_ago=24 * 20))
    deliver(home, "new")
    take_in(home)
    for name in ("gone", "new"):
        (home.logs / f"{name}.csv").unlink()
    home.configure(logs={"keep_days": 10})

    take_in(home)

    with catalog_of(home) as catalog:
        assert sorted(catalog.file_names()) == ["kept.csv", "new.csv"]
    assert ids(home) == ["new1", "new2"]


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_deliveries_leaves_few_files_with_just_the_rows_that_stand(
    home, monkeypatch, seed
):
    monkeypatch.setattr(compaction, "_SMALL_FILES_WORTH_MERGING", 3)
    chance, expected = random.Random(seed), {}
    for turn in range(8):
        for name in chance.sample("abcdefghijkl", 3):
            own = [f"{name}{number}" for number in chance.sample(range(4), 2)]
            home.write(f"{name}.csv", searches(*own, revenue=turn))
            expected |= dict.fromkeys(own, turn)
        take_in(home)
        if chance.random() < 0.4:  # as a `forget` leaves it, if it is killed
            with catalog_of(home) as catalog:
                catalog.forget([f"{name}.csv"])
            expected = {key: value for key, value in expected.items() if key[0] != name}
            take_in(home)

        assert revenues(home) == sorted(expected.items())
        assert len(home.batches) < 3
        with catalog_of(home) as catalog:
            assert sum(batch.rows for batch in catalog.active_batches()) == len(lake_rows(home))
