"""The plumbing around each task: its window, its log, its alert, and running it again."""

import logging
import os
from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from elaal import hours
from elaal.console.alerts import post_failure
from elaal.console.tasks import in_home, window_end
from elaal.errors import DataError, UsageError
from elaal.home import Home
from elaal.jobs.hourly.ingest import ingest, refuse_rejected_files
from elaal.runs.run import Run, sweep_abandoned_runs
from tests.support import T, free_port, search

FAILURE = {
    "ti": SimpleNamespace(dag_id="elaal_hourly", run_id="r", task_id="build", log_url="url"),
    "exception": DataError("<!channel>.csv was rejected"),
}


@pytest.fixture(autouse=True)
def _as_a_task(home, caplog):
    caplog.set_level(logging.INFO)
    # A task owns its process, and changes its environment.
    with patch.dict(os.environ, ELAAL_HOME=str(home.root)):
        yield


@pytest.mark.parametrize(
    ("as_of", "hours_after_t"), [(None, 0), (" ", 0), ("2026-03-05T05:45+02:00", 3)]
)
def test_the_window_ends_at_as_of_or_else_at_the_hour_that_was_due(as_of, hours_after_t):
    assert window_end(as_of, T + timedelta(minutes=59)) == hours.hour_of(T) + hours_after_t


def test_the_log_opens_with_the_refusal_and_then_gives_the_warnings(caplog):
    with pytest.raises(UsageError), in_home():
        logging.getLogger("elaal.step").info("Working")
        logging.getLogger("elaal.step").warning("An arm has no searches")
        window_end("{{ 7*7 }}", T)

    *folded, refusal, hint, warning = caplog.messages
    assert folded == ["::group::Progress", "Working", "::endgroup::"]
    assert "'{{ 7*7 }}' is not a time" in refusal
    assert "trigger form" in hint
    assert warning == "An arm has no searches"


def test_the_webhook_hears_even_of_settings_that_cannot_be_loaded(home, webhook, caplog):
    home.configure(policy={"mistyped": 1}, alerts={"webhook_url": webhook.url})
    post_failure(FAILURE)

    (alert,) = webhook.received
    assert alert["text"] == "elaal_hourly: build failed. &lt;!channel&gt;.csv was rejected"
    assert alert["reason"] == "<!channel>.csv was rejected"
    assert "hook-token" not in caplog.text


@pytest.mark.parametrize("fault", ["HTTP 500", "ConnectError", "UnsupportedProtocol"])
def test_a_webhook_that_fails_is_noted_without_its_address(webhook, caplog, fault):
    webhook.status = 500
    os.environ["ELAAL_WEBHOOK_URL"] = {
        "HTTP 500": webhook.url,
        "ConnectError": f"http://127.0.0.1:{free_port()}/hook-token",
        "UnsupportedProtocol": "hook-token",
    }[fault]
    post_failure(FAILURE)

    assert f"The webhook was not told ({fault})" in caplog.text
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
