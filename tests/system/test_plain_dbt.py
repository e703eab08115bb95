"""dbt's own command on a home, as an analytics engineer uses it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from tests.support import REPOSITORY, search, winning


@pytest.fixture
def home(home):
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
    return duckdb.connect(home.root / "state" / "warehouse" / "dev.duckdb")


def test_plain_dbt_builds_tests_and_documents_every_column(home):
    dbt(home, "build")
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
