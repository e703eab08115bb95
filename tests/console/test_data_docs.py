"""The tab's Data Docs, where each log file has its own state, reason, values and row numbers."""

import re
import shutil
from html import unescape

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from elaal.jobs.operate import forget
from tests.console.support import HOSTILE, open_tab, text_of
from tests.erasure.support import holders
from tests.sources.support import outcome, take_in
from tests.support import Deployment, as_csv, search, winning

FAULTS = {
    "time.csv": "timestamp must be",
    "<i>cohort.csv": "cohort must",
    "sum.csv": "revenue must",
}


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    """A home whose files are all so small that they were checked together."""
    home = Deployment(tmp_path_factory.mktemp("data_docs"))
    home.write("time.csv", [search(), search(timestamp="yesterday"), search(timestamp="")])
    home.write("<i>cohort.csv", [search(cohort=HOSTILE), search()])
    home.write(
        "sum.csv", [*winning("maps", 3, 1200), *(search(revenue="-4.50") for _ in range(12))]
    )
    home.write("good.csv", winning("maps", 3))
    home.write("narrow.csv", [{k: v for k, v in search().items() if k != "cohort"}])
    home.write("quote.csv", as_csv([search("open"), search()]).replace("open", '"open'))
    home.write("README.md", "Logs of searches.")
    take_in(home, expect=3)
    return home


@pytest.fixture
def changing(delivered, tmp_path, monkeypatch):
    monkeypatch.setattr(forget, "_sync", lambda home, settings: None)
    return Deployment(shutil.copytree(delivered.root, tmp_path / "home"))


@pytest.fixture
def page(monkeypatch):
    return lambda home, **asked: open_tab(home, monkeypatch).get("data-docs", params=asked)


def states(page):
    listed = re.findall(r"<bdi>([^<]*)</bdi></a></td>\s*<td[^>]*><span[^>]*>([^<]*)", page.text)
    return {unescape(name): state for name, state in listed}


def findings(page):
    return text_of(page).partition("State ")[2].partition("State ")[2]


def test_every_file_is_listed_and_those_that_need_attention_come_first(delivered, page):
    listed = page(delivered)

    rejected = ["time.csv", "<i>cohort.csv", "narrow.csv", "quote.csv"]
    others = {"sum.csv": "partly admitted", "README.md": "passed over", "good.csv": "admitted"}
    assert states(listed) == dict.fromkeys(rejected, "rejected") | others
    assert list(states(listed))[4:] == list(others)
    assert "4 rejected, 1 partly admitted, 1 passed over, 1 admitted." in text_of(listed)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("time.csv", ["2 of 3 rows are bad", "2 rows fail.", "3 yesterday 4 Empty"]),
        ("<i>cohort.csv", ["1 row fails.", f"Value in the file 2 {HOSTILE}"]),
        ("sum.csv", ["Rows 1,212 Quarantined 12", "12 rows fail.", "first 10", "1211 -4.50"]),
        ("narrow.csv", ["rejected", "cohort"]),
        ("quote.csv", ["rejected", "quote"]),
        ("good.csv", ["admitted Rows 100", "Its rows passed"]),
    ],
)
def test_a_files_page_has_its_own_findings_and_no_others(delivered, page, name, facts):
    shown = page(delivered, subject=name)

    assert [fact for fact in facts if fact not in findings(shown)] == []
    assert [own for own in FAULTS if FAULTS[own] in text_of(shown)] == [name] * (name in FAULTS)
    assert "10000000000" not in shown.text
    assert "<i>" not in shown.text
    assert "//" not in shown.text


