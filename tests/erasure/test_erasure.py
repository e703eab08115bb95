import json
import threading
import time

import pytest

from elaal.erasure.register import Register
from elaal.erasure.rows import RowEraser
from elaal.erasure.user_lists import read_user_ids
from elaal.errors import UsageError
from elaal.home import Home
from elaal.intake.lake.catalog import Catalog, open_catalog
from elaal.intake.lake.files import Lake
from elaal.jobs.operate import forget
from elaal.settings import LogSettings
from tests import victim
from tests.erasure.support import holders
from tests.sources.support import ids, lake_rows, outcome, revenues, searches, take_in
from tests.support import as_csv, query, winning

pytestmark = pytest.mark.system

ALICE = "Alice-7f3a@example.org"
SETTINGS = {
    "logs": {"max_bad_share": 0.9},
    "sources": {"installs": {"url": "logs/installs*", "holds": "outcomes"}},
}


def fill(home, suffix=""):
    """Alice's id in every kind of place, beside Bob's rows, which must stay."""
    rows = searches("a1", "a2", user_id=ALICE) + searches("b1", user_id=f"{ALICE}x")
    rows += searches("a3", user_id=ALICE, cohort="nope") + searches("b2", cohort="nope")
    rows += searches("shifted", user_id="", cohort=ALICE)
    home.write(f"log{suffix}.csv", as_csv(rows) + f"a4,{ALICE},cut short\nb3,bob,cut short\n")
    home.write(f"headless{suffix}.csv", f"a5,{ALICE},2026-03-04T10:00:00Z,maps,C,1,0,0\n")
    home.write(f"shifted{suffix}.csv", searches("a6", user_id="", cohort=ALICE))
    home.write(f"installs{suffix}.csv", [outcome("a1"), outcome("a3"), outcome("b1")])


def totals(home):
    with open_catalog(Lake(home.root / "state")) as catalog:
        return catalog.row_totals()[:2]


def quarantined(home):
    files = (home.root / "state" / "quarantine").glob("*.jsonl")
    entries = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    return sorted((entry.get("text") or entry["values"]["search_id"])[:2] for entry in entries)


@pytest.fixture
def without_dbt(monkeypatch):
    monkeypatch.setattr(forget, "_sync", lambda home, settings: None)


@pytest.fixture
def filled(home, without_dbt):
    home.configure(**SETTINGS)
    fill(home)
    take_in(home, expect=3)
    return home


def assert_only_bob_is_left(home, times=1):
    assert holders(home, f"{ALICE}x"), "the search finds nothing at all"
    lake_files = set(holders(home, f"{ALICE}x"))
    assert set(holders(home, ALICE)) == lake_files
    assert {row["user_id"] for row in lake_rows(home)} == {f"{ALICE}x"}
    assert revenues(home, "outcomes") == [("b1", 1)] * times
    assert quarantined(home) == ["b2"] * times + ["b3"] * times


def test_the_command_leaves_no_trace_and_the_table_follows(home):
    home.configure(**SETTINGS, policy={"min_searches": 3})
    fill(home)
    home.write("log.csv", (home.logs / "log.csv").read_text().replace(f"{ALICE}x", "bob"))
    home.write("table.csv", winning("hers", 2, 3, user_id=ALICE) + winning("others", 3, 3))
    assert home.run(expect=3).json["queries"] == 3
    state = home.root / "state"
    for leftover in ("snapshots/report/copy", "scratch/tmp/unpacked", ".last_run.json.tmp"):
        (state / leftover).parent.mkdir(parents=True, exist_ok=True)
        (state / leftover).write_text(ALICE)
    places = {path.split("/")[0] for path in holders(home, ALICE)}
    assert places >= {"lake", "quarantine", "cache.sqlite"}
    files = {path: path.read_bytes() for path in home.logs.iterdir()}

    said = home.command("forget", "--user", ALICE)

    assert holders(home, ALICE) == []
    users = [user for (user,) in query(home, "select user_id from fct_searches")]
    assert len(users) == 4 and ALICE not in users
    assert "Erased 10 rows of 1 user" in said.out and "were not changed" in said.out
    assert ALICE not in said.out + said.err
    assert {path: path.read_bytes() for path in files} == files
    assert '"erasure"' in (state / "history.jsonl").read_text()
    rows = home.command("status", "--json").json["rows"]
    assert (rows["quarantined"], rows["loaded"] + rows["duplicate"]) == (2, 5)
    home.run("--force")
    assert home.live["ad_loads"] == {"others": 3}


def test_a_resent_file_brings_nobody_back(filled):
    filled.command("forget", "--user", ALICE)
    assert_only_bob_is_left(filled)
    assert totals(filled) == (2, 2)

    fill(filled, suffix="-again")
    said = take_in(filled, expect=3)

    assert_only_bob_is_left(filled, times=2)
    assert totals(filled) == (4, 4)
    assert ALICE not in said.error + said.warnings


