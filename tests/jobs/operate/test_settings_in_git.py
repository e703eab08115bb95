"""`elaal validate`, the `.gitignore` of `elaal init`, and the history of settings."""

import json
import shutil
import subprocess
from random import Random

import pytest

from elaal.console.steps import answer
from elaal.errors import UsageError
from elaal.jobs.operate.diagnosis import diagnose
from elaal.settings import load_settings
from tests.support import Deployment, free_port


@pytest.fixture
def checkout(tmp_path):
    """A folder as CI has it, without logs or state."""
    folder = Deployment(tmp_path / "checkout")
    folder.logs.rmdir()
    return folder


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def faults(checkout):
    found = checkout.command("validate", "--json", expect=2).json["faults"]
    return [f"{fault['file']}: {fault['message']}" for fault in found]


def assert_begin_with(found, *openings):
    assert len(found) == len(openings), found
    assert [own[: len(opening)] for own, opening in zip(found, openings, strict=True)] == [
        *openings
    ]


def test_sound_files_need_no_logs_no_variables_and_no_servers(checkout):
    nowhere = f"127.0.0.1:{free_port()}"
    checkout.configure(
        sources={
            "a": {"url": "${UNSET_URL}", "query": "select * from ${UNSET_SCHEMA}.orders"},
            "b": {"url": f"postgresql://{nowhere}/shop", "table": "${UNSET_TABLE}"},
        },
        publish={"redis_url": f"redis://{nowhere}/0", "url": "${UNSET_BUCKET}"},
        alerts={"urls": ["${UNSET_ALERTS}"]},
    )
    checkout.set_rules("maps,exact,,1,")
    (checkout.root / "brands.csv").write_text("query,app_id\nmaps,m1\n")
    before = contents(checkout.root)
    assert checkout.command("validate").out == "No faults in elaal.yaml, rules.csv, brands.csv.\n"
    assert contents(checkout.root) == before


def test_a_folder_without_the_files_does_not_pass(checkout):
    assert "There is no elaal.yaml" in checkout.command("validate", expect=2).err


def test_every_fault_of_every_file_is_listed_at_once_without_secrets(checkout):
    checkout.configure(
        policy={"windw_hours": 3, "min_searches": "many", "default_ad_load": 9},
        guardrails={"max_loss": {"clicks": 0.1}},
        publish={"redis_url": "redis://:hunter2@/x", "url": "s3://key:hunter2@bucket"},
        sources={"orders": {"url": "postgresql://ada:hunter2@127.0.0.1/shop"}},
    )
    checkout.set_rules("maps,fuzzy,,x,soon", "fine,,,1,", "news,,3,1,", "a,b,c,d,e,f,g")
    (checkout.root / "brands.csv").write_text("query,app\nmaps,m1\n")
    found = faults(checkout)
    assert_begin_with(
        found,
        "elaal.yaml: policy.min_searches is 'many'",
        "elaal.yaml: policy.windw_hours is '3': no such key. Did you mean window_hours?",
        "elaal.yaml: guardrails.max_loss names 'clicks'",
        "elaal.yaml: policy.default_ad_load is 9",
        "elaal.yaml: The Redis URL cannot be read",
        "elaal.yaml: publish.url cannot be read",
        "elaal.yaml: The source orders has a url that does not fit",
        "rules.csv: row 5 ",
        "rules.csv: row 2 ('maps') has 'fuzzy' under `match`",
        "rules.csv: row 2 ('maps') has 'x' under `max_ad_load`",
        "rules.csv: row 2 ('maps') has 'soon' under `until`",
        "rules.csv: row 4 ('news') has a min_ad_load above",
        "brands.csv: its columns are query, app",
    )
    said = checkout.command("validate", expect=2).err
    assert all(fault in said for fault in found)
    assert "hunter2" not in said


@pytest.mark.parametrize(
    ("text", "opening"),
    [
        ("policy: {name: poled, goal: {max_conversion_loss: 0.01}}", "policy.name is 'poled'"),
        ("policy: {window_hours: x}\nlogs: {keep_days: 2}", "policy.window_hours is 'x'"),
        ("metrics: {a: 1}\npolicy: {reward: {a: 1}}", "metrics.a is '1'"),
        (
            "cohorts: {static: {A: {ad_load: 0, share: x}, B: {ad_load: 9, share: 0.1}}}\n"
            "policy: {default_ad_load: 9}",
            "cohorts.static.A.share is 'x'",
        ),
        ("policy:\n  window_hours: ${HOURS}", "policy.window_hours is '${HOURS}'"),
        ("policy:\n\tname: laal", "line 3: found character"),
    ],
)
def test_one_mistake_is_one_fault_and_none_of_the_rules(checkout, text, opening):
    (checkout.root / "elaal.yaml").write_text(f"dimensions: [country]\n{text}\n")
    (checkout.root / "rules.csv").write_text("country,max_ad_load\npl,1\n")
    assert_begin_with(faults(checkout), f"elaal.yaml: {opening}")


def test_the_diagnosis_finds_a_fault_exactly_where_loading_refuses(checkout):
    checkout.command("init")
    file, random = checkout.root / "elaal.yaml", Random(1)
    lines = [line.partition("#")[0] for line in file.read_text().splitlines()]
    lines = [line for line in lines if line.strip()]
    for _ in range(40):
        changed = list(lines)
        for place in random.sample(range(len(lines)), random.randint(1, 3)):
            value = random.choice(["0", "-1", "x", "[1, {}]", "{a: b}", "null", "[{to: 1}, 2]"])
            changed[place] = f"{lines[place].partition(':')[0]}: {value}"
        file.write_text("\n".join(changed))
        if diagnose(file).faults:
            with pytest.raises(UsageError):
                load_settings(file)
        else:
            assert load_settings(file) == diagnose(file).settings


