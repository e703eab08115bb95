"""One source of several falls silent: the warning, the alert, the status and the reports."""

import json
import shutil
from datetime import timedelta

import duckdb
import pyarrow as pa
import pytest
from deltalake import write_deltalake

from elaal import hours
from elaal.console.steps import answer
from elaal.console.tab.overview import overview
from elaal.home import Home
from elaal.intake.lake.files import Lake
from elaal.intake.lake.unread import Unread, note_unread
from elaal.jobs.analysis.history import snapshot_of_history
from elaal.jobs.analysis.set_aside import notes_on
from elaal.jobs.freshness import check_freshness, gaps_in
from tests.sources.support import take_in
from tests.support import Deployment, T, as_csv, search

NOW = hours.hour_of(T)
SOURCES = {"app": {"url": "app"}, "orders": {"url": "orders", "holds": "outcomes"}}


def at(hour):
    return T + timedelta(hours=hour)


def searches(span, an_hour=4):
    return [search(hours_ago=-hour - 0.5) for hour in span for _ in range(an_hour)]


def orders(span):
    return [
        {"search_id": row["search_id"], "timestamp": row["timestamp"], "conversion": 1}
        for row in searches(span)
    ]


def send(home, source, span):
    """Sends these hours from T on, the last two in files of their own as an hourly source does."""
    (folder := home.root / source).mkdir(exist_ok=True)
    for part in filter(None, (span[:-2], span[-2:-1], span[-1:])):
        rows = orders(part) if source == "orders" else searches(part)
        (folder / f"{part.start} to {part.stop}.csv").write_text(as_csv(rows))


def silent(home, hour, expect=0):
    record, place = take_in(home, expect).record, Home(home.root)
    return [w.subject for w in check_freshness(place, place.settings(), record, NOW + hour)]


def gaps(home, first, stop):
    place = Home(home.root)
    return gaps_in(place, place.settings(), range(NOW + first, NOW + stop))


def listed(home):
    return {own.pop("name"): own for own in home.command("status", "--json").json["sources"]}


@pytest.fixture(scope="module")
def _fed_once(_published_once, tmp_path_factory):
    home = Deployment(
        shutil.copytree(_published_once.root, tmp_path_factory.mktemp("fed") / "home")
    )
    home.configure(sources=SOURCES)
    for source in ("logs", *SOURCES):
        send(home, source, range(-72, 2))
    assert silent(home, 2) == []
    return home


@pytest.fixture
def fed(_fed_once, tmp_path):
    """A home that first published at T, whose three sources have all sent the hours to T + 2."""
    return Deployment(shutil.copytree(_fed_once.root, tmp_path / "home"))


def test_the_run_and_the_dag_alert_and_the_report_notes_the_gap_until_it_is_filled(
    fed, webhook, monkeypatch
):
    sources = SOURCES | {"orders": SOURCES["orders"] | {"ended": True}}
    gates = {"max_shift": 10, "max_feed_change": None}
    fed.configure(sources=sources, alerts={"webhook_url": webhook.url}, publish=gates)
    send(fed, "logs", range(2, 98))
    (fed.root / "app" / "empty.csv").write_text(as_csv(searches([2])).splitlines()[0])
    (fed.root / "app" / "old.csv").write_text(as_csv(searches([-5])))

    run = fed.run(as_of=at(98)).json
    assert run["outcome"] == "published"
    assert run["warning_codes"].count("source_silent") == 1
    assert "no_outcomes" not in run["warning_codes"]
    assert "The source app has fallen silent" in json.dumps(webhook.received)
    note = "the source app, which was silent from 2026-03-05 02:00 to 2026-03-09 02:00 UTC"
    assert note in (fed.root / "reports/hourly/latest/index.html").read_text()
    status = "app: newest row at 2026-03-05T01:30:00Z; silent since 2026-03-05T02:00:00Z\n"
    assert status in fed.command("status").out
    assert [own.name for own in overview(Home(fed.root)).sources if own.is_silent] == ["app"]
    metrics = (fed.root / "reports" / "metrics.prom").read_text()
    assert 'elaal_source_silent{source="app"} 1.0' in metrics
    assert 'elaal_source_newest_row_timestamp_seconds{source="app"} 1.7726742e+09' in metrics

    send(fed, "app", range(98, 99))
    webhook.received.clear()
    monkeypatch.setenv("ELAAL_HOME", str(fed.root))
    task = {"dag_id": "elaal_hourly", "run_id": "r", "log_url": None}
    answer(task | {"task_id": "ingest"})
    answer(task | {"task_id": "build"}, {"as_of": None, "due": at(99).isoformat()})
    assert "Recovered from this: [source_silent] The source app" in json.dumps(webhook.received)
    place = Home(fed.root)
    with snapshot_of_history(place, place.settings(), "report") as warehouse:
        assert note in notes_on(range(NOW, NOW + 120), place, warehouse, place.settings())[-1]

    send(fed, "app", range(2, 98))
    take_in(fed)
    assert gaps(fed, 0, 99) == ([], ())


