"""The record of which version or pause was live when."""

from datetime import timedelta

from elaal.home import Home
from elaal.hours import hour_of
from elaal.store.served import served, stale_hours
from tests.support import T, winning


def test_a_pause_is_recorded_with_its_end_and_reports_say_so(published, set_clock):
    first, minutes = published.live["version"], timedelta(minutes=10)
    set_clock(T + minutes)
    published.command("pause", "--load", 2)
    published.command("resume")
    set_clock(T + 3 * minutes)
    published.write("more.csv", winning("maps", 3, hours_ago=-0.25))
    published.run("--force", as_of=T + timedelta(hours=1))

    before, pause, after = served(Home(published.root))
    assert (before.version, before.paused_at, after.until) == (first, None, None)
    assert pause == (T + minutes, T + 3 * minutes, f"{first}-paused", 2)
    assert after.version == published.live["version"]
    page = (published.root / "reports/hourly/latest/index.html").read_text()
    assert (
        "2026-03-05 00:00 to 2026-03-05 01:00 UTC are left out of the verdict, because the policy "
        "was paused at 2 ads"
    ) in page

    first_hour, always = hour_of(T), range(10**6)
    set_clock(T + timedelta(hours=24))
    assert stale_hours(Home(published.root), always) == []
    set_clock(T + timedelta(hours=30))
    published.command("pause")
    set_clock(T + timedelta(hours=99))
    assert stale_hours(Home(published.root), always) == [range(first_hour + 25, first_hour + 30)]
