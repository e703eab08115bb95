"""Ids that the last release stored as decimals."""

from elaal.intake.rows import values
from elaal.sources import collecting
from tests.sources.support import lake_rows, take_in
from tests.support import search


def test_they_are_respelled_even_if_their_file_is_gone(home, monkeypatch):
    decimals = [search(search_id=f"{n}.000000000", user_id="007") for n in (71, 72)]
    home.write("a.csv", [search(search_id="0E-9", user_id="007"), *decimals])
    home.write("b.csv", [search(search_id=f"7.{n}", user_id="7") for n in (0, 1)])
    with monkeypatch.context() as as_released:
        as_released.setattr(values, "ids_from_text", values.trimmed)
        as_released.setattr(collecting, "_BUNDLE_FILES", 1)
        take_in(home)
    home.change_catalog("insert into pending_repairs values ('ids_respelled')")
    (home.logs / "a.csv").unlink()
    before = lake_rows(home)

    take_in(home)
    new = {"0E-9": "0", "71.000000000": "71", "72.000000000": "72", "7.0": "7.0", "7.1": "7.1"}
    expected = [row | {"search_id": new[row["search_id"]]} for row in before]
    assert sorted(lake_rows(home), key=str) == sorted(expected, key=str)
