"""What the models do with a changed input, and with a failing data test."""

import shutil
from collections import Counter

import pyarrow as pa
import pytest

from elaal.evidence.period import Request
from elaal.home import Home
from elaal.jobs.analysis.evidence_marts import evidence_marts
from elaal.state.databases import CACHE
from elaal.warehouse import inputs
from tests.support import Deployment, search, stored_files, winning


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("dbt"))
    listing = {"position": 1, "is_sponsored": True}
    rows = winning("maps", 3, app_id="maps.app", **listing)
    home.write("listings.csv", [*rows, search(cohort="LAAL", app_id="other", **listing)])
    (home.root / "brands.csv").write_text("Query;App ID\nMAPS;maps.app\n")
    home.run()
    return home


def brand_searches(home, meanwhile=lambda: None):
    """As the full report has them."""
    place = Home(home.root)
    with evidence_marts(
        place, place.settings(), Request(), "+int_period_searches,tag:evidence"
    ) as study:
        meanwhile()
        study.warehouse.build("stg_brands", "int_brand_searches", "int_brand_states")
        states = study.warehouse.read("int_brand_states").to_pylist()
    return Counter(row["query"] for row in states if row["brand_on"])


def test_brands_take_effect_on_all_history_and_a_bad_file_changes_nothing(home):
    assert brand_searches(home) == {"maps": 100}
    (home.root / "brands.csv").write_text("query,app_id\nmaps,other\n")
    assert "rebuilding" not in home.run().err
    assert brand_searches(home) == {"maps": 1}
    (home.root / "brands.csv").write_text("brand,app\nmaps,maps.app\n")
    assert "brands.csv has a mistake" in home.run().err
    assert brand_searches(home) == {"maps": 1}


def test_a_brands_ad_counts_for_its_own_search_even_if_the_lake_drops_it_meanwhile(tmp_path):
    def listing(query, hours_ago, app_id, position=1, is_sponsored=True, **columns):
        shown = {"app_id": app_id, "position": position, "is_sponsored": is_sponsored}
        return search(query, hours_ago=hours_ago, **shown, **columns)

    home = Deployment(tmp_path)
    home.configure(logs={"search_span_hours": 2})
    names = ("paged", "before", "reused", "organic", "plain")
    (home.root / "brands.csv").write_text("query,app_id\n" + "".join(f"{n},own\n" for n in names))
    rows = [
        listing("paged", 3, "other", search_id="p"),
        listing("paged", 1, "own", position=2, search_id="p"),
        listing("before", 4, "other", search_id="r"),
        listing("reused", 1, "own", search_id="r"),
        listing("organic", 1, "own", is_sponsored=False),
        listing("plain", 1, "other"),
    ]
    home.write("listings.csv", rows)
    home.write("flagged.csv", [search("flagged", brand_on=True), search("off", brand_on=False)])
    home.run()

    found = brand_searches(home, meanwhile=lambda: [file.unlink() for file in home.batches])

    assert found == {"paged": 1, "reused": 1, "flagged": 1}


def test_a_failing_data_test_stores_nothing_and_keeps_the_table(home, monkeypatch):
    def doubling(cohorts):
        return pa.concat_tables([cohorts_table(cohorts)] * 2)

    cohorts_table, before = inputs._cohorts_table, stored_files(home)
    home.write("more.csv", winning("news", 4, hours_ago=5))
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(inputs, "_cohorts_table", doubling)
        assert "int_searches_key" in home.run(expect=4).err
    assert ("news" in home.live["ad_loads"], stored_files(home)) == (False, before)
    home.run()
    assert home.live["ad_loads"]["news"] == 4


def test_history_that_lacks_rows_of_the_lake_is_refused(home):
    with CACHE.open(home.root / "state") as cache, cache:
        cache.execute("update lake_hours set rows = rows + 1")
    assert "every_lake_row_is_in_one_search" in home.run(expect=4).err
    shutil.rmtree(home.root / "state" / "warehouse")
    home.run()
