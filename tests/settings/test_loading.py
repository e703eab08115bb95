from datetime import date
from decimal import Decimal

import pytest

from elaal.errors import UsageError
from elaal.settings import Settings, load_settings, with_overrides


def test_the_file_that_init_writes_holds_every_default(home):
    home.command("init")
    text = (home.root / "elaal.yaml").read_text()
    assert load_settings(home.root / "elaal.yaml") == Settings()
    keys = [key for section in Settings().model_dump().values() for key in section or ()]
    assert [key for key in keys if f"  {key}:" not in text] == [
        "lock_wait_seconds"
    ]  # it has no effect


@pytest.mark.parametrize("text", ["", "# nothing\n", "logs:\npolicy:\n", "logs:\n  columns:\n"])
def test_what_is_left_out_is_the_default(load, text):
    assert load(text) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_mean_what_they_look_like(load, encoding):
    settings = load(
        "policy: {smoothing: 1e-6, default_ad_load: 0}\n"
        "cohorts: {salt: 007, static: {NO: {ad_load: 0, share: .07}, 1: {ad_load: 9, share: 0}}}",
        encoding,
    )
    assert (settings.policy.smoothing, settings.cohorts.salt) == (0.000001, "007")
    assert settings.cohorts.shares == {"NO": Decimal("0.07"), "1": 0, "LAAL": Decimal("0.9")}
    assert [cohort.end for cohort in settings.cohorts.assignment().cohorts] == [700, 700, 9700]


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("policy: {window_hour: 3}", ["policy.window_hour is '3'", "Did you mean window_hours?"]),
        ("logs: {columns: {term: query}}", ["logs.columns.term", "on the left must be elaal's"]),
        ("logs: {path: 's3://bucket/logs'}", ["logs.path", "to read a bucket"]),
        (
            "cohorts: {static: {A: {ad_load: 1, share: .5}, B: {ad_load: 4, share: .5}}}",
            ["LAAL 0.9"],
        ),
        ("colour: red", ["colour", "logs, policy"]),
        ("policy: {window_hours: 0}", ["policy.window_hours is '0'", "greater than or equal to 1"]),
        ("policy: {min_searches: true}", ["policy.min_searches", "integer"]),
        ("policy: {revenue_weight: nan}", ["policy.revenue_weight", "finite"]),
        ("policy: {goal: {max_mean_ad_load: 3}}", ["too noisy", "name: pooled"]),
        ("policy: {name: fixed, goal: {max_mean_ad_load: 3}}", ["cannot aim"]),
        ("policy: {name: pooled, goal: {}}", ["policy.goal", "max_conversion_loss"]),
        ("policy: {name: pooled, goal: {max_conversion_los: 0.1}}", ["mean max_conversion_loss?"]),
        ("policy: {name: pooled, goal: {max_conversion_loss: 1}}", ["less than 1"]),
        (
            "policy: {name: pooled, goal: {max_conversion_loss: 0.02}}\n"
            "guardrails: {max_conversion_loss: 0.01}",
            ["would trip on the loss of 0.02"],
        ),
        ("policy: {default_ad_load: 7}", ["policy.default_ad_load is 7", "[1, 2, 3, 4, 5, 6]"]),
        ("policy: 3", ["policy is '3'", "key: value"]),
        ("- policy", ["key: value"]),
        ("logs: {timezone: CEST+2}", ["logs.timezone is 'CEST+2'", "Europe/Berlin"]),
        ("logs: {encoding: zip}", ["logs.encoding", "cp1252"]),
        ("logs: {columns: {term: query}}", ["logs.columns.term", "'search_id'"]),
        ("logs: {keep_days: 3}", ["logs.keep_days is 3", "96 hours"]),
        ("cohorts: {adaptive: {share: 0.95}}", ["sum to 1.05"]),
        ("cohorts: {adaptive: {share: 0.00005}}", ["cohorts.adaptive.share", "four decimals"]),
        ("cohorts: {adaptive: {name: out}}", ["OUT", "rename"]),
        ("cohorts: {adaptive: {name: C}}", ["rename"]),
        ("cohorts: {static: {A: {ad_load: 4, share: 0.1}}}", ["two or more"]),
        ("cohorts: {static: {A: {ad_load: 4}}}", ["cohorts.static.A.share", "missing"]),
        ("policy: {}\npolicy: {}", ["line 2", "given twice"]),
        ("policy:\n\tname: laal", ["line 2", "not tabs"]),
    ],
)
def test_a_fault_names_the_key_the_value_and_the_remedy(load, text, facts):
    with pytest.raises(UsageError) as refusal:
        load(text)
    assert [fact for fact in facts if fact not in str(refusal.value)] == []


@pytest.mark.parametrize("key", ["redis_uri: ", "redis_url: [", "max_shift: "])
def test_a_fault_never_shows_a_password(load, key):
    with pytest.raises(UsageError) as refusal:
        load(f"publish:\n  {key}redis://:hunter2@cache")
    assert "hunter2" not in str(refusal.value)


def test_shares_are_those_in_force_on_the_day(load):
    cohorts = load(
        "cohorts: {earlier_shares: [{until: 2026-03-01, shares: {C: 0.2}},"
        " {until: 2026-02-01, shares: {c: 0.1, Old: 0.1}}]}"
    ).cohorts
    days = [date(2026, 1, 31), date(2026, 2, 1), date(2026, 3, 1)]
    assert [float(cohorts.shares_on(day)["C"]) for day in days] == [0.1, 0.2, 0.05]
    assert [cohorts.last_change(day) for day in days] == [None, *days[1:]]
    assert cohorts.names[-2:] == ("LAAL", "Old")


def test_overrides_are_checked_like_the_file():
    assert with_overrides(Settings(), ["policy.window_hours=48"]).policy.window_hours == 48
    for assignment in ("policy.window_hours=soon", "policy", "policy.name.x=1", "nothing.x=1"):
        with pytest.raises(UsageError):
            with_overrides(Settings(), [assignment])
