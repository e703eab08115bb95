"""One `elaal up` on a small demo home, used as a person would. The last test stops it."""

import json
import os
import signal
import socket
import subprocess
from datetime import datetime, timedelta
from itertools import takewhile
from types import SimpleNamespace

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from elaal import hours
from elaal.console.up.housekeeping import KEPT, tidy
from elaal.console.up.installation import Installation
from elaal.home import Home
from tests.support import ELAAL, Deployment, elaal_process, free_port
from tests.system.browser import logged_in_page
from tests.system.support import (
    ALL_GREEN,
    PATIENCE_SECONDS,
    Airflow,
    plain_environment,
    wait_for,
)

SETTINGS = {"policy": {"min_searches": 20}, "publish": {"max_shift": 10}}
TAB_ROUTES = [
    "",
    "?query=maps",
    "table",
    "control/pause",
    "data-docs",
    "lineage",
    "lineage/index.html",
    "full-report",
]
TAB_ROUTES += ["hourly-report/index.html", "hourly-report/results.json"]


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("up")
    home = Deployment(folder / "my home")
    home.configure(**SETTINGS)
    # A demo whose traffic stopped three hours ago, and all of whose earlier files are gone.
    (home.root / "state").mkdir()
    (home.root / "state" / "demo").write_text(str(hours.hour_of(hours.now()) - 3))
    outside = folder / "outside"
    outside.mkdir()
    environment = plain_environment() | {
        "HOME": str(outside),
        "AIRFLOW_HOME": str(outside),
        "AIRFLOW__CORE__EXECUTOR": "NoSuchExecutor",
        # Nothing listens there, so a publish to it would fail every run.
        "ELAAL_REDIS_URL": f"redis://127.0.0.1:{free_port()}/0",
    }
    command = [ELAAL, "up", "--home", home.root, "--port", "0", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment, cwd=outside
    ) as process:
        try:
            announced = "".join(takewhile(lambda line: line != "}\n", process.stdout)) + "}"
            assert '"password"' in announced, announced
            airflow = Airflow(**json.loads(announced))
            scheduled = airflow.first_run("scheduled")
            airflow.outcome(scheduled)
            yield SimpleNamespace(
                home=home, airflow=airflow, scheduled=scheduled, process=process, outside=outside
            )
        finally:
            process.terminate()


def versions(home):
    return home.command("status", "--json").json["versions"]


def test_the_scheduler_publishes_unattended_from_the_demos_new_traffic(console):
    assert console.airflow.outcome(console.scheduled) == ("success", ALL_GREEN)

    events = console.airflow.api("assets/events", source_run_id=console.scheduled["dag_run_id"])
    facts = {event["name"]: event["extra"] for event in events["asset_events"]}
    assert facts.keys() == {"elaal_lake", "elaal_ad_load_table", "elaal_hourly_report"}
    table = facts["elaal_ad_load_table"]
    assert (table["outcome"], table["as_of"]) == ("published", console.scheduled["logical_date"])
    assert table["version"] in versions(console.home)
    assert console.home.live["ad_loads"]


def test_the_daily_dag_writes_the_full_report_and_the_lineage(console):
    state, _ = console.airflow.outcome(console.airflow.first_run("scheduled", "elaal_daily_report"))

    assert state == "success"
    assert console.home.estimates("full")
    assert (console.home.root / "reports/lineage/index.html").is_file()


def test_in_a_browser_one_triggers_a_run_looks_up_a_query_opens_the_pages_and_pauses(console):
    airflow = console.airflow
    airflow.outcome(airflow.first_run("scheduled", "elaal_daily_report"))
    with logged_in_page(airflow) as (page, elsewhere):
        page.goto(f"{airflow.url}/dags/elaal_hourly")
        page.get_by_role("button", name="Trigger").first.click()
        form = page.get_by_role("dialog")
        form.locator("[name=element_as_of]").fill("latest")
        form.get_by_role("button", name="Trigger").click()
        page.wait_for_url("**/runs/manual*")
        run = airflow.first_run("manual")
        assert run["conf"] == {"as_of": "latest", "force": False}
        assert airflow.outcome(run) == ("success", ALL_GREEN)
        expect(page.get_by_test_id("header-card").get_by_text("Success")).to_be_visible()

        live = console.home.live
        query, load = next(iter(live["ad_loads"].items()))
        page.get_by_role("link", name="elaal", exact=True).first.click()
        tab = page.frame_locator("iframe")
        expect(tab.locator("#version")).to_have_text(live["version"])
        tab.get_by_label("Explain a query").fill(f" {query.title()}")
        tab.get_by_role("button", name="Explain").click()
        expect(tab.locator("#answer")).to_contain_text(f"{query} gets {load} ad")

        document = tab.frame_locator("iframe")
        tab.get_by_role("link", name="Lineage").click()
        document.get_by_text("Application", exact=True).click()
        document.get_by_title("The ad-load table", exact=True).click()
        expect(document.get_by_role("link", name="fct_busy_arm_means")).to_be_visible()
        for report in ("Hourly report", "Full report"):
            tab.get_by_role("link", name=report).click()
            expect(tab.get_by_title(report)).to_be_visible()
            expect(document.get_by_role("heading").first).to_be_visible()
        tab.get_by_role("link", name="Data Docs").click()
        expect(tab.locator("#result")).to_contain_text(
            "must be one of the static cohorts' ad loads"
        )

        tab.get_by_role("link", name="Overview").click()
        for action, state in (("Pause", "is paused at"), ("Resume", "The pause has ended")):
            tab.get_by_role("link", name=action).click()
            tab.get_by_role("button", name=action).click()
            expect(tab.locator("#health")).to_contain_text(state)
        *_, paused, resumed = console.home.command("history", "--json").json["events"]
        assert (paused["actor"], resumed["action"]) == ("admin in Airflow", "resume")
    assert elsewhere == []


