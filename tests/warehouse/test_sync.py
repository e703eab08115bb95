"""Which hours a sync replaces, and that the history is always that of a rebuild."""

import shutil
from datetime import timedelta
from random import Random

import pytest

from elaal.hours import hour_of
from elaal.settings import LogSettings
from elaal.state.databases import CACHE
from elaal.warehouse.manifest import Manifest
from elaal.warehouse.stages import OUTCOMES, TOTALS
from elaal.warehouse.staleness import Staleness
from tests.shipper import OutcomeShipper, Shipper
from tests.support import Deployment, T, history, query, replaced_hours, search, stored_files

END = hour_of(T)
CHANGES_OF_SETTINGS = [
    ("logs", "timezone", "Asia/Tokyo"),
    ("logs", "max_bad_share", 0.5),
    ("logs", "search_span_hours", 1),
    ("logs", "attribution_hours", 2),
    ("logs", "max_searches_per_user_hour", 1),
    ("policy", "max_revenue", 5),
    ("policy", "window_hours", 9),
    ("sections", "queries", {"fold": ["punctuation"]}),
]


def test_a_late_outcome_replaces_its_searchs_totals_and_rereads_no_listing(home):
    home.configure(sources={"orders": {"url": "logs/orders*.csv", "holds": "outcomes"}})
    searches = [search(hours_ago=hours) for hours in range(1, 9)]

    def order(search):
        at = (T - timedelta(minutes=30)).isoformat()
        return {"search_id": search["search_id"], "timestamp": at, "revenue": 3}

    home.write("log.csv", searches)
    home.write("orders.csv", [order(searches[2])])
    home.run()
    before = stored_files(home)
    home.write("orders-late.csv", [order(searches[5])])
    home.run("--force")

    assert replaced_hours(home, before, "int_searches") == []
    assert replaced_hours(home, before, "fct_searches") == [END - 6]
    assert query(home, "select sum(revenue) from fct_searches") == [(6,)]


def test_totals_built_while_outcomes_were_lost_are_built_again(home):
    home.configure(sources={"orders": {"url": "logs/orders.csv", "holds": "outcomes"}})
    home.write("log.csv", [row := search()])
    home.write("orders.csv", [{"search_id": row["search_id"], "timestamp": T, "revenue": 3}])
    home.run()
    with CACHE.open(home.root / "state") as cache:
        manifest = Manifest(cache)
        with_outcomes = Staleness(manifest, LogSettings()).fingerprints(TOTALS)
        manifest.invalidate(OUTCOMES.name, [END])
        without = Staleness(manifest, LogSettings()).fingerprints(TOTALS)
    assert with_outcomes[END - 1] != without[END - 1]


def test_a_copied_home_reads_only_its_own_files(published, tmp_path):
    copy = Deployment(shutil.copytree(published.root, tmp_path / "it's [a] copy"))
    before = stored_files(copy)
    shutil.rmtree(published.root)
    assert copy.run().json["outcome"] == "unchanged"
    assert stored_files(copy) == before


def copy_without(home, target, *names):
    return Deployment(shutil.copytree(home.root, target, ignore=shutil.ignore_patterns(*names)))


@pytest.mark.system
@pytest.mark.parametrize(("seed", "keeps_every_file"), [(1, True), (2, False)])
def test_any_sequence_of_files_and_settings_equals_a_rebuild(
    experiment, tmp_path, seed, keeps_every_file
):
    random, home = Random(seed), experiment.home
    shipper = Shipper(experiment, random)
    for hours_ago in (0, 5, 30):
        shipper.late_file(None, hours_ago)
    outcomes = OutcomeShipper(shipper)
    outcomes.begin()
    events = [shipper.late_file, shipper.resend, shipper.late_installs, shipper.earlier_first_row]
    events += [shipper.exclusion, outcomes.late, outcomes.early, outcomes.restated]
    if not keeps_every_file:
        events += [shipper.correction, shipper.reused_name, shipper.restarted_ids]
        events += [shipper.deletion, shipper.forget, outcomes.forget]
    random.shuffle(events)
    changes = random.sample(CHANGES_OF_SETTINGS, 3)

    for turn in range(6):
        untouched = list(shipper.content)
        for event in events[turn::6]:
            event(untouched)
        # A setting is changed, then the files change under it, and then it is put back.
        section, key, value = changes[turn // 3]
        values = getattr(experiment, section)
        if turn % 3 == 0:
            former = values.copy()
            values[key] = value
        elif turn == 2:
            values.pop(key)
            values |= {key: former[key]} if key in former else {}
        experiment.configure()
        home.run("--force")
        if turn in (1, 5):
            rebuilt = copy_without(home, tmp_path / f"rebuilt {turn}", "warehouse")
            rebuilt.run("--force")
            assert (history(rebuilt), rebuilt.live["version"]) == (
                history(home),
                home.live["version"],
            )

    if keeps_every_file:
        fresh = copy_without(home, tmp_path / "fresh", "state", "exports")
        fresh.run("--force")
        assert (history(fresh), fresh.live["version"]) == (history(home), home.live["version"])
