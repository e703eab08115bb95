"""The DAGs and the tab in an Airflow that is the user's own, from the built package."""

import json
import shutil
import sysconfig
import venv
from datetime import timedelta
from itertools import pairwise

import httpx
import pytest
from playwright.sync_api import expect

from elaal.jobs.hourly.steps import STEPS
from tests.manual.support import code_block
from tests.support import (
    REPOSITORY,
    Deployment,
    T,
    free_port,
    public_data,
    search,
    unpacked_wheel,
    winning,
)
from tests.system.browser import logged_in_page
from tests.system.support import (
    BIN,
    Airflow,
    answers,
    background,
    execute,
    plain_environment,
    wait_for,
)

# Notes every file that is opened, and every socket, while Airflow parses the DAGs.
PARSE = """
import json, sys
from airflow.dag_processing.dagbag import DagBag
touched = []
sys.addaudithook(lambda event, what: touched.append(f"{event} {what[0]}") if what and event in
    ("open", "os.listdir", "os.scandir", "os.mkdir", "socket.connect", "sqlite3.connect") else None)
before = set(sys.modules)
bag = DagBag(sys.argv[1])
print(json.dumps({
    "errors": bag.import_errors,
    "docs": {f"{d.dag_id}.{t.task_id}": t.doc_md for d in bag.dags.values() for t in d.tasks},
    "upstream": {t.task_id: sorted(t.upstream_task_ids) for t in bag.dags["elaal_hourly"].tasks},
    "queues": sorted({t.queue for d in bag.dags.values() for t in d.tasks}),
    "imported": sorted(set(sys.modules) - before),
    "touched": touched,
}))
"""