def test_an_outcome_goes_once_its_search_shows_whose_it_is(home, without_dbt):
    home.configure(**SETTINGS)
    assert "No rows were found for 1 id" in home.command("forget", "--user", ALICE).err
    home.write("installs.csv", [outcome("later"), outcome("other")])
    take_in(home)
    home.write("log.csv", searches("later", user_id=ALICE))
    take_in(home)
    assert (ids(home), revenues(home, "outcomes")) == ([], [("other", 1)])


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (Register, "begin"),
        (Register, "add_searches"),
        (Lake, "add_remains"),
        (Catalog, "lessen_batch"),
        (Catalog, "lessen_quarantine"),
        (RowEraser, "clean_checks"),
        (Catalog, "reword_reasons"),
    ],
)
def test_the_next_run_finishes_an_erasure_that_was_cut_short(filled, monkeypatch, owner, step):
    original = getattr(owner, step)

    def stopping(*arguments):
        original(*arguments)
        raise SystemExit(137)

    with monkeypatch.context() as patched:
        patched.setattr(owner, step, stopping)
        filled.command("forget", "--user", ALICE, expect=137)
    take_in(filled)

    assert_only_bob_is_left(filled)
    assert totals(filled) == (2, 2)


def test_a_kill_between_the_catalog_and_the_old_file_is_made_good(filled, tmp_path):
    command = ["forget", "--user", ALICE, "--home", filled.root]
    step = "elaal.intake.lake.catalog:Catalog.lessen_batch"
    assert victim.exit_code(victim.start(command, tmp_path / "errors", kill_after=step)) == -9
    take_in(filled)
    assert_only_bob_is_left(filled)


def test_a_damaged_batch_is_named_and_the_erasure_waits_for_it(filled):
    (batch,) = (filled.root / "state" / path for path in holders(filled, f"{ALICE}x"))
    content = batch.read_bytes()
    batch.write_bytes(content[:100])
    assert batch.name in filled.command("forget", "--user", ALICE, expect=4).err
    batch.write_bytes(content)
    take_in(filled)
    assert_only_bob_is_left(filled)


def test_a_refusal_in_airflows_log_loses_the_id_and_nothing_else(filled, tmp_path):
    log = filled.root / "state" / "airflow" / "logs" / "dag_id=elaal_hourly" / "attempt=1.log"
    log.parent.mkdir(parents=True)
    log.write_text(f'{{"event": "x.csv was rejected: such as {ALICE}", "n": 1}}\nplain\n')
    (tmp_path / "ids").write_text(f"nobody\n{ALICE}\n")

    said = filled.command("forget", "--users", tmp_path / "ids", "--json").json

    assert (said["users"], said["users_found"]) == (2, 1)
    assert log.read_text() == '{"event": "x.csv was rejected: such as [erased]", "n": 1}\nplain\n'


def test_a_copy_in_use_is_waited_for(filled):
    copy, is_held = filled.root / "state" / "snapshots" / "report" / "copy", threading.Event()
    history, survived = filled.root / "state" / "history.jsonl", []

    def report():
        with Home.locate(filled.root).lock("report"):
            copy.parent.mkdir(parents=True)
            copy.write_text(ALICE)
            is_held.set()
            while not history.exists():
                time.sleep(0.01)
            survived.append(copy.exists())

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    is_held.wait()
    filled.command("forget", "--user", ALICE)
    assert (survived, copy.exists()) == ([True], False)


def test_a_short_number_erases_its_own_rows_alone(home, without_dbt):
    home.configure(logs={"max_bad_share": 0.9})
    rows = [searches(f"s{user}", user_id=user, conversion=1)[0] for user in ("1", "01", "11")]
    home.write("log.csv", rows + [row | {"cohort": "nope"} for row in rows])
    take_in(home)
    assert home.command("forget", "--user", "1", "--json").json["rows"] == 2
    assert (ids(home), totals(home)) == (["s01", "s11"], (2, 2))


def test_an_id_is_found_in_a_broken_line_of_json(home, without_dbt):
    home.configure(logs={"max_bad_share": 0.9})
    lines = [json.dumps(row) for row in searches("a", "b") + searches("c", user_id='zoë "z"/1')]
    home.write("log.jsonl", "\n".join([lines[0], lines[2][:-9], lines[1]]))
    take_in(home)
    assert totals(home) == (2, 1)
    home.command("forget", "--user", 'zoë "z"/1')
    assert (totals(home), holders(home, "u00eb")) == ((2, 0), [])


@pytest.mark.parametrize(
    "content",
    [
        "007\nzoë, b\n".encode(),
        "\ufeffUser ID\r\n 007 \r\n\r\nzoë, b".encode(),
        '"007"\r"zoë, b",,\r'.encode("utf-16"),
    ],
)
def test_a_list_of_users_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "ids").write_bytes(content)
    assert read_user_ids(tmp_path / "ids", LogSettings(), tmp_path) == {"007", "zoë, b"}


@pytest.mark.parametrize(
    "content", [None, b"\n", b"Report\nday,user_id\n1,secret\n", b"PAR1secret", b"secret\xeb\n"]
)
def test_a_list_that_would_erase_nobody_is_refused(tmp_path, content):
    if content:
        (tmp_path / "ids").write_bytes(content)
    with pytest.raises(UsageError, match="Nothing was erased") as refusal:
        read_user_ids(tmp_path / "ids", LogSettings(), tmp_path)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("arguments", [[], ["log.csv", "--user", "a"], ["--user", " "]])
def test_wrong_usage_is_refused(home, arguments):
    home.command("forget", *arguments, expect=2)


@pytest.mark.parametrize("name", ["drop:/1.csv", "events/1.csv", "1.csv", "drop"])
def test_a_sources_file_can_be_forgotten(home, without_dbt, name):
    home.configure(sources={"drop": {"url": "events"}})
    home.write("log.csv", searches("stays"))
    home.write("../events/1.csv", searches("goes"))
    take_in(home)
    assert home.command("forget", name, "--json").json["rows"] == 1
    assert (take_in(home).files, ids(home)) == ([], ["stays"])
