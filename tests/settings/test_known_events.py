import pytest

from elaal import hours
from elaal.errors import UsageError
from elaal.settings import load_settings, with_overrides


def settings_with(tmp_path, events):
    file = tmp_path / "elaal.yaml"
    file.write_text(f"logs: {{timezone: Europe/Berlin}}\npublish:\n  known_events: {events}\n")
    return load_settings(file)


@pytest.mark.parametrize(
    ("entry", "start", "end"),
    [
        ("from: 2026-11-27, to: 2026-11-29", "2026-11-26T23", "2026-11-29T23"),
        ("from: 2026-10-25, to: 2026-10-25", "2026-10-24T22", "2026-10-25T23"),
        ("from: 2026-11-27T18:30, to: 2026-11-28T00:00", "2026-11-27T17", "2026-11-27T23"),
        ("from: 2026-11-27T18:00Z, to: 2026-11-27", "2026-11-27T18", "2026-11-27T23"),
    ],
)
def test_an_event_includes_its_last_day_in_the_zone_of_the_logs(tmp_path, entry, start, end):
    settings = settings_with(tmp_path, f"[{{{entry}, why: sale}}]")
    (span,) = settings.publish.event_hours(settings.logs.zone)
    assert [hours.iso(hours.start_of(hour))[:13] for hour in (span.start, span.stop)] == [
        start,
        end,
    ]
    assert with_overrides(settings, []).publish == settings.publish


@pytest.mark.parametrize(
    ("events", "remedy"),
    [
        ("[{from: 2026-11-29, to: 2026-11-27}]", "put `from` before `to`"),
        ("[{from: 2026-11-27, to: 2062-11-29}]", "check the years"),
        ("[{from: 2026-11-27, to: 9999-12-31}]", "check the years"),
        ("[{from: 27/11/2026, to: 2026-11-29}]", "0.from is '27/11/2026': write a day as"),
        ("[{from: 2026, to: 2026-11-29}]", "write a day as"),
        ("[{from: 2026-11-27, until: 2026-11-29}]", "use one of: from, to, why"),
        ("{from: 2026-11-27, to: 2026-11-29}", "list them"),
    ],
)
def test_a_faulty_event_is_refused_with_its_remedy(tmp_path, events, remedy):
    with pytest.raises(UsageError, match=remedy):
        settings_with(tmp_path, events)
