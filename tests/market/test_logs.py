from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml

from elaal.hours import hour_of
from elaal.market import Delay, LogLayout, MarketShape, demo, write_brands, write_logs
from elaal.market.names import recurring_names
from elaal.market.truth import Market
from elaal.settings import Settings
from elaal_client.rules import Rule
from tests.serving.support import make_table
from tests.support import T

START = hour_of(T)
SHAPE = MarketShape(seed=3, searches_per_hour=2000, recurring_queries=300)
SETTINGS = Settings(policy={"window_hours": 5})
DAY = range(START, START + 24)


def rows_of(written):
    rows = pd.concat(map(pd.read_parquet, written.files), ignore_index=True)
    assert len(rows) == written.rows
    return rows


def searches_of(written):
    """A late install replaces the row that was sent before it."""
    rows = rows_of(written).sort_values("conversion").drop_duplicates("search_id", keep="last")
    rows["hour"] = rows["timestamp"].map(hour_of)
    return rows.set_index("search_id").sort_index()


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    layout = LogLayout(hours_per_file=1)
    return write_logs(tmp_path_factory.mktemp("logs"), SETTINGS, DAY, SHAPE, layout)


@pytest.fixture(scope="module")
def searches(day):
    return searches_of(day)


def test_users_return_and_are_in_the_cohort_that_serving_gives_them(searches):
    assignment = SETTINGS.cohorts.assignment()
    served = [assignment.cohort_of(user) for user in searches["user_id"]]
    assert [cohort.name for cohort in served] == searches["cohort"].tolist()
    loads = zip(served, searches["ad_load"], strict=True)
    assert all(cohort.ad_load in (None, load) for cohort, load in loads)
    assert (searches.groupby("user_id")["hour"].nunique() > 1).sum() > 100


def test_outcomes_follow_the_true_rates(searches):
    market = Market(SHAPE)
    row = pd.Index(recurring_names()[:300].to_pylist()).get_indexer(searches["query"])
    cells = (searches["hour"] - START, row, searches["ad_load"] - 1)
    for logged, rate in {
        "conversion": "conversion",
        "ad_conversion": "paid",
        "revenue": "revenue",
    }.items():
        truth = np.array([getattr(market.rates(hour), rate) for hour in DAY])[cells]
        errors = searches[logged] - truth
        assert abs(errors.mean()) < 3.5 * errors.sem()
        assert errors.var() < searches[logged].var()


def test_the_adaptive_cohort_is_served_by_the_papers_rule(searches):
    hour = START + 20
    window = searches[searches["hour"].between(hour - 5, hour - 1)]
    reward = window["conversion"] + 0.01 * window["revenue"]
    means = reward.groupby([window["query"], window["ad_load"]]).mean().unstack(fill_value=0)
    table = (means - 0.001 * means.columns).idxmax(axis=1)[window["query"].value_counts() >= 100]
    adaptive = searches[(searches["hour"] == hour) & (searches["cohort"] == "LAAL")]
    assert table.nunique() > 2
    assert (adaptive["query"].map(table).fillna(4) == adaptive["ad_load"]).all()


def test_some_installs_arrive_in_a_later_file(day):
    first, later = pd.read_parquet(day.files[0]), pd.concat(map(pd.read_parquet, day.files[1:]))
    resent = first.merge(later, on="search_id", suffixes=("", "_later"))
    assert len(resent) > 10
    assert (resent["conversion"] == 0).all()
    assert (resent["conversion_later"] == 1).all()


def test_listings_add_up_to_the_same_searches(searches, tmp_path):
    rows = rows_of(write_logs(tmp_path, SETTINGS, DAY, SHAPE, LogLayout("listing")))
    listings = rows.sort_values("conversion").drop_duplicates(
        ["search_id", "position"], keep="last"
    )
    totals = listings.groupby("search_id")[["conversion", "revenue", "is_sponsored"]].sum()
    assert (totals[["conversion", "revenue"]] == searches[["conversion", "revenue"]]).all(axis=None)
    assert len(listings) / len(searches) == pytest.approx(1.3e6 / 147e3, abs=0.1)
    assert (totals["is_sponsored"] <= searches["ad_load"]).all()
    assert (totals["is_sponsored"] < searches["ad_load"]).any()
    write_brands(tmp_path / "brands.csv", SHAPE)
    own_ads = listings[listings["is_sponsored"]].merge(pd.read_csv(tmp_path / "brands.csv"))
    assert set(own_ads["search_id"]) == set(searches.index[searches["brand_on"]]) != set()


