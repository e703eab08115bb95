"""A source's `select`: what it can do, and what it is kept from."""

import json

import duckdb
import pytest

from elaal.duck import sealed
from elaal.settings import SourceSettings
from elaal.settings.row_wise import require_row_wise
from tests.sources.support import take_in
from tests.support import search


def lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def test_it_filters_renames_and_scales_text_without_touching_ids(read):
    rows = [
        search("2048", uid="007", micros=micros, env=env)
        for micros, env in [(1_500_000, "live"), ("", "live"), (9, "test")]
    ]
    select = """select * replace (uid as user_id, micros / 1e6 as revenue, lower(query) as query)
        from rows where env = 'live' and ad_load > 0;"""
    intake = read(rows, select=select)
    assert (intake.totals, intake.reading.rows, intake.notes) == ((2, 0, 1.5), 2, "")
    assert intake.column("user_id") == ["007", "007"]


def test_it_unnests_a_search_into_its_listings(read):
    results = [{"app": "a", "ad": True, "paid": 2.5}, {"app": "b", "ad": False}]
    select = """select search_id, user_id, timestamp, query, cohort, position, conversion,
        hit.app as app_id, hit.ad as is_sponsored, hit.paid as revenue
        from rows, unnest(results) with ordinality as hits(hit, position)"""
    intake = read(lines(search(results=results)), select=select)
    assert sorted((r["position"], r["app_id"], r["revenue_micros"]) for r in intake.rows) == [
        (1, "a", 2_500000),
        (2, "b", 0),
    ]


@pytest.mark.parametrize("extra", [{}, {"order": {}}, {"order": {"id": 1}}])
def test_a_field_that_json_leaves_out_is_null_with_a_warning(read, extra):
    select = 'select * replace ("order".cents / 100 as revenue) from rows'
    intake = read(lines(search(revenue=5, **extra)), select=select)
    assert intake.totals == (1, 0, 0)
    assert "has no order.cents" in intake.notes


def test_it_sees_hive_folders_and_its_json_values_lose_their_quotes(read):
    select = "select * replace (detail::json -> 'q' as query) from rows where region = 'eu'"
    rows = [search(detail='{"q": "chess"}')]
    assert read(rows, "region=eu/a.csv", select=select).column("query") == ["chess"]
    assert read(rows, "region=us/a.csv", select=select).rows == []


def test_of_two_names_alike_the_computed_or_the_plainer_one_counts(read):
    content = lines(search("maps", revenue=2, Query="other"))
    intake = read(content, select="select *, revenue * 2 as revenue from rows")
    assert (intake.column("query"), intake.totals) == (["maps"], (1, 0, 4))


def test_records_nested_beyond_reason_reject_only_their_file(read):
    assert "cannot be read" in read('{"a":' * 2000 + "1" + "}" * 2000, select="from rows").refusal


def test_malformed_rows_are_still_quarantined(read):
    intake = read(lines(search()) + '{"search_id"\n', select="from rows", max_bad_share=0.5)
    assert (len(intake.rows), intake.reading.rows, intake.reading.quarantined) == (1, 2, 1)


def test_a_select_that_fails_rejects_the_file_and_shows_no_value(read):
    assert '"qeury"' in read([search()], select="select qeury from rows").refusal
    refusal = read([search(user_id="alice")], select="select user_id::int from rows").refusal
    assert "try_cast" in refusal
    assert "alice" not in refusal