def test_files_that_are_corrected_together_removed_or_forgotten_change_state(changing, page):
    for name in ("time.csv", "<i>cohort.csv"):
        changing.write(name, [search()])
    for name in ("narrow.csv", "good.csv"):
        (changing.logs / name).unlink()
    changing.command("forget", "sum.csv")
    take_in(changing)

    assert states(page(changing)) == {
        "quote.csv": "rejected",
        "README.md": "passed over",
        **dict.fromkeys(["time.csv", "<i>cohort.csv"], "admitted"),
        **dict.fromkeys(["narrow.csv", "good.csv"], "removed"),
        "sum.csv": "forgotten",
    }
    assert "None of its rows count" in findings(page(changing, subject="narrow.csv"))
    assert "it brought still count" in findings(page(changing, subject="good.csv"))
    assert "No file named other.csv" in text_of(page(changing, subject="other.csv"))


def test_a_spoilt_file_says_that_its_earlier_rows_count(changing, page):
    changing.write("good.csv", [search(user_id="")])
    take_in(changing, expect=3)

    said = findings(page(changing, subject="good.csv"))
    assert "The rows of its earlier content still count" in said
    assert said.endswith("2 Not shown, as it may hold a user's id")


def test_an_erasure_takes_the_users_values_and_so_does_a_later_reading(changing, page):
    def deliver(name):
        rows = [search(user_id="ann-17", revenue="her secret"), search(revenue="his slip")]
        changing.write(f"{name}.csv", [*rows, search(cohort="sent by ann-17")])
        changing.write(f"orders {name}.csv", [outcome("hers", revenue="her order")])
        take_in(changing, expect=3)
        return [f"{name}.csv", f"orders {name}.csv"]

    def values(names):
        said = " ".join(findings(page(changing, subject=name)) for name in names)
        return [own for own in ("her secret", "sent by", "her order", "his slip") if own in said]

    changing.configure(sources={"orders": {"url": "logs/orders*", "holds": "outcomes"}})
    changing.write("hers.csv", [search(search_id="hers", user_id="ann-17")])
    before = deliver("before")
    assert len(values(before)) == 4

    changing.command("forget", "--user", "ann-17")

    assert values(before) == values(deliver("after")) == ["his slip"]
    assert "2 [erased] 3 his slip" in findings(page(changing, subject="before.csv"))
    assert holders(changing, "ann-17") == []


def test_the_faults_of_a_file_that_several_workers_read_add_up(home, page, monkeypatch):
    monkeypatch.setattr("elaal.intake.reading._SHARDED_FILE_BYTES", 0)
    monkeypatch.setattr("elaal.intake.formats.parquet._CHUNK_ROWS", 4)
    rows = [search(cohort=f"no {number}" if number % 4 == 0 else "C") for number in range(12)]
    pq.write_table(pa.Table.from_pylist(rows), home.logs / "large.parquet", row_group_size=4)
    take_in(home, expect=3)

    said = findings(page(home, subject="large.parquet"))
    assert said.endswith("3 rows fail. Row Value in the file 1 no 0 5 no 4 9 no 8")


def test_thousands_of_files_come_a_page_at_a_time_and_can_be_found(changing, page):
    changing.change_catalog(
        "with numbers(n) as (select 1 union all select n + 1 from numbers where n < 5000) "
        "insert into files (name, size, modified_ns, digest, fingerprint, status, reason, rows, "
        "is_present) select n || '%.csv', 0, 0, '', '', 'admitted', '', 0, true from numbers"
    )

    first, last = page(changing), page(changing, page=10**30)
    assert (len(states(first)), len(states(last))) == (50, 7)
    assert (list(states(first))[6], list(states(last))[-1]) == ("5000%.csv", "good.csv")
    assert len(first.text) < 40_000
    assert "Page 1 of 101 Next" in text_of(first)
    assert states(page(changing, page="x")) == states(first)
    assert list(states(page(changing, find="999%"))) == [f"{n}999%.csv" for n in (*"4321", "")]


def test_the_page_opens_on_the_tables_result(published, page):
    opened = page(published)

    assert "The newest table passed" in text_of(opened, "table")
    assert "passed must be one of the static cohorts' ad loads" in text_of(opened)