def test_an_hour_is_the_same_whenever_it_is_written(tmp_path):
    table = make_table(ad_loads={"maps": 2})
    whole = searches_of(
        demo.DEMOS["paper"].extend(tmp_path / "a", SETTINGS, range(START, START + 3), table)
    )
    last = searches_of(
        demo.DEMOS["paper"].extend(tmp_path / "b", SETTINGS, range(START + 2, START + 3), table)
    )
    pd.testing.assert_frame_equal(whole[whole["hour"] == START + 2], last)
    adaptive = last[last["cohort"] == "LAAL"]
    assert (adaptive["ad_load"] == np.where(adaptive["query"] == "maps", 2, 4)).all()


def test_a_first_phase_has_static_cohorts_alone(tmp_path):
    shares = dict(SETTINGS.cohorts.shares, LAAL=0)
    settings = Settings(cohorts={"earlier_shares": [{"until": date(2026, 3, 5), "shares": shares}]})
    searches = searches_of(write_logs(tmp_path, settings, range(START - 1, START + 1), SHAPE))
    before, after = (hour["cohort"] for _, hour in searches.groupby("hour"))
    assert set(before) - set(after) == {"OUT"}
    assert set(after) - set(before) == {"LAAL"}


def test_csv_holds_the_same_rows(tmp_path):
    hours = range(START, START + 2)
    (file,) = write_logs(tmp_path, SETTINGS, hours, SHAPE, LogLayout(file_format="csv")).files
    from_csv = pd.read_csv(file, parse_dates=["timestamp"])
    from_parquet = rows_of(write_logs(tmp_path, SETTINGS, hours, SHAPE))
    pd.testing.assert_frame_equal(from_csv, from_parquet, check_dtype=False)


def test_with_a_delay_the_same_installs_are_events_of_their_own(tmp_path):
    def write(name, **layout):
        return write_logs(tmp_path / name, SETTINGS, DAY, SHAPE, LogLayout(**layout), ad_loads={})

    joined = searches_of(write("joined"))
    searches, installs = map(pd.read_parquet, write("apart", delay=Delay(2, 8)).files)
    assert not {"conversion", "revenue", "ad_conversion"} & set(searches)
    assert sorted(searches["search_id"]) == list(joined.index)
    assert installs["timestamp"].max() < T + pd.Timedelta(days=1)

    settled = joined.query(f"conversion == 1 and hour < {START + 16}")
    installs = installs.set_index("search_id").loc[settled.index]
    assert installs["revenue"].equals(settled["revenue"])
    waits = (installs["timestamp"] - settled["timestamp"]) / pd.Timedelta(hours=1)
    assert waits.median() == pytest.approx(2, rel=0.03)
    assert 0 < waits.min() < 7.9 < waits.max() <= 8


def test_rules_bind_every_cohort_and_a_challenger_has_its_own_loads(tmp_path):
    hold_out = {"share": 0.45, "policy": {"name": "fixed", "default_ad_load": 2}}
    settings = Settings.model_validate({"cohorts": {"challenger": hold_out}})
    rules = [Rule("maps", "word", None, 0), Rule("vpn", "exact", 9, None)]
    shape = MarketShape(searches_per_hour=3000, recurring_queries=200)
    (file,) = write_logs(tmp_path, settings, range(3), shape, rules=rules).files
    rows = pd.read_parquet(file)
    is_banned, is_raised = rows["query"].str.contains(r"\bmaps\b"), rows["query"] == "vpn"
    assert rows[is_banned]["query"].nunique() > 5
    assert set(rows[is_banned]["ad_load"]) == set(rows[is_banned]["revenue"]) == {0}
    assert set(rows[is_raised]["ad_load"]) == {9}
    free = rows[~is_banned & ~is_raised].groupby("cohort")["ad_load"].agg(set)
    assert (free["C"], free["NEW"]) == ({1}, {2})
    assert {4} < free["LAAL"]


def test_a_demo_that_goes_on_loses_no_install_between_its_runs(tmp_path):
    settings = Settings(**yaml.safe_load(demo.SETTINGS), logs={"attribution_hours": 3})

    def installs(name, *spans):
        for span in spans:
            demo.DEMOS["paper"].extend(tmp_path / name, settings, span, None)
        files = (tmp_path / name).glob("simulated-outcomes-*")
        return sorted(event for file in files for event in pd.read_parquet(file)["event_id"])

    whole = installs("a", range(START, START + 2))
    assert whole == installs("b", range(START, START + 1), range(START + 1, START + 2))
    assert len(whole) == len(set(whole)) > 1000