def test_against_a_table_it_says_what_would_change_for_users(published, checkout):
    def against(source=published.root / "exports", expect=0):
        return checkout.command("validate", "--against", source, "--json", expect=expect).json

    checkout.configure(currency="EUR")
    before = contents(published.root)
    assert against()["changes"] == []

    checkout.configure(cohorts={"adaptive": {"share": 0.5}}, policy={"default_ad_load": 2})
    checkout.set_rules("maps,exact,,1,", "over,exact,,1,2020-01-01")
    assert against()["changes"] == [
        "The share of LAAL would be 50%, in place of 90%.",
        "40% of users would change cohort.",
        "From the next run, queries that the table lacks would get an ad load of 2, in place of 4.",
        "This rule would begin: an ad load of at most 1 for the query 'maps'.",
        "The query 'maps' would get an ad load of 1, in place of 3.",
    ]

    checkout.configure(cohorts={"salt": "new"})
    moved = against(expect=3)
    assert "static cohorts C, T2" in moved["error"]
    assert "assigned to cohorts again" in moved["changes"][0]
    assert "no live table" in against(checkout.root, expect=2)["error"]
    assert contents(published.root) == before


def test_against_redis_an_emptied_rules_file_is_a_fault(published, checkout, valkey):
    published.configure(publish={"redis_url": valkey.url, "redis_prefix": "shop"})
    published.set_rules("crisis,word,,0,")
    published.command("publish")
    checkout.configure(publish={"redis_prefix": "shop"})
    said = checkout.command("validate", "--against", valkey.url).out
    assert "This rule would end: an ad load of at most 0 for queries with 'crisis'." in said
    (checkout.root / "rules.csv").touch()
    assert "it is empty" in checkout.command("validate", "--against", valkey.url, expect=2).err


@pytest.mark.parametrize("logs", ["logs", "data/[new] logs *", ".", "../elsewhere"])
def test_git_takes_only_the_owners_files(checkout, logs):
    def git(*arguments):
        command = ["git", "-c", "core.excludesFile=", *arguments]
        return subprocess.run(command, cwd=checkout.root, check=True, capture_output=True).stdout

    if not shutil.which("git"):
        pytest.skip("git is not on the PATH")
    checkout.configure(logs={"path": logs})
    assert ".gitignore" not in checkout.command("init").out
    for name in ("rules.csv", "brands.csv", f"{logs}/a.csv", "state/a", "exports/a", "reports/a"):
        (checkout.root / name).parent.mkdir(exist_ok=True)
        (checkout.root / name).touch()
    git("init")
    untracked = git("ls-files", "--others", "--exclude-standard").decode().split("\n")
    assert untracked == [".gitignore", "brands.csv", "elaal.yaml", "rules.csv", ""]


def test_init_keeps_a_gitignore_and_says_what_it_lacks(checkout):
    (checkout.root / ".gitignore").write_text("state\n/logs/\n")
    assert "needs these lines:\n  /exports/\n  /reports/\nPut" in checkout.command("init").out
    assert (checkout.root / ".gitignore").read_text() == "state\n/logs/\n"


def test_history_names_each_changed_key_once_and_keeps_no_secret(published, monkeypatch):
    def changes():
        events = published.command("history", "--json").json["events"]
        return [event["detail"] for event in events if event["action"] == "settings"]

    def configure(secret, **sections):
        source = {"url": f"postgresql://ada:{secret}@127.0.0.1/shop", "query": f"select '{secret}'"}
        published.configure(
            sources={"orders": source, "more": {"url": "${MORE}"}},
            alerts={"urls": [f"json://127.0.0.1:{port}/{secret}"]},
            reports={"url": f"s3://key:{secret}@bucket"},
            warehouse={"spark": {"conf": {"fs.key": secret}}},
            **sections,
        )

    port = free_port()
    monkeypatch.setenv("MORE", "hunter3")
    assert changes() == []
    configure("hunter1", policy={"window_hours": 48})
    for _ in range(2):
        published.command("publish")
    configure("hunter2", policy={"window_hours": 48}, guardrails={"max_reward_loss": None})
    published.command("publish")
    first, second = changes()
    assert first.startswith("alerts.urls was set. policy.window_hours went from 72 to 48. ")
    assert second == (
        "alerts.urls was changed. guardrails.max_reward_loss went from 0.03 to null. reports.url "
        "was changed. sources.orders.query was changed. sources.orders.url was changed. "
        "warehouse.spark.conf.fs.key was changed."
    )
    stored = contents(published.root / "state").values()
    assert not any(b"hunter" in content for content in stored if content)

    published.configure(policy={"window_hours": 48})
    monkeypatch.setenv("ELAAL_HOME", str(published.root))
    answer({"dag_id": "elaal_hourly", "run_id": "r", "task_id": "check_files", "log_url": None})
    assert "sources.orders.url was removed." in changes()[2]
    lines = (published.root / "state" / "history.jsonl").read_text().strip().split("\n")
    assert {tuple(json.loads(line)) for line in lines} == {("at", "action", "actor", "detail")}
