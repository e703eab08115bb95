"""The plumbing around each task: its window, its log, its alert, and running it again."""

import logging
import os
from datetime import timedelta
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from filelock import FileLock

from dags.elaal_tasks import (
    RefusalError,
    StepError,
    post_failure,
    post_failures,
    run_step,
    task_log,
)
from elaal import hours
from elaal.console.steps import answer, window_end
from elaal.errors import DataError, UsageError
from elaal.home import Home
from elaal.jobs.hourly.build import build
from elaal.jobs.hourly.decide import decide
from elaal.jobs.hourly.ingest import ingest, refuse_rejected_files
from elaal.runs.run import Run, sweep_abandoned_runs
from tests.support import T, free_port, search, winning

FAILURE = {
    "ti": SimpleNamespace(dag_id="elaal_hourly", run_id="r", task_id="build", log_url="url"),
    "exception": RefusalError("<!channel>.csv was rejected"),
}


@pytest.fixture(autouse=True)
def _as_a_task(home, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("elaal"), "propagate", True)
    caplog.set_level(logging.INFO)
    # A task owns its process, and changes its environment.
    with patch.dict(os.environ, ELAAL_HOME=str(home.root)):
        yield


@pytest.mark.parametrize(
    ("as_of", "hours_after_t"), [(None, 0), (" ", 0), ("2026-03-05T05:45+02:00", 3)]
)
def test_the_window_ends_at_as_of_or_else_at_the_hour_that_was_due(as_of, hours_after_t):
    assert window_end(as_of, T + timedelta(minutes=59)) == hours.hour_of(T) + hours_after_t


def as_task(name, run_id="r"):
    task = SimpleNamespace(dag_id="elaal_hourly", run_id=run_id, task_id=name, log_url="url")
    return {"ti": task, "dag_run": SimpleNamespace(triggering_user_name="ada")}


def test_the_log_opens_with_the_refusal(caplog):
    with pytest.raises(RefusalError):
        run_step(as_task("build"), as_of="{{ 7*7 }}", due=T.isoformat())
    *folded, refusal, hint = caplog.messages
    assert folded == ["::group::Progress", "::endgroup::"]
    assert "'{{ 7*7 }}' is not a time" in refusal
    assert "trigger form" in hint


@pytest.mark.parametrize("python", ["no/such/python", "false"])
def test_a_python_that_cannot_start_elaal_is_refused_with_the_remedy(python, caplog):
    os.environ["ELAAL_PYTHON"] = python
    with pytest.raises(RefusalError, match=f"{python} could not start elaal.*set ELAAL_PYTHON"):
        run_step(as_task("decide"))

    post_failure(FAILURE)
    assert caplog.messages[-1].startswith("No alert was sent.")


def test_dag_files_of_another_version_are_told_so():
    with pytest.raises(UsageError, match="Copy the DAG files again"):
        answer(vars(as_task("of_the_future")["ti"]))


def test_a_publish_that_succeeds_on_a_retry_says_so_and_ends_its_alert(
    published, valkey, webhook, caplog
):
    published.write("more.csv", winning("news", 4))
    published.configure(
        publish={"redis_url": valkey.url},
        alerts={"webhook_url": webhook.url},
        cohorts={"adaptive": {"share": 0.5}},
    )
    run = Run.named(Home(published.root), "r")
    for step in (ingest, partial(build, as_of_hour=hours.hour_of(T)), decide):
        step(run)

    valkey.kill()
    caplog.clear()
    with pytest.raises(StepError) as outage:
        run_step(as_task("publish"), force=False)
    assert not isinstance(outage.value, RefusalError)
    *folded, refusal, warning = caplog.messages
    assert folded == [
        "::group::Progress",
        f"Published version {run.record().version}",
        "::endgroup::",
    ]
    assert refusal.startswith("Cannot use Redis")
    assert warning.startswith("[unrecorded_shares] The cohorts' shares have changed")
    assert "change the date below" in warning
    assert webhook.received == []
    post_failure(as_task("publish") | {"exception": outage.value})

    valkey.start()
    facts = run_step(as_task("publish"), force=False)
    assert (facts["outcome"], facts["version"]) == ("published", valkey.document()["version"])
    titles = [alert["text"].partition(".")[0] for alert in webhook.received]
    assert titles == ["elaal_hourly: publish failed", "elaal_hourly: recovered"]
    _, change, event = published.command("history", "--json").json["events"]
    assert "cohorts.adaptive.share went from 0.9 to 0.5." in change["detail"]
    assert (event["action"], event["actor"]) == ("publish", "ada in Airflow")


