"""The files that `elaal report` writes for BI tools."""

import re
import shutil
from collections import Counter
from datetime import date, datetime
from zoneinfo import ZoneInfo

import duckdb
import pyarrow.parquet as pq
import pytest

from elaal.metrics import UNCAPPED_REVENUE, Coverage
from tests.manual.support import code_block
from tests.support import Deployment, search

pytestmark = pytest.mark.system

ZONE = ZoneInfo("Asia/Kolkata")  # whose days begin in the middle of an hour
DAYS = [date(2026, 3, day) for day in range(1, 6)]
FILES = ["daily.parquet", "estimates.parquet", "queries.parquet"]


def day_of(row):
    return datetime.fromisoformat(row["timestamp"]).astimezone(ZONE).date()


def traffic(quarter_hours_ago, **columns):
    """Each quarter of an hour, a search in each of two cohorts."""
    own = {"conversion": 1, "revenue": 0.1, "group": "PL"} | columns
    return [
        search(ad_load=load, cohort=cohort, hours_ago=ago / 4, **own)
        for ago in quarter_hours_ago
        for cohort, load in (("C", 1), ("LAAL", 3))
    ]


EARLY = traffic(range(200, 360))
LATE = [
    *traffic(range(1, 200), order=2.5),
    *traffic(range(100, 115), order=2.5, group="thirty", query="scarce"),
    *traffic(range(100, 160), order=2.5, group="ann@example.org", query="ann", user_id="ann-17"),
    *traffic([100], order=2.5, group=""),
]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A home whose own columns are words of SQL. `order` begins late, and two are never logged."""
    home = Deployment(tmp_path_factory.mktemp("bi"))
    home.configure(
        metrics={"order": {}, "clicks": {}},
        dimensions=["group", "platform"],
        logs={"timezone": ZONE.key},
        policy={"window_hours": 6},
    )
    home.write("early.csv", EARLY)
    home.write("late.csv", [*LATE, LATE[0] | {"search_id": "out", "cohort": "OUT"}])
    home.run("--force")
    home.command("report", "--from", DAYS[1], "--to", DAYS[3])
    return home


def table(home, name):
    return pq.read_table(home.root / "reports" / "data" / f"{name}.parquet")


def rows(home, sql):
    with duckdb.connect(config={"file_search_path": str(home.root)}) as database:
        return database.sql(re.sub(r"@(\w+)", r"'reports/data/\1.parquet'", sql)).fetchall()


def test_columns_have_the_homes_own_names_and_plain_types(reported):
    def columns(name):
        return ", ".join(f"{field.name} {field.type}" for field in table(reported, name).schema)

    totals = "searches int64, conversion int64, revenue double, order double, clicks double"
    assert columns("daily") == (
        f"day date32[day], cohort string, ad_load int32, group string, platform string, {totals}"
    )
    assert columns("queries") == f"query string, cohort string, ad_load int32, {totals}"


def test_daily_has_every_kept_day_in_local_time_whatever_the_period(reported):
    counted = rows(reported, "select day, cohort, ad_load, sum(searches) from @daily group by all")

    logged = Counter((day_of(row), row["cohort"], row["ad_load"]) for row in EARLY + LATE)
    assert {row[:3]: row[3] for row in counted} == logged
    assert {day for day, _, _ in logged} == set(DAYS)


def test_the_periods_totals_are_the_reports(reported):
    totals = rows(
        reported,
        "select cohort, sum(revenue), sum(conversion) from @daily "
        f"where day between '{DAYS[1]}' and '{DAYS[3]}' group by all",
    )

    shares = {"C": 0.05, "LAAL": 0.9}
    assert len(totals) == 2
    for cohort, *own in totals:
        assert [total / shares[cohort] for total in own] == pytest.approx(
            [
                estimate["estimate"]
                for outcome in ("revenue", "conversion")
                for estimate in reported.estimates("full")
                if (estimate["analysis"], estimate["outcome"], estimate["term"])
                == ("ipw_total", outcome, cohort)
            ]
        )


def test_what_was_not_logged_throughout_is_null(reported):
    by_day = 'select sum("order") / sum(searches) from @daily group by day order by day'

    assert day_of(EARLY[0]) == DAYS[2]
    assert rows(reported, by_day) == [(None,), (None,), (None,), (2.5,), (2.5,)]
    assert rows(reported, "select distinct clicks, platform from @daily") == [(None, None)]
    assert rows(reported, 'select distinct "order", clicks from @queries') == [(None, None)]


def test_uncapped_revenue_is_known_only_once_capped_revenue_is_logged():
    assert Coverage(capped_from=492_400).logged_from(UNCAPPED_REVENUE) == 492_400


def test_only_what_thirty_users_share_is_named(reported):
    by_value = dict(rows(reported, 'select "group", sum(searches) from @daily group by all'))
    by_query = rows(reported, "select query, cohort, searches from @queries")

    assert by_value == {"pl": 2 * 359, "thirty": 30, "OTHER": 120, None: 2}
    in_period = sum(row["query"] == "maps" and day_of(row) in DAYS[1:4] for row in EARLY + LATE)
    assert by_query == [("maps", "C", in_period / 2), ("maps", "LAAL", in_period / 2)]


def test_estimates_are_those_of_the_report_less_any_of_one_persons_query(reported):
    written, reported_estimates = table(reported, "estimates"), reported.estimates("full")

    wanted = [own for own in reported_estimates if own["group"] not in ("ann", "scarce")]
    assert any(own["group"] == "ann" for own in reported_estimates)
    assert written.select(list(wanted[0])).to_pylist() == wanted
    about = "period_from, period_to, verdict_from, simulated, now() - reported_at < interval 1 hour"
    assert rows(reported, f"select distinct {about} from @estimates") == [
        (DAYS[1], DAYS[3], DAYS[1], False, True)
    ]


def test_the_query_in_the_docs_works(reported):
    sql = code_block("reference/exports.md", "sql", "daily.parquet")

    assert [row[-1] for row in rows(reported, sql)] == pytest.approx([100] * 10)


def test_a_report_in_another_folder_takes_its_data_along(reported, tmp_path):
    home = Deployment(shutil.copytree(reported.root, tmp_path / "home"))
    with (home.root / "elaal.yaml").open("a") as settings:
        settings.write("reports: {url: no bucket at all}")

    home.command("report", "--from", DAYS[3], "--out", tmp_path / "out")

    assert sorted(file.name for file in (tmp_path / "out").glob("*.parquet")) == FILES
    assert table(home, "estimates") == table(reported, "estimates")
    queries = pq.read_table(tmp_path / "out" / "queries.parquet").to_pylist()
    assert [row["order"] / row["searches"] for row in queries] == [2.5, 2.5]
