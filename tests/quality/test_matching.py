"""Why outcomes miss their searches. Each remedy is applied as the warning words it."""

import re
from datetime import timedelta
from hashlib import md5
from uuid import UUID
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import yaml

from elaal.quality.matching.clocks import clock_warning
from elaal.quality.matching.sources import OutcomeSource
from elaal.quality.matching.spellings import spelling_warning
from elaal.settings import Settings
from tests.support import Deployment, T, query, search

LOS_ANGELES, TOKYO = ZoneInfo("America/Los_Angeles"), ZoneInfo("Asia/Tokyo")


def uuid(text):
    return str(UUID(md5(text.encode()).hexdigest()))


def at(row, minutes=20):
    return T - timedelta(hours=row["hours_ago"], minutes=-minutes)


def searches(name, spell=uuid, hours_ago=20, count=6):
    """Searches whose query is the name of the source that will bring their outcomes."""
    return [
        search(
            name, hours_ago=hours_ago, search_id=spell(f"{name}{n}"), user_id=uuid(f"u{name}{n}")
        )
        | {"hours_ago": hours_ago}
        for n in range(count)
    ]


def outcomes(rows, spell=str, stamp=at, by="search_id"):
    return [{by: spell(row[by]), "timestamp": str(stamp(row))} for row in rows]


def wall_clock(zone):
    return lambda row: at(row).astimezone(zone).replace(tzinfo=None)


def false_utc(zone):
    return lambda row: wall_clock(zone)(row).replace(tzinfo=T.tzinfo)


def number(text):
    return str(int(md5(text.encode()).hexdigest()[:5], 16))


def padded(text):
    return number(text).zfill(9)


# Each source's fault: how its searches spell ids, how its outcomes are written, and its settings.
FAULTS = {
    "upper": (uuid, {"spell": lambda id: id.upper() if id < "8" else id}, {}),
    "bare": (uuid, {"spell": lambda id: id.replace("-", "").upper()}, {}),
    "braced": (lambda text: "{" + uuid(text).upper() + "}", {"spell": lambda id: id[1:-1]}, {}),
    "spaced": (uuid, {"spell": lambda id: f"\u200b{id[:9]} {id[9:]}"}, {}),
    "zeros": (number, {"spell": lambda id: id.zfill(9)}, {}),
    "unpadded": (padded, {"spell": int}, {}),
    "users": (uuid, {"spell": str.upper, "by": "user_id"}, {}),
    "epoch": (
        uuid,
        {"stamp": lambda row: int(false_utc(LOS_ANGELES)(row).timestamp())},
        {"timezone": "America/Los_Angeles"},
    ),
    "zulu": (uuid, {"stamp": false_utc(ZoneInfo("America/Chicago"))}, {}),
    "naive": (uuid, {"stamp": wall_clock(LOS_ANGELES), "by": "user_id"}, {}),
    "east": (uuid, {"stamp": false_utc(TOKYO)}, {}),
    "utc": (uuid, {"stamp": wall_clock(T.tzinfo)}, {"timezone": "Asia/Tokyo"}),
}
COLLIDING = ("app", "web", "restarting")


def remedy(warning):
    """The settings that a warning shows first."""
    if "\n" in warning:
        return yaml.safe_load(warning.partition("\n")[2])
    first = warning.partition("If it is the searches")[0]
    return yaml.safe_load("\n".join(re.findall("`(.*?)`", first)))


def of_source(record, name):
    return [warning for warning in record["warnings"] if re.search(f"source {name}\\b", warning)]


def deliver_collisions(home):
    app, web, restarting = (searches(name, count=4) for name in COLLIDING)
    for name, rows, minutes in (("app", app, 20), ("web", web, 90)):
        events = enumerate(outcomes(rows, stamp=lambda row, minutes=minutes: at(row, minutes)))
        home.write(f"{name}/1.csv", [event | {"event_id": n} for n, event in events])
    for file, rows in enumerate((restarting[:2], restarting[2:])):
        events = enumerate(outcomes(rows))
        home.write(f"restarting/{file}.csv", [row | {"event_id": f"r{n}"} for n, row in events])
    return [*app, *web, *restarting]