@pytest.mark.parametrize("route", TAB_ROUTES)
def test_the_tab_needs_the_login_and_no_lock(console, route):
    url = f"{console.airflow.url}/elaal/{route}"
    assert httpx.get(url, trust_env=False).status_code == 401
    forged = {"Authorization": "Bearer forged"}
    assert httpx.get(url, headers=forged, trust_env=False).status_code == 403
    console.airflow.outcome(console.airflow.first_run("scheduled", "elaal_daily_report"))
    with Home(console.home.root).lock():
        assert console.airflow.http.get(url).status_code == 200


def test_a_backfill_takes_turns_keeps_its_own_hours_and_leaves_the_live_table(console):
    airflow, due = console.airflow, datetime.fromisoformat(console.scheduled["logical_date"])
    earlier, later = (due - timedelta(hours=count) for count in (2, 1))
    dates = {"from_date": earlier.isoformat(), "to_date": later.isoformat()}

    def backfill():
        found = airflow.api("dags/elaal_hourly/dagRuns", run_type="backfill", order_by="id")
        return found["dag_runs"] if found["total_entries"] == 2 else None

    with Home(console.home.root).lock():  # so that the first run cannot end
        airflow.api("backfills", {"dag_id": "elaal_hourly", **dates})
        first, second = wait_for(backfill, "the backfill's runs")
        wait_for(
            lambda: airflow.tasks(second)["take_turn"]["state"] == "up_for_reschedule",
            "the second run to give up its slot",
        )
        wait_for(lambda: airflow.tasks(first)["ingest"]["state"] == "running", "the first run")

    assert airflow.outcome(first) == ("success", ALL_GREEN)
    assert versions(console.home)[0].startswith(f"{earlier:%Y%m%dT%H}Z")
    wait_for(lambda: airflow.tasks(second)["take_turn"]["state"] == "success", "its turn")
    airflow.outcome(second)
    assert datetime.fromisoformat(console.home.live["as_of"]) > later


def test_a_gate_fails_at_once_a_store_is_retried_and_clearing_resumes(console, webhook):
    airflow, home = console.airflow, console.home
    alerts = {"webhook_url": webhook.url}
    home.configure(**SETTINGS | {"publish": {"max_data_age_hours": 1e-9}, "alerts": alerts})
    run = airflow.trigger()

    state, tasks = airflow.outcome(run)
    assert state == "failed"
    assert tasks == ALL_GREEN | {"publish": "failed", "finish": "upstream_failed"}
    assert airflow.tasks(run)["publish"]["try_number"] == 1
    log = airflow.log(run, "publish")
    assert "max_data_age_hours" in log[0]
    assert "hook-token" not in "".join(log)
    (alert,) = wait_for(
        lambda: [
            alert
            for alert in webhook.received
            if (alert["run_id"], alert["task_id"]) == (run["dag_run_id"], "publish")
        ],
        "the webhook",
    )
    assert (alert["task_id"], alert["reason"]) == ("publish", log[0])
    assert alert["log_url"].startswith(airflow.url)

    home.configure(**SETTINGS | {"publish": {"redis_url": f"redis://127.0.0.1:{free_port()}"}})
    airflow.clear(run, "publish")
    wait_for(lambda: airflow.tasks(run)["publish"]["state"] == "up_for_retry", "a retry")

    home.configure(**SETTINGS)
    airflow.clear(run, "publish")
    assert airflow.outcome(run) == ("success", ALL_GREEN)


def test_old_runs_and_their_logs_are_removed_while_it_runs(console):
    folder = console.home.root / "state" / "airflow"
    installation = Installation(console.home.root, folder, "127.0.0.1", 0)

    def kept():
        runs = console.airflow.api("dags/elaal_hourly/dagRuns")["total_entries"]
        return runs, len(list(folder.glob("logs/dag_id=elaal_hourly/*")))

    runs, logs = kept()
    tidy(installation, hours.now() - KEPT)
    assert kept() >= (runs, logs) > (2, 2)

    os.truncate(folder / "scheduler.log", 30 << 20)
    tidy(installation, hours.now())
    # Airflow keeps the newest scheduled run, and the hour may just have brought another.
    assert max(kept()) <= 2
    assert console.process.poll() is None
    assert (folder / "scheduler.log").stat().st_size < 1 << 20


def test_a_second_up_is_refused_in_the_same_home_and_on_the_same_port(console, home):
    again = elaal_process("up", "--home", console.home.root, "--port", "0")
    assert (again.code, "already running" in again.err) == (4, True)

    port = httpx.URL(console.airflow.url).port
    other = elaal_process("up", "--home", home.root, "--port", port)
    assert (other.code, f"Port {port} is in use" in other.err) == (4, True)


def test_up_refuses_a_folder_that_is_no_home(tmp_path):
    result = elaal_process("up", "--home", tmp_path, "--port", "0")

    assert (result.code, "elaal init" in result.err) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_it_listens_on_one_loopback_port_and_ctrl_c_stops_everything(console):
    family = psutil.Process(console.process.pid).children(recursive=True)
    address = ("127.0.0.1", httpx.URL(console.airflow.url).port)
    pids = {process.pid for process in family}
    listening = {
        tuple(connection.laddr)
        for connection in psutil.net_connections()
        if connection.pid in pids and connection.status == psutil.CONN_LISTEN
    }
    assert listening == {address}

    console.process.send_signal(signal.SIGINT)

    assert console.process.wait(PATIENCE_SECONDS) == 0
    assert [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE] == []
    socket.create_server(address).close()
    assert list(console.outside.iterdir()) == []
