"""`reports/metrics.prom` after all kinds of run, and the documented rules under real promtool."""

import re
import shutil
import subprocess
from datetime import timedelta

import pytest
import yaml
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from elaal import hours
from elaal.console.steps import answer
from elaal.errors import GateError
from elaal.files import write_json
from elaal.home import Home
from elaal.jobs.hourly.monitoring import report_findings
from elaal.quality.adherence import Tally
from elaal.runs.memory import RunMemory
from elaal.runs.run import Run, kept_decision
from elaal.store import adherence
from tests.support import REPOSITORY, T, search

PAGE = (REPOSITORY / "docs/reference/monitoring.md").read_text()
ODD_NAME = 'a "b" \\n {c},\n\r# ż'


def parsed(text):
    """Each metric's value, or its values by label."""
    return {
        family.name.removeprefix("elaal_"): by_label.get(None, by_label)
        for family in text_string_to_metric_families(text)
        for by_label in [{next(iter(s.labels.values()), None): s.value for s in family.samples}]
    }


def text_of(home):
    return (home.root / "reports" / "metrics.prom").read_bytes().decode()


def metrics(home):
    return parsed(text_of(home))


def closed_gates(home):
    return [gate for gate, is_closed in metrics(home)["gate_closed"].items() if is_closed]


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("promtool, which comes with Prometheus, is not on the PATH")
    done = subprocess.run(["promtool", *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stdout.decode() + done.stderr.decode()


def test_a_failed_run_says_what_failed_and_keeps_the_last_success(published):
    good = metrics(published)
    assert (good["run_success"], closed_gates(published), good["paused"]) == (1, [], 0)
    assert 0 < good["run_duration_seconds"] < 600
    assert good["guardrail_tripped"] == {"max_reward_loss": 0}

    published.configure(sources={ODD_NAME: {"url": "postgresql://ada:hunter2@127.0.0.1/shop"}})
    published.write("bad.csv", [search(cohort="nobody")])
    published.run(as_of=T + timedelta(hours=9), expect=3)
    failed = metrics(published)
    assert (failed["run_success"], closed_gates(published)) == (0, ["old data"])
    assert (failed["source_up"], failed["rejected_files"]) == ({"logs/": 1, ODD_NAME: 0}, 1)
    assert failed["run_warnings"]["source_unreadable"] == 1
    last_success = failed["run_last_success_timestamp_seconds"]
    assert good["run_end_timestamp_seconds"] == last_success < failed["run_end_timestamp_seconds"]
    assert "hunter2" not in text_of(published)
    promtool("check", "metrics", input=text_of(published).encode())


@pytest.mark.parametrize("fault", ["settings", "exception"])
def test_a_run_that_fails_early_leaves_the_gates_as_last_seen(published, monkeypatch, fault):
    gates = metrics(published)["gate_closed"]
    if fault == "settings":
        published.configure(policy={"mistyped": 1})
        published.run(expect=2)
    else:
        monkeypatch.setattr("elaal.jobs.hourly.ingest.ingest", lambda run: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            published.run()
    assert (metrics(published)["run_success"], metrics(published)["gate_closed"]) == (0, gates)


def test_the_dags_tasks_write_a_failure_and_then_a_success(published, monkeypatch):
    def task(name, failure=None, **arguments):
        place = {"dag_id": "elaal_hourly", "run_id": "r", "task_id": name, "log_url": None}
        answer(place, arguments, failure)

    monkeypatch.setenv("ELAAL_HOME", str(published.root))
    task("build", as_of=None, due=(T + timedelta(hours=9)).isoformat())
    task("decide")
    with pytest.raises(GateError):
        task("publish", force=False)
    task("publish", failure="A gate is closed.")
    task("check_files")
    assert (metrics(published)["run_success"], closed_gates(published)) == (0, ["old data"])

    task("publish", force=True)
    task("check_files")
    task("finish")
    assert (metrics(published)["run_success"], closed_gates(published)) == (1, [])

    published.configure(policy={"mistyped": 1})
    task("ingest", failure="elaal.yaml needs correcting.")
    assert metrics(published)["run_success"] == 0


def test_the_service_shows_a_pause_at_once_and_outlasts_a_damaged_file(published, monkeypatch):
    services = []
    monkeypatch.setattr("elaal.serving.http.server.run", lambda *given: services.append(given))
    published.command("serve", "--port", 0)
    ((service, listener),) = services
    listener.close()

    def scraped():
        return parsed(TestClient(service).get("/metrics").text)

    published.command("pause")
    assert [scraped()[name] for name in ("paused", "run_success", "store_up")] == [1, 1, 1]
    published.command("resume")
    assert scraped()["paused"] == 0

    (published.root / "reports" / "metrics.prom").write_text('elaal_paused{a="')
    assert ("paused" in scraped(), scraped()["store_up"]) == (False, 1)
    published.command("pause")
    assert scraped()["paused"] == 1


def test_a_file_that_cannot_be_written_holds_up_no_pause(published):
    shutil.rmtree(published.root / "reports")
    (published.root / "reports").touch()
    assert "[monitoring_unwritten]" in published.command("pause").err
    assert published.live["policy"] == "paused"


def test_the_page_lists_every_metric_and_promtool_accepts_them(published):
    home, hour = Home(published.root), hours.hour_of(T)
    kinds = ("max", "expected", "measured")
    goal = {f"{kind}_conversion_loss": n / 100 for n, kind in enumerate(kinds, 1)}
    goal |= {f"{kind}_mean_ad_load": 3 for kind in kinds} | {"measured_std_error": 0.002}
    write_json(kept_decision(home, published.live["version"]) / "goals.json", {"LAAL": goal})
    RunMemory(tripped={"max_reward_loss in country=pl": "It lost."}).save(home)
    adherence.record(home, {hour: Tally(obeyed=10, missed=90)}, {hour: ""})
    with (run := Run.named(home, "r")).step("report") as record:
        record.warning_codes = ["bots"]
    report_findings(run)

    found = metrics(published)
    assert sorted(re.findall(r"(?m)^\| `elaal_(\w+)` \|", PAGE)) == sorted(found)
    assert found["goal_conversion_loss_measured_ratio"] == {"LAAL": 0.03}
    assert found["guardrail_tripped"] == {"max_reward_loss": 0, "max_reward_loss in country=pl": 1}
    assert found["table_adherence_ratio"] == 0.1
    promtool("check", "metrics", input=text_of(published).encode())


def test_each_documented_rule_fires_on_its_fault_and_none_on_a_healthy_job(tmp_path):
    rules = (REPOSITORY / "examples/prometheus-rules.yml").read_text()
    (tmp_path / "rules.yml").write_text(rules)
    promtool("check", "rules", tmp_path / "rules.yml")

    # Each metric's healthy series, its faulty one, and the alert for that.
    cases = {
        "run_end_timestamp_seconds": ("0+300x300", "0x300", "ElaalNotRunning"),
        "run_success": ("1x300", "0x300", "ElaalRunsFailing"),
        "gate_closed": ("0x300", "1x300", "ElaalGateClosed"),
        "guardrail_tripped": ("0x300", "1x300", "ElaalGuardrailTripped"),
        "source_up": ("1x300", "0x300", "ElaalSourceDown"),
        "source_silent": ("0x300", "1x300", "ElaalSourceSilent"),
        "rejected_files": ("0x300", "2x300", "ElaalFilesRejected"),
        "paused": ("0x200 1x100", "1x300", "ElaalStillPaused"),
        "table_adherence_ratio": ("0.9x300", "0.1x300", "ElaalTableIgnored"),
        "goal_conversion_loss_measured_ratio": ("0.02x300", "0.05x300", "ElaalGoalExceeded"),
    }
    healthy = {name: series for name, (series, *_) in cases.items()}
    healthy["goal_conversion_loss_limit_ratio"] = "0.01x300"
    healthy["goal_conversion_loss_std_error_ratio"] = "0.01x300"

    def case(series, *alerts):
        firing = 'count by (alertname) (ALERTS{alertstate="firing"})'
        expected = [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in alerts]
        return {
            "interval": "5m",
            "input_series": [{"series": f"elaal_{n}", "values": own} for n, own in series.items()],
            "promql_expr_test": [{"expr": firing, "eval_time": "25h", "exp_samples": expected}],
        }

    tests = [case(healthy), case({}, "ElaalMetricsMissing")]
    tests += [case(healthy | {name: faulty}, alert) for name, (_, faulty, alert) in cases.items()]
    assert len(tests) - 1 == rules.count("- alert:")
    plan = {"rule_files": ["rules.yml"], "evaluation_interval": "5m", "tests": tests}
    (tmp_path / "tests.yml").write_text(yaml.safe_dump(plan))
    promtool("test", "rules", tmp_path / "tests.yml")