def deliver_harmless(home):
    """Corrections, a resend, orders without a search, and outcomes that wait for theirs."""
    rows = searches("fine", spell=lambda text: f"1-1{text[-1]}", hours_ago=2)
    events = [row | {"event_id": f"f{n}"} for n, row in enumerate(outcomes(rows[:4]))]
    later = {"search_id": rows[4]["search_id"], "updated_at": T.isoformat()}
    home.write("fine/1.csv", events)
    home.write("fine/resent.csv", events)
    home.write("fine/moved.csv", [events[0] | later | {"timestamp": str(at(rows[0], 70))}])
    home.write("fine/waiting.csv", outcomes(searches("later", lambda t: f"11-{t[-1]}", 1, 9)))
    home.write("fine/guests.csv", outcomes(searches("guests", hours_ago=3), by="user_id"))
    return rows


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The records of a run with every fault, and of one after the remedies."""
    home = Deployment(tmp_path_factory.mktemp("matching"))
    names = [*FAULTS, *COLLIDING, "fine", "renamed"]
    sources = {name: {"url": f"logs/{name}", "holds": "outcomes"} for name in names}
    rows = [*deliver_collisions(home), *deliver_harmless(home)]
    for name, (spell, written, settings) in FAULTS.items():
        rows += (own := searches(name, spell))
        home.write(f"{name}/1.csv", outcomes(own, **written))
        sources[name] |= settings
    earlier, since = searches("old", count=80), searches("new", hours_ago=4)
    renamed = [*outcomes(earlier), *outcomes(since, spell=lambda id: f"search:{id}")]
    home.write("renamed/1.csv", renamed)
    home.write("searches.csv", [*rows, *earlier, *since])
    reused = search("weather", search_id="again", user_id="ann", hours_ago=3)
    home.write("first.csv", [reused | {"query": "maps", "timestamp": str(T - timedelta(hours=4))}])
    home.write("second.csv", [reused])
    home.configure(sources=sources, logs={"attribution_hours": 4})
    before = home.run("--force").json

    for name in [*FAULTS, *COLLIDING]:
        for warning in of_source(before, name)[:1]:
            sources[name] |= remedy(warning)
    (disputed,) = (warning for warning in before["warnings"] if "or queries share" in warning)
    select = re.findall("`(.*?)`", disputed)[0]
    sources |= {name: {"url": f"logs/{name}.csv", "select": select} for name in ("first", "second")}
    home.configure(sources=sources, logs={"attribution_hours": 4})
    return before, home.run("--force").json, home


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("upper", "spell their search_id differently, in letter case."),
        ("bare", "in letter case and hyphens."),
        ("braced", "in braces or quotes."),
        ("spaced", "in white space."),
        ("zeros", "in leading zeros."),
        ("unpadded", "in leading zeros."),
        ("users", "spell their user_id differently"),
        ("epoch", "8 hours behind"),
        ("zulu", "6 hours behind"),
        ("naive", "8 hours behind"),
        ("east", "begin only 9 hours after"),
        ("utc", "9 hours behind"),
        ("web", "an event_id that another source gives"),
        ("restarting", "If the ids restart"),
    ],
)
def test_the_cause_is_named_and_its_remedy_credits_every_outcome(runs, name, cause):
    before, after, home = runs
    assert cause in of_source(before, name)[0]
    assert not of_source(after, name)
    credited = f"select min(conversions), max(conversions) from fct_searches where query = '{name}'"
    assert query(home, credited) == [(1, 1)]


def test_corrections_and_outcomes_that_wait_raise_nothing(runs):
    assert not of_source(runs[0], "fine")


def test_one_source_of_several_is_named_when_its_ids_stop_matching(runs):
    (warning,) = of_source(runs[0], "renamed")
    assert warning.startswith("Since 2026-03-04T20:00")


def test_an_id_that_another_file_uses_for_a_new_query_is_told_and_can_be_split(runs):
    before, after, home = runs
    assert "disputed_searches" in before["warning_codes"]
    assert "disputed_searches" not in after["warning_codes"]
    assert query(home, "select count(*) from fct_searches where user_id = 'ann'") == [(2,)]


def sample(delays, by_user=False, ids=None, happened=T):
    """Rows of `fct_sampled_matches`, for outcomes with one search each and delays in minutes."""
    own, found = zip(*(ids or [(str(n), str(n)) for n in range(len(delays))]), strict=True)
    frame = pd.DataFrame({"id": own, "found_id": found, "found_delay_minutes": delays})
    is_matched = (frame["id"] == frame["found_id"]) & (frame["found_delay_minutes"] >= -5)
    return frame.assign(
        outcome=frame.index,
        is_by_user=by_user,
        happened_minute=int(happened.timestamp()) // 60,
        delay_minutes=frame["found_delay_minutes"].where(is_matched),
    )


def orders(**own):
    sources = {"orders": {"url": "orders", "holds": "outcomes"} | own}
    return OutcomeSource.named("", Settings.model_validate({"sources": sources}))


@pytest.mark.parametrize(
    ("error", "happened", "settings", "shown"),
    [
        (330, T, {}, "5.5 hours after .* `timezone: Asia/Kolkata` and `force_timezone: true`"),
        (60, T, {}, "1 hour after .* `timezone: Europe/Berlin`"),
        (-420, T, {}, "7 hours behind .* `timezone: America/Denver`"),
        (-420, T.replace(month=7), {}, "7 hours behind .* `timezone: America/Los_Angeles`"),
        (60, T, {"timezone": "Europe/Berlin", "force_timezone": True}, "Europe/Athens"),
    ],
)
def test_the_zone_that_is_shown_has_the_offset_on_that_day(error, happened, settings, shown):
    delays = [error + n * n // 9 for n in range(40)]
    now = happened - timedelta(hours=1)
    assert re.search(
        shown, clock_warning(sample(delays, happened=happened), orders(**settings), now)
    )


@pytest.mark.parametrize(
    ("delays", "by_user"),
    [
        ([180] * 40, False),
        ([*range(180, 900, 9)], False),
        ([*range(60, 180)], False),
        ([-6, -7, -8, 3], False),
        ([-700, -300, -90, *range(100)], False),
        ([-30] * 25 + [10] * 20, True),
    ],
    ids=[
        "on a timer",
        "slow",
        "an hour or two",
        "skewed by minutes",
        "a few wrong devices",
        "users who search on after ordering",
    ],
)
def test_delays_that_no_zone_explains_blame_no_clock(delays, by_user):
    assert not clock_warning(sample(delays, by_user), orders(), T)


@pytest.mark.parametrize(("ahead", "zone"), [(1, "Europe/Berlin"), (9, "Asia/Tokyo")])
def test_clicks_that_follow_within_a_minute_but_hours_later_show_a_clock(ahead, zone):
    assert zone in clock_warning(sample([60 * ahead, 60 * ahead + 1] * 20), orders(), T)


@pytest.mark.parametrize("by_user", [False, True])
def test_outcomes_that_bunch_only_after_hours_show_a_clock_though_none_is_lost(by_user):
    delays = [9 * 60 + n * n // 9 for n in range(40)]
    assert "`timezone: Asia/Tokyo`" in clock_warning(sample(delays, by_user), orders(), T)


def test_searches_with_two_spellings_need_the_select_too():
    one, other = uuid("one"), uuid("other")
    rows = sample([1, 1], ids=[(one, one), (other, other.upper())])
    warning = spelling_warning(rows, "search_id", orders(columns={"search_id": "request.id"}))
    assert "every source of searches or outcomes needs the same select" in warning
    select = """select *, lower(trim(request.id::text)) as search_id from rows"""
    assert remedy(warning) == {"select": f"{select}\n", "columns": {}}


def test_short_ids_that_differ_in_case_are_taken_for_different_ids():
    rows = sample([1, 1, 1], ids=[("aA", "aA"), ("aa", "aa"), ("aB", "ab")])
    assert not spelling_warning(rows, "search_id", orders())