ROW_WISE = [
    "with live as (select * from rows where not is_test) select * from live order by 1",
    "select (select max(p.v) from unnest(params) t(p) where p.k = 'q' limit 1) from rows",
    "select list_sum(prices), list_aggregate(prices, 'max'), ts - interval 1 hour from rows",
    "select * from rows left join (values ('EUR', 1.1)) rates(currency, rate) using (currency)",
    "select a from rows where x in (select 1) union all select b from rows",
    "unpivot rows on click_cost, install_fee",
]
ACROSS_ROWS = [
    "select count(*) from rows",
    "select geomean(revenue) from rows",
    "select search_id from rows group by all",
    "select a from (select a from rows group by a)",
    "select distinct * from rows",
    "select * from rows limit 5",
    "select * from rows using sample 5",
    "select row_number() over () from rows",
    "select * from rows a join rows b using (search_id)",
    "select * from rows right join (select 1 as x) using (x)",
    "select * from rows where revenue > (select avg(revenue) from rows)",
    "with top as (from rows) select * from rows where x in (select x from top)",
    "from rows union from rows",
    "from rows union all select 1",
    "pivot rows on kind in ('a') using sum(revenue)",
]
OTHERWISE_REFUSED = {
    "select random() from rows": "run to run",
    "select * from rows where ts < current_timestamp": "run to run",
    "select now() from rows": "run to run",
    "select 1": "must select from `rows`",
    "from rows; from rows": "one SELECT",
    "delete from rows": "one SELECT",
    "select from where": "syntax error",
    "from query('select count(*) from rows')": "only `rows`",
}


@pytest.mark.parametrize("sql", ROW_WISE)
def test_what_stays_within_a_row_is_allowed(sql):
    assert SourceSettings(url="logs", select=sql).select == sql


@pytest.mark.parametrize(
    ("sql", "cause"),
    [*((sql, "each row by itself") for sql in ACROSS_ROWS), *OTHERWISE_REFUSED.items()],
)
def test_anything_else_is_refused_with_the_settings(sql, cause):
    with pytest.raises(ValueError, match=cause):
        SourceSettings(url="logs", select=sql)


@pytest.mark.parametrize("form", ["from rows, read_csv('{}')", "from rows, '{}'"])
def test_no_file_is_in_reach_even_past_the_settings(read, tmp_path, form):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    sql = form.format(tmp_path / "other.csv")
    with pytest.raises(ValueError, match="no file"):
        require_row_wise(sql)
    assert "select fails" in read([search()], select=sql).refusal


def test_the_seal_cannot_be_lifted():
    with sealed() as database, pytest.raises(duckdb.Error, match="locked"):
        database.execute("set enable_external_access = true")


@pytest.mark.parametrize(
    "condition",
    ["revenue != 0", "not 0 = rows.revenue", "revenue not in (0, 1)", "nullif(revenue, 0) > 0"],
)
def test_a_fraction_in_text_is_not_rounded_for_a_comparison(read, condition):
    rows = [search(revenue=revenue) for revenue in (0, 0.4, 1.2)]
    intake = read(rows, select=f"select * from rows where {condition}")
    assert intake.column("revenue_micros") == [400_000, 1_200_000]


def test_files_of_other_events_get_a_warning_only_while_the_select_has_kept_nothing(home):
    select = "select * from rows where event = 'search'"
    home.configure(sources={"searches": {"url": "logs", "select": select}})
    home.write("1.csv", [search(event="Search")])
    assert take_in(home).record.warning_codes == ["source_empty"]
    for number, event in enumerate(["search", "login"], start=2):
        home.write(f"{number}.csv", [search(event=event)])
        assert take_in(home).warnings == ""


def test_a_file_of_any_format_needs_only_one_alternative_of_a_coalesce(read):
    select = "select *, coalesce(cost::double, price::double) as revenue from rows"
    for content in (lines(search(price=2)), [search(price=2)]):
        intake = read(content, select=select)
        assert (intake.totals, intake.notes) == ((1, 0, 2), "")
    assert "has no cost, price in its records" in read(lines(search()), select=select).notes
    assert "select fails on it" in read([search()], select=select).refusal


def test_a_lambdas_parameter_is_not_taken_for_a_field_that_json_left_out(read):
    amounts = "[list_any_value(p.paid->>'$.*')::double for p in ads if p.kind = 'click']"
    select = f"select *, list_sum({amounts}) as revenue from rows where is_test is null"
    ads = [{"kind": "click", "paid": {"usd": 2}}]
    intake = read(lines(search(ads=ads)), select=select)
    assert intake.totals == (1, 0, 2)
    assert "has no is_test in" in intake.notes
