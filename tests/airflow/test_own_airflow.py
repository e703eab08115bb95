"""The DAGs and the tab in an Airflow that is the user's own, from the built package."""

import json
import shutil

import pytest

from tests.airflow.support import execute, plain_environment
from tests.support import REPOSITORY, Deployment, public_data


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    variables = plain_environment() | {
        "AIRFLOW_HOME": str(folder / "airflow"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__DAGS_FOLDER": str(REPOSITORY / "dags"),
        "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_STORAGE_PATH": str(folder / "bundles"),
    }
    execute("airflow", "db", "migrate", env=variables)
    return variables


def run_dag(environment, home, check=True, **parameters):
    command = ["airflow", "dags", "test", "elaal_hourly", "--conf", json.dumps(parameters)]
    return execute(*command, env=environment | {"ELAAL_HOME": str(home.root)}, check=check)


def test_the_open_bandit_log_gives_its_expected_tables_and_totals(environment, tmp_path):
    source, home = public_data("obd"), Deployment(tmp_path / "obd")
    for name in ("elaal.yaml", "logs/random_all.csv"):
        shutil.copyfile(source / name, home.root / name)

    for as_of, expected in json.loads((source / "expected.json").read_text()).items():
        run_dag(environment, home, as_of=as_of)

        assert (home.live["as_of"], home.live["ad_loads"]) == (as_of, expected["ad_loads"])
        totals = {row["term"]: row["estimate"] for row in home.estimates() if is_static_total(row)}
        assert totals == pytest.approx(expected["ipw_total_conversion"], abs=5e-7)


def is_static_total(estimate):
    return estimate["outcome"] == "conversion" and estimate["term"] != "e-LAAL"