def test_missing_outcomes_cast_doubt_until_their_hours_are_excluded(fed):
    for source in ("logs", "app"):
        send(fed, source, range(2, 12))
    assert silent(fed, 5) == []
    assert silent(fed, 6) == ["orders"]
    (doubt,) = gaps(fed, -28, 12).validity_warnings
    assert doubt.startswith("About 25% of these hours' outcomes are missing")
    assert (len(gaps(fed, -72, 3).notes), gaps(fed, -72, 3).validity_warnings) == (1, ())

    fed.configure(sources=SOURCES, logs={"exclude": [{"from": at(2), "to": at(12)}]})
    assert gaps(fed, -28, 12) == ([], ())


def test_ended_stops_the_warning_and_has_no_file_read_again(fed):
    send(fed, "orders", range(2, 12))
    assert silent(fed, 12) == ["logs/", "app"]
    fed.configure(sources=SOURCES | {"app": {"url": "app", "ended": True}}, logs={"ended": True})
    assert take_in(fed).files == []
    assert (silent(fed, 12), gaps(fed, 0, 12).notes) == ([], [])
    assert listed(fed)["logs/"] == {
        "holds": "searches",
        "newest_row_at": "2026-03-05T01:30:00Z",
        "silent_since": None,
        "ended": True,
    }


def test_an_unreadable_source_gets_no_second_warning_and_no_false_recovery(fed):
    for source in ("logs", "orders"):
        send(fed, source, range(2, 12))
    unreadable = SOURCES | {"app": {"url": "${NOT_SET}"}}
    fed.configure(sources=unreadable)
    assert (silent(fed, 10, expect=2), len(gaps(fed, 0, 10).notes)) == ([], 1)
    fed.configure(sources=SOURCES)
    assert silent(fed, 11) == ["app"]
    fed.configure(sources=unreadable)
    assert silent(fed, 12, expect=2) == ["app"]


def test_an_earlier_release_s_home_finds_a_silent_table_and_database_but_no_history(published):
    write_deltalake(published.root / "delta", pa.Table.from_pylist(searches(range(-72, 2))))
    with duckdb.connect(published.root / "db.duckdb") as database:
        database.from_arrow(pa.Table.from_pylist(orders(range(-72, 2)))).create("orders")
    send(published, "logs", range(-72, 98))
    send(published, "before", range(-72, 0))
    of_database = {"url": "duckdb:///db.duckdb", "table": "orders", "holds": "outcomes"}
    sources = {"before": {"url": "before"}, "delta": {"url": "delta"}, "db": of_database}
    published.configure(sources=sources)
    take_in(published)
    published.change_catalog("delete from documents where name = 'freshness'")
    published.change_catalog("delete from served")

    assert listed(published)["db"]["newest_row_at"] == "2026-03-05T01:30:00Z"
    assert silent(published, 98) == ["delta", "db"]


def test_the_only_source_of_searches_is_left_to_the_gate(published):
    published.configure(sources={"orders": SOURCES["orders"]})
    send(published, "logs", range(-72, 2))
    send(published, "orders", range(-72, 98))
    assert (silent(published, 2), silent(published, 98)) == ([], [])


def test_hours_that_the_backfill_has_yet_to_read_are_no_gap(fed):
    send(fed, "app", range(50, 53))
    take_in(fed)
    assert len(gaps(fed, 0, 53).notes) == 1
    note_unread(Lake(fed.root / "state"), {"app": Unread(48, NOW + 2, NOW + 49)})
    assert gaps(fed, 0, 53).notes == []


def test_the_status_passes_over_a_row_ahead_of_the_clock_and_outlasts_a_lost_file(home, set_clock):
    set_clock(T)
    home.write("a.csv", [search(hours_ago=5.5), search(hours_ago=-20)])
    take_in(home)
    assert listed(home)["logs/"]["newest_row_at"] == "2026-03-04T18:30:00Z"
    home.batches[0].unlink()
    assert listed(home)["logs/"]["newest_row_at"] == "2026-03-04T18:00:00Z"


def test_outcomes_whose_searches_are_missing_name_the_silent_source(fed):
    send(fed, "logs", range(2, 12))
    send(fed, "orders", range(2, 12))

    run = fed.run("--force", as_of=at(12)).json

    warning = run["warnings"][run["warning_codes"].index("unmatched_outcomes")]
    assert warning.index("because the source app is silent") < warning.index("clocks")