class TimeOut(BaseException):
    """Airflow's is no Exception either."""


def test_a_time_out_ends_a_stuck_build_and_frees_the_lock(published, monkeypatch):
    def time_out_once_it_is_stuck(message, *values):
        if values and "Waiting for another" in values[0]:
            raise TimeOut

    monkeypatch.setattr(task_log, "info", time_out_once_it_is_stuck)
    with FileLock(published.root / "state" / "run.lock"), pytest.raises(TimeOut):
        run_step(as_task("build"), as_of=None, due=T.isoformat())
    with FileLock(published.root / "state" / "run.queue.lock").acquire(timeout=0) as lock:
        assert lock.is_locked


def test_dbt_does_not_swallow_a_time_out_and_build_again(published, monkeypatch):
    builds = []

    def time_out(*_):
        builds.append("tried")
        raise TimeOut

    monkeypatch.setattr("dbt.task.runnable.GraphRunnableTask.execute_nodes", time_out)
    with pytest.raises(TimeOut):
        build(Run.named(Home(published.root), "r"), hours.hour_of(T) + 1)
    assert builds == ["tried"]


def test_the_webhook_hears_even_of_settings_that_cannot_be_loaded(home, webhook, caplog):
    home.configure(policy={"mistyped": 1}, alerts={"webhook_url": webhook.url})
    post_failure(FAILURE)

    (alert,) = webhook.received
    assert alert["text"] == "elaal_hourly: build failed. &lt;!channel&gt;.csv was rejected"
    assert alert["reason"] == "<!channel>.csv was rejected"
    assert "hook-token" not in caplog.text


def test_a_killed_task_is_logged_in_the_dag_processor_and_alerted_on_by_a_worker(
    home, webhook, caplog
):
    home.configure(alerts={"webhook_url": webhook.url})
    with patch.dict(os.environ, ELAAL_HOME="", ELAAL_PYTHON="no/such/python"):
        post_failure(as_task("build"))
    assert "elaal_hourly.build in r: The task failed" in caplog.messages[0]
    assert "alert_failures" in caplog.messages[1]

    last = as_task("alert_failures")
    states = {"ingest": "success", "build": "failed", "decide": "upstream_failed"}
    last["ti"].get_task_states = lambda dag_id, run_ids: {"r": states}
    last["ti"].log_url = "http://airflow/runs/r/tasks/alert_failures?try_number=1"
    post_failures(last)
    (alert,) = webhook.received
    assert "killed" in alert["reason"]
    assert (alert["task_id"], alert["log_url"]) == ("build", "http://airflow/runs/r/tasks/build")
    assert "elaal_run_success 0" in (home.root / "reports/metrics.prom").read_text()


@pytest.mark.parametrize("fault", ["HTTP 500", "ConnectError", "UnsupportedProtocol"])
def test_a_webhook_that_fails_is_noted_without_its_address(webhook, caplog, fault):
    webhook.status = 500
    os.environ["ELAAL_WEBHOOK_URL"] = {
        "HTTP 500": webhook.url,
        "ConnectError": f"http://127.0.0.1:{free_port()}/hook-token",
        "UnsupportedProtocol": "hook-token",
    }[fault]
    answer(vars(FAILURE["ti"]), failure="It failed.")

    assert f"did not reach alerts.webhook_url ({fault})" in caplog.text
    assert "hook-token" not in caplog.text


def test_a_run_that_is_cleared_stays_red_until_its_rejected_file_is_mended(home):
    run = Run.named(Home(home.root), "cleared")
    home.write("log.csv", [search(cohort="nobody")])
    for _ in range(2):
        ingest(run)
        with pytest.raises(DataError, match=r"log\.csv was rejected"):
            refuse_rejected_files(run)

    home.write("log.csv", [search(), search()])
    ingest(run)
    refuse_rejected_files(run)


def test_the_files_of_failed_runs_are_swept_after_two_days(home):
    old, recent = (Run.named(Home(home.root), name) for name in ("old", "recent"))
    for run, age in ((old, timedelta(hours=49)), (recent, timedelta(hours=47))):
        run.folder.mkdir(parents=True)
        os.utime(run.folder, ((hours.now() - age).timestamp(),) * 2)

    sweep_abandoned_runs(Home(home.root))

    assert (old.folder.exists(), recent.folder.exists()) == (False, True)
