from dataclasses import fields
from datetime import date

import pyarrow as pa
import pytest

from elaal.errors import DataError
from elaal.evidence.estimate import Estimate
from elaal.hours import hour_of
from elaal.replay.candidates import in_words
from elaal.replay.findings import Findings, Verdict, judge, rests_on_few_payments
from elaal.replay.phases import Phases
from elaal.replay.schedule import plan_schedule
from elaal.settings import Settings
from tests.support import T, search

HALVES = {"C": {"ad_load": 1, "share": 0.4}, "T2": {"ad_load": 2, "share": 0.4}}


def test_it_cannot_see_the_future(home):
    """The better load changes every hour: one look ahead would earn 1, and the past earns 0."""
    home.configure(
        policy={"window_hours": 1, "min_searches": 1, "default_ad_load": 1},
        cohorts={
            "static": HALVES | {"T3": {"ad_load": 3, "share": 0.01}},
            "adaptive": {"share": 0},
        },
    )
    rows = [
        search("it's {{ 1 }}", load, conversion=int(load == 1 + ago % 2), hours_ago=ago)
        for ago in range(1, 8)
        for load in (1, 2) * 40
    ]
    home.write("log.csv", rows)
    home.run()
    flags = ("--set", "policy.min_searches=2", "--set", "policy.min_searches=1000")
    findings = home.command("replay", *flags, "--json").json
    values = {
        e["term"]: e["estimate"]
        for e in findings["estimates"]
        if (e["analysis"], e["group"], e["outcome"]) == ("replay_value", "ipw", "conversion")
    }
    assert values["current"] == 0
    assert values["always 1"] == pytest.approx(0.5 * 0.81 / 0.8)
    assert [verdict["finding"] for verdict in findings["verdicts"]] == ["same_choices", "better"]
    assert list(findings["skipped"]) == ["always 3"]
    page = (home.root / "reports" / "replay" / "latest" / "index.html").read_text()
    assert (
        "laal, would have earned less than always showing 1 ad or always showing 2 ads.</h1>"
        in page
    )


def test_it_says_when_the_logs_cannot_tell(home):
    home.configure(
        policy={"default_ad_load": 1}, cohorts={"static": HALVES, "adaptive": {"share": 0}}
    )
    rows = [
        search("maps", load, conversion=number % 2, hours_ago=ago)
        for ago in (1, 2)
        for load in (1, 2)
        for number in range(40)
    ]
    home.write("log.csv", rows)
    home.run()
    said = home.command("replay", "--set", "policy.default_ad_load=2").out
    assert said.startswith(
        "These logs cannot tell the policy with default_ad_load=2 from the current policy: +0.0"
    )
    assert said.splitlines()[0].endswith("tell the current policy, laal, from any fixed load.")


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (["cohorts.salt=other"], "policy section"),
        (["policy.window_hours"], "names no setting"),
        (["policy.window_hours=0"], "policy.window_hours"),
        (["policy.windw_hours=4"], "Did you mean window_hours"),
        ([f"policy.min_searches={number}" for number in range(9)], "at most 8"),
        ([], "Run `elaal run` first"),
    ],
)
def test_wrong_usage_is_explained(home, assignments, cause):
    flags = [word for assignment in assignments for word in ("--set", assignment)]
    assert cause in home.command("replay", *flags, expect=2).err


def test_weights_are_those_of_the_shares_in_force():
    earlier = dict.fromkeys(["C", "T2", "T3", "T4", "T5", "T6"], "0.1")
    settings = Settings(
        cohorts={"earlier_shares": [{"until": date(2026, 3, 5), "shares": earlier}]}
    )
    change = hour_of(T)
    period = plan_schedule(list(range(change - 2000, change + 100)), settings, 72)
    assert period.weights[change - 1] == pytest.approx([6] * 6)
    assert period.weights[change] == pytest.approx([20] + [100] * 5)
    assert [hour for step in period.steps for hour in step] == list(
        range(change - 572, change + 100)
    )


@pytest.mark.parametrize(("control_users", "has_fault"), [(500, False), (250, True)])
def test_on_the_day_of_a_change_only_the_static_cohorts_must_be_in_proportion(
    control_users, has_fault
):
    static = dict.fromkeys(["T2", "T3", "T4", "T5", "T6"], 100)
    earlier = {"C": "0.05", **dict.fromkeys(static, "0.01"), "LAAL": "0.9"}
    cohorts = {"challenger": {"share": 0.45}}
    cohorts["earlier_shares"] = [{"until": date(2026, 3, 5), "shares": earlier}]
    seen = {"C": control_users, **static, "LAAL": 7000, "NEW": 2000}
    users = pa.table({"phase": [0] * len(seen), "cohort": list(seen), "users": list(seen.values())})
    hour = hour_of(T) - 1
    traffic = users.to_pandas().rename(columns={"users": "searches"})
    traffic = traffic.assign(search_hour=hour, conversions=10, paid_searches=10)
    found = Phases.of([hour], Settings(cohorts=cohorts)).comparability(users, traffic)
    assert bool(found.fault) == has_fault


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("name=laal", "the policy laal"),
        ("name=laal, goal=null", "the policy laal without a goal"),
        ("window_hours=48, name=pooled", "the policy pooled with window_hours=48"),
        ("the challenger NEW", "the challenger NEW"),
    ],
)
def test_a_sentence_names_a_candidate_in_words(name, words):
    assert in_words(name) == words


def test_one_hour_of_data_is_too_little():
    with pytest.raises(DataError, match="two or more hours"):
        plan_schedule([hour_of(T)], Settings(), 72)


@pytest.mark.parametrize(
    ("payers", "revenue_error", "finding"),
    [(5, 4, "cannot_tell"), (30, 4, "worse"), (5, 0.1, "worse"), (0, 4, "worse")],
)
def test_a_handful_of_payments_decides_nothing(payers, revenue_error, finding):
    gain = Estimate.normal("replay_difference", "reward", "other", -0.2, 0.06, n=200)
    revenue = Estimate.normal("replay_difference", "revenue", "other", -8, revenue_error, n=200)
    gains, spread = {"reward": gain, "revenue": revenue}, {"users_with_revenue": payers}
    assert (
        judge(
            gain, False, "", rests_on_few_payments(gains, Settings().policy.weights, spread)
        ).finding
        == finding
    )


@pytest.mark.parametrize(
    ("fixed", "skipped", "words"),
    [
        (["worse", "worse"], {}, "pooled, would have earned more than every fixed load."),
        (["worse"], {"always 2": "No searches."}, "every fixed load that these logs cover."),
        (
            ["worse", "cannot_tell"],
            {},
            "more than always showing 1 ad. These logs cannot tell it from",
        ),
    ],
)
def test_the_headline_names_the_current_policy_and_the_loads_it_beats(fixed, skipped, words):
    blank = dict.fromkeys(field.name for field in fields(Findings))
    verdicts = [Verdict(f"always {load}", finding, "") for load, finding in enumerate(fixed, 1)]
    known = {"policies": {"current": {"name": "pooled"}}, "verdicts": [], "skipped": skipped}
    known |= {"goals": [], "caveat": ""}
    assert words in Findings(**blank | known | {"fixed_verdicts": verdicts}).sentences[0]
