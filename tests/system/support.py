"""Drives a real Airflow, through its command and through its API."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import psutil

BIN = Path(sys.executable).parent
PATIENCE_SECONDS = 600
ALL_GREEN = dict.fromkeys(
    [
        "take_turn",
        "ingest",
        "check_files",
        "build",
        "decide",
        "validate",
        "publish",
        "guard",
        "report",
        "load_history",
        "finish",
        "alert_failures",
    ],
    "success",
)


def plain_environment():
    """This Python's commands, and nothing of the developer's own Airflow or elaal."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW", "ELAAL_"))}
    return kept | {"PATH": f"{BIN}{os.pathsep}{kept['PATH']}", "no_proxy": "127.0.0.1"}


def wait_for(probe, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(1)
    return found


def execute(*command, check=True, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options
    )
    assert not (check and done.returncode), done.stdout[-5000:] + done.stderr[-5000:]
    return done


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


@contextmanager
def background(*command, log, **options):
    """A server, which is killed with all that it started."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            root = psutil.Process(process.pid)
            root.suspend()  # or it would replace its workers
            for member in [*root.children(recursive=True), root]:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(signal.SIGKILL)
        process.wait()


class Airflow:
    """A user who has logged in."""

    def __init__(self, url, password, username="admin"):
        self.url, self.username, self.password = url, username, password
        # Airflow closes idle connections, and a fresh one each time cannot meet that.
        limits = httpx.Limits(max_keepalive_connections=0)
        self.http = httpx.Client(base_url=url, timeout=120, trust_env=False, limits=limits)
        login = self.http.post("/auth/token", json={"username": username, "password": password})
        self.http.headers["Authorization"] = (
            f"Bearer {login.raise_for_status().json()['access_token']}"
        )

    def api(self, path, body=None, **query):
        method = "GET" if body is None else "POST"
        answer = self.http.request(method, f"/api/v2/{path}", json=body, params=query)
        assert answer.is_success, answer.text
        return answer.json()

    def trigger(self, logical_date=None, **parameters):
        body = {"logical_date": logical_date, "conf": parameters}
        return self.api("dags/elaal_hourly/dagRuns", body)

    def first_run(self, run_type, dag="elaal_hourly"):
        def runs():
            return self.api("dags/~/dagRuns", run_type=run_type, order_by="id")["dag_runs"]

        return wait_for(
            lambda: next((run for run in runs() if run["dag_id"] == dag), None),
            f"a {run_type} run of {dag}",
        )

    def outcome(self, run):
        """Waits for the run to end. Its state, and the state of each task."""

        def ended():
            state = self.api(self.path(run))["state"]
            return state if state in ("success", "failed") else None

        state = wait_for(ended, f"the end of {run['dag_run_id']}")
        return state, {name: task["state"] for name, task in self.tasks(run).items()}

    def tasks(self, run):
        found = self.api(f"{self.path(run)}/taskInstances")["task_instances"]
        return {task["task_id"]: task for task in found}

    def log(self, run, task):
        """The lines that the log page shows unfolded."""
        lines, depth = [], 0
        for entry in self.api(f"{self.path(run)}/taskInstances/{task}/logs/1")["content"]:
            if entry["event"].startswith("::group::"):
                depth += 1
            elif entry["event"].startswith("::endgroup::"):
                depth -= 1
            elif depth == 0:
                lines.append(entry["event"])
        return lines

    def clear(self, run, task):
        body = {"dag_run_id": run["dag_run_id"], "task_ids": [task], "include_downstream": True}
        body |= {"dry_run": False, "only_failed": False}
        self.api(f"dags/{run['dag_id']}/clearTaskInstances", body)

    def path(self, run):
        return f"dags/{run['dag_id']}/dagRuns/{quote(run['dag_run_id'])}"
