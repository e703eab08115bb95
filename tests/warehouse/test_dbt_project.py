"""What the models do with a changed input, and with a failing data test."""

import duckdb
import pytest

from tests.support import Deployment, search, winning


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("dbt"))
    listing = {"position": 1, "is_sponsored": True}
    rows = winning("maps", 3, app_id="maps.app", **listing)
    home.write("listings.csv", [*rows, search(cohort="LAAL", app_id="other", **listing)])
    (home.root / "brands.csv").write_text("Query;App ID\nMAPS;maps.app\n")
    home.run()
    return home


def warehouse(home):
    return duckdb.connect(home.root / "state" / "warehouse" / "warehouse.duckdb")


def test_brands_take_effect_on_all_history_and_a_bad_file_changes_nothing(home):
    def brand_searches():
        with warehouse(home) as built:
            return built.execute("select count(*) from fct_searches where brand_on").fetchone()[0]

    assert brand_searches() == 100
    (home.root / "brands.csv").write_text("query,app_id\nmaps,other\n")
    home.run()
    assert brand_searches() == 1
    (home.root / "brands.csv").write_text("brand,app\nmaps,maps.app\n")
    assert "brands.csv was passed over" in home.run().err
    assert brand_searches() == 1


def test_a_failing_data_test_keeps_the_table_and_the_batch_pending(home):
    with warehouse(home) as built:
        built.execute("update fct_hourly_traffic set log_rows = log_rows + 1")
    home.write("more.csv", winning("news", 4, hours_ago=5))

    assert "every_lake_row_is_in_one_search" in home.run(expect=4).err

    assert "news" not in home.live["ad_loads"]
    with warehouse(home) as built:
        assert built.execute("select count(*) from int_pending_batches").fetchone() == (1,)
