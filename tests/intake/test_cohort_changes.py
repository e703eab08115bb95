"""Which files are read again when the cohorts' names change."""

import pytest

from tests.sources.support import ids, searches, take_in


def configure(home, *loads, **logs):
    static = {f"T{load}": {"ad_load": load, "share": 0.01} for load in (*loads, 4)}
    home.configure(cohorts={"static": static}, logs={"max_bad_share": 0.5, **logs})


def files_read(home, expect=0):
    return [file.file for file in take_in(home, expect=expect).record.files]


@pytest.fixture
def home(home):
    configure(home, 1, 2)
    home.write("clean.csv", searches("c1", "c2", cohort="T1"))
    home.write("early.csv", searches("e1", "e2", cohort="T1") + searches("e3", cohort="T3"))
    messy = searches("m1", "m2", cohort="T2") + searches("m3", cohort="T2", revenue=-1)
    home.write("messy.csv", messy)
    take_in(home)
    return home


def test_a_new_cohort_rereads_only_the_files_that_had_unknown_ones(home):
    configure(home, 1, 2, 3)

    assert files_read(home) == ["early.csv"]
    assert ids(home) == ["c1", "c2", "e1", "e2", "e3", "m1", "m2"]
    assert files_read(home) == []


def test_with_another_change_of_reading_it_rereads_all(home):
    configure(home, 1, 2, 3, timezone="Asia/Tokyo")

    assert files_read(home) == ["clean.csv", "early.csv", "messy.csv"]


def test_a_cohort_that_goes_as_another_comes_takes_its_rows_along(home):
    configure(home, 1, 3)

    assert files_read(home, expect=3) == ["clean.csv", "early.csv", "messy.csv"]
    assert ids(home) == ["c1", "c2", "e1", "e2", "e3"]
