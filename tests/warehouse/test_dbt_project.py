"""The dbt project, as an analytics engineer uses it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from tests.support import REPOSITORY, Deployment, search, winning


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Deployment(tmp_path_factory.mktemp("dbt"))
    listing = {"position": 1, "is_sponsored": True}
    rows = winning("maps", 3, app_id="maps.app", **listing)
    home.write("listings.csv", [*rows, search(cohort="LAAL", app_id="other", **listing)])
    (home.root / "brands.csv").write_text("Query;App ID\nMAPS;maps.app\n")
    home.run()
    return home


def dbt(home, *arguments):
    places = ["--target-path", home.root / "target", "--log-path", home.root / "dbt-logs"]
    done = subprocess.run(
        [Path(sys.executable).with_name("dbt"), *arguments, *places],
        cwd=REPOSITORY / "dbt_project",
        env=os.environ | {"ELAAL_HOME": str(home.root)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


def warehouse(home):
    return duckdb.connect(home.root / "state" / "warehouse" / "warehouse.duckdb")


def test_plain_dbt_builds_tests_and_documents_every_column(home):
    dbt(home, "build", "--full-refresh", "--vars", "{test_history: true}")
    results = json.loads((home.root / "target" / "run_results.json").read_text())["results"]
    assert sum(result["unique_id"].startswith("unit_test") for result in results) >= 4
    with warehouse(home) as built:
        assert built.execute("select sum(searches) from fct_window_arm_means").fetchone() == (101,)

    dbt(home, "docs", "generate")
    manifest, catalog = (
        json.loads((home.root / "target" / f"{name}.json").read_text())["nodes"]
        for name in ("manifest", "catalog")
    )
    assert "model.elaal.fct_window_arm_means" in catalog
    for name, built in catalog.items():
        described = {c for c, column in manifest[name]["columns"].items() if column["description"]}
        assert (name, bool(manifest[name]["description"])) == (name, True)
        assert (name, set(built["columns"])) == (name, described)

    project = json.loads((home.root / "target" / "manifest.json").read_text())
    overview = project["docs"]["doc.elaal.__overview__"]["block_contents"]
    linked = set(re.findall(r"\(#!/\w+/([\w.]+)\)", overview))
    pages = {name for kind in ("nodes", "sources", "exposures", "macros") for name in project[kind]}
    assert "model.elaal.fct_hourly_cells" in linked
    assert linked - pages == set()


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
