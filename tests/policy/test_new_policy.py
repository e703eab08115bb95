"""A policy that is only written and registered works wherever the shipped ones do."""

import numpy as np
import pytest

from elaal.jobs.analysis import contest
from elaal.market import MarketShape
from elaal.metrics import CONVERSION
from elaal.policy.base import Policy, policy_of
from elaal.policy.bounds import or_else_all
from elaal.policy.counts import UNDECIDED
from elaal.settings import PolicySettings, Settings
from elaal.settings.policy import POLICIES, Registered
from tests.console.support import open_tab, text_of
from tests.support import search

STATIC = {"C": {"ad_load": 1, "share": 0.4}, "T2": {"ad_load": 2, "share": 0.4}}
POLICY = {"window_hours": 1, "min_searches": 10, "default_ad_load": 1}


class Worst(Policy):
    """Gives each query the load with the fewest conversions, which no shipped policy would."""

    score_formula = "0 - conversions"

    def fit(self, inputs):
        return inputs.window_counts(self.settings)

    def choose(self, model, bounds=None):
        scores = self.explain(model)
        if bounds:
            scores[~or_else_all(bounds.allow(model.arms)).T] = -np.inf
        has_enough = model.searches.sum(axis=1) >= max(self.settings.min_searches, 1)
        loads = np.where(has_enough, np.array(model.arms)[scores.argmax(axis=1)], UNDECIDED)
        return self.choice_within(loads, bounds)

    def explain(self, counts):
        return 0.0 - counts.totals[CONVERSION]


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(POLICIES, "worst", Registered(f"{__name__}:Worst"))


@pytest.fixture
def home(home):
    """Every search at one ad converts, and none at two."""
    rows = [
        search("maps", load, conversion=int(load == 1), hours_ago=ago)
        for ago in range(1, 5)
        for load in (1, 2) * 40
    ]
    home.write("log.csv", rows)
    return home


def test_it_is_run_explained_and_replayed(home, monkeypatch):
    cohorts = {"static": STATIC, "adaptive": {"share": 0}}
    home.configure(policy=POLICY | {"name": "worst"}, cohorts=cohorts)
    home.run()
    assert (home.live["policy"], home.live["ad_loads"]) == ("worst", {"maps": 2})

    answer = home.command("explain", "maps", "--json").json
    assert (answer["ad_load"], [arm["score"] for arm in answer["arms"]]) == (2, [-40, 0])
    assert "score = 0 \N{MINUS SIGN} conversions" in home.command("explain", "maps").out
    page = text_of(open_tab(home, monkeypatch).get("?query=maps"), "explanation")
    assert "maps gets 2 ads That load scored highest over 80 searches" in page
    assert "score = 0 \N{MINUS SIGN} conversions." in page

    findings = home.command("replay", "--set", "policy.name=laal", "--json").json
    values = {
        e["term"]: e["estimate"]
        for e in findings["estimates"]
        if (e["analysis"], e["group"], e["outcome"]) == ("replay_value", "ipw", "conversion")
    }
    assert (values["current"], values["name=laal"]) == (0, pytest.approx(1))


def test_it_is_a_challenger(home):
    challenger = {"name": "NEW", "share": 0.1, "policy": {"name": "worst"}}
    cohorts = {"static": STATIC, "adaptive": {"share": 0.2}, "challenger": challenger}
    home.configure(policy=POLICY, cohorts=cohorts)
    home.run()
    assert home.live["ad_loads"] == {"maps": 1}
    answer = home.command("explain", "maps", "--challenger", "--json").json
    assert (answer["policy"]["name"], answer["ad_load"]) == ("worst", 2)


def test_it_joins_the_simulators_contest(monkeypatch):
    monkeypatch.setattr(contest, "LEARNING_DAYS", 1)
    shape = MarketShape(seed=7, searches_per_hour=2000, recurring_queries=20)
    rows = contest.compare_policies(Settings(), shape, 1, None)["policies"]
    earned = {row["policy"]: row["conversion"] for row in rows}
    assert list(earned) == ["best fixed load", "laal", "pooled", "worst", "oracle"]
    assert earned["worst"] != earned["laal"]


@pytest.mark.parametrize("name", ["best", None, ["laal"]])
def test_a_name_that_is_not_registered_is_refused(name):
    with pytest.raises(ValueError, match="it should be 'laal', 'pooled', 'fixed' or 'worst'"):
        PolicySettings(name=name)


def test_it_is_refused_a_goal():
    with pytest.raises(ValueError, match="a goal needs the policy pooled, since this policy"):
        PolicySettings(name="worst", goal={"max_mean_ad_load": 2})


def test_every_entry_of_the_registry_leads_to_a_policy():
    for name in POLICIES:
        policy = policy_of(PolicySettings(name=name))
        assert isinstance(policy, Policy)
        assert policy.compared_with in POLICIES.keys() - {name}