# `airflow dags test` has one process, which a kill would end. This cluster policy fails a task as
# a kill does: elaal records nothing, and the callback gets no exception, no home and no elaal.
AS_IF_KILLED = """
import os
from unittest.mock import patch

def task_policy(task):
    if task.task_id != "load_history":
        return
    (callback,) = task.on_failure_callback

    def in_the_dag_processor(context):
        with patch.dict(os.environ, ELAAL_HOME="", ELAAL_PYTHON=""):
            callback({"ti": context["ti"]})

    task.retries, task.retry_policy, task.on_failure_callback = 0, None, [in_the_dag_processor]
    task.python_callable = lambda: 1 / 0
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    variables = plain_environment() | {
        "PYTHONPATH": str(unpacked_wheel(REPOSITORY, folder / "wheel")),
        "AIRFLOW_HOME": str(folder / "airflow"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_STORAGE_PATH": str(folder / "bundles"),
    }
    execute(
        "sh", "-ec", code_block("guides/deploying.md", "sh", "ln -sf"), env=variables, cwd=folder
    )
    assert (folder / "airflow/dags/elaal_hourly.py").resolve().is_relative_to(folder / "wheel")
    execute("airflow", "db", "migrate", env=variables)
    return variables


@pytest.fixture(scope="module")
def airflow_alone(environment, tmp_path_factory):
    """A Python with Airflow and no elaal, copies of the DAG files, and elaal in another Python."""
    folder = tmp_path_factory.mktemp("alone")
    for name in ("airflow", "elaal"):
        venv.create(folder / name, symlinks=True)
    # uv links these from its cache, which `make setup` has filled.
    install = [BIN / "uv", "pip", "install", "--python", folder / "airflow", "apache-airflow"]
    execute(*install, "--constraint", REPOSITORY / "requirements" / "dev.txt")
    (packages,) = folder.glob("elaal/lib/*/site-packages")
    (packages / "elaal.pth").write_text(
        f"{environment['PYTHONPATH']}\n{sysconfig.get_path('purelib')}\n"
    )
    # What a managed Airflow puts on its path must not reach the steps.
    (folder / "theirs").mkdir()
    (folder / "theirs" / "duckdb.py").write_text("raise ImportError('not the one of elaal')")
    (folder / "theirs" / "airflow_local_settings.py").write_text(AS_IF_KILLED)
    variables = environment | {
        "PATH": f"{folder}/airflow/bin:/usr/bin:/bin",
        "PYTHONPATH": str(folder / "theirs"),
        "ELAAL_PYTHON": f"{folder}/elaal/bin/python",
        "DAGS": f"{folder}/dags",
        "AIRFLOW__CORE__DAGS_FOLDER": f"{folder}/dags",
    }
    execute(
        "sh",
        "-ec",
        code_block("guides/deploying.md", "sh", 'cp "$ours"'),
        env=variables,
        cwd=folder,
    )
    assert execute("python", "-c", "import elaal", env=variables, check=False).returncode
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


def test_a_rejected_file_and_a_killed_task_each_alert_once_and_the_rest_is_published(
    airflow_alone, tmp_path, webhook
):
    home = Deployment(tmp_path / "home")
    home.configure(alerts={"webhook_url": webhook.url})
    home.write("good.csv", winning("maps", 2))
    home.write("bad.csv", [search(cohort="nobody")])
    too_late = T + timedelta(hours=20)  # for the gate on old data, which `force` passes

    done = run_dag(airflow_alone, home, check=False, as_of=too_late.isoformat(), force=True)

    assert done.returncode != 0
    assert "bad.csv was rejected" in done.stdout + done.stderr
    assert (home.live["as_of"], home.live["ad_loads"]) == ("2026-03-05T20:00:00Z", {"maps": 2})
    assert home.estimates()
    assert sorted(file.name for file in home.logs.iterdir()) == ["bad.csv", "good.csv"]
    (alert,) = (alert for alert in webhook.received if alert["task_id"] == "check_files")
    assert "bad.csv was rejected" in alert["reason"]
    (alert,) = (alert for alert in webhook.received if alert["task_id"] == "load_history")
    assert "killed" in alert["reason"]
    assert alert["log_url"].endswith("/tasks/load_history")
    assert "ELAAL_HOME names no home here" in done.stdout + done.stderr
    assert "UP_FOR_RETRY" not in (done.stdout + done.stderr).upper()


def test_parsing_touches_no_home_and_loads_nothing_heavy(environment, tmp_path):
    home = Deployment(tmp_path / "untouched")
    dags = f"{environment['AIRFLOW_HOME']}/dags"
    variables = environment | {"ELAAL_HOME": str(home.root), "ELAAL_QUEUE": "one-worker"}
    done = execute("python", "-c", PARSE, dags, env=variables)
    parsed = json.loads(done.stdout.splitlines()[-1])

    assert parsed["errors"] == {}
    assert {"elaal_hourly.publish", "elaal_daily_report.report"} <= parsed["docs"].keys()
    assert all(parsed["docs"].values())
    for before, step in pairwise(STEPS.values()):
        assert set(parsed["upstream"][step.name]) == {before.name, step.needs}
    assert parsed["queues"] == ["one-worker"]
    heavy = {"dbt", "duckdb", "great_expectations", "numpy", "pandas", "pyarrow", "elaal"}
    assert not heavy.intersection(parsed["imported"])
    assert any("elaal_hourly.py" in event for event in parsed["touched"])
    assert [e for e in parsed["touched"] if str(home.root) in e or "connect " in e] == []


def test_the_tab_works_under_a_path_and_for_a_viewer_in_either_theme(environment, tmp_path):
    port, passwords = free_port(), tmp_path / "passwords.json"
    url = f"http://127.0.0.1:{port}/team"
    passwords.write_text('{"ada": "a password"}')
    variables = environment | {
        "ELAAL_HOME": str(Deployment(tmp_path / "home").root),
        "AIRFLOW__API__BASE_URL": url,
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "ada:viewer",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
    }
    command = ["airflow", "api-server", "--host", "127.0.0.1", "--port", str(port)]
    with background(*command, env=variables, log=tmp_path / "log"):
        wait_for(lambda: answers(f"{url}/api/v2/version"), "the API server")
        airflow = Airflow(url, "a password", username="ada")

        (plugin,) = (p for p in airflow.api("plugins")["plugins"] if p["name"] == "elaal")
        assert plugin["external_views"][0]["href"] == "/team/elaal/"
        page = airflow.http.get("/elaal/").text
        assert "No table has been published yet" in page
        assert 'href="/team/elaal/lineage"' in page
        assert httpx.get(f"{url}/elaal/", trust_env=False).status_code == 401
        for method in ("GET", "POST"):
            refusal = airflow.http.request(method, "/elaal/control/pause")
            assert (refusal.status_code, "may trigger the DAG" in refusal.text) == (403, True)

        with logged_in_page(airflow, color_scheme="light") as (browser, elsewhere):
            browser.get_by_role("link", name="elaal", exact=True).click()
            tab = browser.frame_locator("iframe").locator("body")
            expect(tab).to_have_css("color", "rgb(27, 35, 48)")
            browser.get_by_role("button", name="User").click()
            browser.get_by_text("Appearance").click()
            browser.get_by_text("Dark Mode").click()
            expect(tab).to_have_css("color", "rgb(231, 235, 242)")
        assert elsewhere == []


def test_without_elaal_the_tab_says_what_it_lacks(airflow_alone):
    ask = (
        "import airflow, elaal_tab; from starlette.testclient import TestClient;"
        "print(TestClient(elaal_tab.ElaalPlugin.fastapi_apps[0]['app']).get('/').text)"
    )
    assert "These pages need elaal" in execute("python", "-c", ask, env=airflow_alone).stdout
