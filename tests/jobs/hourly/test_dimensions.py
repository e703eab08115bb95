"""Dimensions, through whole runs and commands."""

import pytest

from tests.support import query, winning

pytestmark = pytest.mark.system


def test_a_dimension_that_no_source_has_is_named_and_stops_no_table(home):
    home.configure(dimensions=["select"])
    home.write("a.csv", winning("maps", 2, market="PL"))
    home.write("b.csv", winning("maps", 2, 30))
    assert "dimension_missing" in home.run().json["warning_codes"]
    assert home.live["ad_loads"] == {"maps": 2}
    home.configure(dimensions=["select"], logs={"columns": {"select": "market"}})
    assert "dimension_missing" not in home.run().json["warning_codes"]
    counts = query(
        home, "select dimension_select, count(*) from fct_searches group by 1 order by 1"
    )
    assert counts == [("", 30), ("pl", 100)]
