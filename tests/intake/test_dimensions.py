"""The columns that describe a search's context."""

import pytest

from elaal.dimensions import Dimension
from elaal.settings import Settings
from tests.support import search

WITH_COUNTRY = {"dimensions": (Dimension("Country"),)}


def test_values_are_normalised_as_queries_and_none_makes_a_bad_row(read):
    given = [" PL ", "ＤＥ", "", "NA", "7", "x" * 5000]
    found = read([search(country=value) for value in given], **WITH_COUNTRY)
    assert found.column("dimension_country") == ["pl", "de", "", "na", "7", ""]
    assert (found.notes, found.reading.metrics["Country"]) == ("", True)


def test_a_header_may_be_mapped_and_a_mistyped_one_is_named(read):
    rows = [search(market_code="PL")]
    mapped = read(rows, columns={"Country": "market_code"}, **WITH_COUNTRY)
    assert mapped.column("dimension_country") == ["pl"]
    mistyped = read(rows, columns={"Country": "market_cod"}, **WITH_COUNTRY)
    assert "read without Country" in mistyped.notes


def test_check_shows_the_values_as_they_are_read(home):
    home.configure(dimensions=["country"])
    home.write("searches.csv", [search(country="PL")])
    (shown,) = home.command("check", "--json").json["files"]
    assert shown["typed_rows"][0]["country"] == "pl"


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (["a", "b", "c", "d", "e"], "at most 4"),
        (["country", "country"], "twice"),
        (["user_id"], "elaal's own name"),
        (["until"], "rules.csv"),
        (["clicks"], "same headers as clicks"),
        ("country", "list the names"),
    ],
)
def test_names_that_cannot_be_dimensions(names, reason):
    with pytest.raises(ValueError, match=reason):
        Settings(dimensions=names, metrics={"clicks": {}})
