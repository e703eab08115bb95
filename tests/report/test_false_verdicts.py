"""Logs on which a verdict would be untrue get none, and the cause instead."""

import re
from datetime import timedelta
from random import Random

import pytest
import yaml

from elaal.settings import CohortSettings
from tests.support import T, search

pytestmark = pytest.mark.system

NO_VERDICT = "The cohorts cannot be compared"
COHORTS = {
    "static": {"C": {"ad_load": 1, "share": 0.1}, "T4": {"ad_load": 4, "share": 0.1}},
    "adaptive": {"share": 0.8},
}


def day_of_searches(days_ago, served=lambda load, query: load, salt="elaal", cohorts=COHORTS):
    """The policy gives everyone 4 ads, so it gains nothing over that fixed load."""
    assignment, random = CohortSettings(**cohorts, salt=salt).assignment(), Random(days_ago)
    rows = []
    for user in map(str, random.sample(range(6_000), 4_000)):
        cohort, query = assignment.cohort_of(user), random.choice(["maps", "news", "help line"])
        load = 4 if cohort.ad_load is None else served(cohort.ad_load, query)
        outcomes = int(random.random() < 0.5), load * random.randint(0, 60)
        hours_ago = 24 * days_ago + random.randint(1, 24)
        rows.append(search(query, load, *outcomes, hours_ago, user_id=user, cohort=cohort.name))
    return rows


def report(home):
    return home.command("report").out


def test_static_cohorts_that_got_another_load_give_no_verdict_until_a_rule_explains_it(home):
    home.configure(cohorts=COHORTS)
    home.write("log.csv", day_of_searches(0, lambda load, q: 1 if q == "help line" else load))
    home.run()

    assert NO_VERDICT in (shown := report(home))
    assert re.search(r"another ad load .* \(T4 3\d%\)", shown)
    assert "another ad load" in home.command("replay").out
    assert "another ad load" in (home.root / "reports/hourly/latest/index.html").read_text()

    home.set_rules("help line,exact,,1,2026-03-06")
    home.run()
    assert NO_VERDICT not in report(home)


def test_so_does_a_hold_out(home):
    hold_out = {"name": "OLD", "share": 0.4, "policy": {"name": "fixed", "default_ad_load": 4}}
    rows = day_of_searches(0)
    for row in (row for row in rows if row["cohort"] == "LAAL" and int(row["user_id"]) % 2):
        row |= {"cohort": "OLD", "ad_load": 1 if row["query"] == "help line" else 4}
    home.configure(cohorts=COHORTS | {"challenger": hold_out})
    home.write("log.csv", rows)
    home.run()
    assert "The hold-out OLD was served another ad load than its own, 4, in 3" in report(home)

    home.set_rules("help line,exact,,1,")
    home.run()
    assert NO_VERDICT not in report(home)


def test_listings_without_ad_load_show_it_too(home):
    def listings(row):
        ads = row.pop("ad_load")
        return [row | {"position": n, "is_sponsored": n <= ads} for n in range(1, 5)]

    home.configure(cohorts=COHORTS)
    wrong, right = day_of_searches(1, lambda load, query: 1), day_of_searches(0)
    home.write("log.csv", [listing for row in wrong + right for listing in listings(row)])
    home.run("--force")
    assert "T4 was served another ad load than its own" in report(home)

    before_the_repair = {"from": T - timedelta(days=2), "to": T - timedelta(days=1)}
    home.configure(cohorts=COHORTS, logs={"exclude": [before_the_repair]})
    home.run("--force")
    assert NO_VERDICT not in report(home)


def test_logs_across_a_new_salt_give_none_although_the_sample_ratio_holds(home):
    static = {f"T{load}": {"ad_load": load, "share": 0.25} for load in (1, 2, 4)}
    cohorts = {"static": static, "adaptive": {"share": 0.25}}
    home.configure(cohorts=cohorts)
    home.write("before.csv", day_of_searches(1, salt="old", cohorts=cohorts))
    home.write("after.csv", day_of_searches(0, cohorts=cohorts))
    home.run()

    assert "were also in another cohort" in (shown := report(home))
    assert "sample ratio" not in shown
    assert NO_VERDICT in (home.root / "reports/hourly/latest/index.html").read_text()


def test_a_new_salt_gives_no_verdict_across_the_change(home, set_clock):
    set_clock(changed_at := T - timedelta(days=2, hours=1))
    home.configure(cohorts=COHORTS)
    home.write("before.csv", day_of_searches(3) + day_of_searches(2))
    home.run(as_of=changed_at)
    home.configure(cohorts=COHORTS | {"salt": "new"})
    (line,) = re.findall("elaal.yaml: (- .*)", home.run("--force", as_of=changed_at).err)
    set_clock(T)
    home.write("after.csv", day_of_searches(1, salt="new") + day_of_searches(0, salt="new"))
    home.run("--force")

    assert NO_VERDICT in (shown := report(home))
    assert line in shown
    # As if the logs were from elsewhere.
    home.change_catalog("delete from documents where name = 'share_changes'")
    assert "were also in another cohort" in (shown := report(home))
    assert "returned" not in shown

    home.configure(cohorts=COHORTS | {"salt": "new", "earlier_shares": yaml.safe_load(line)})
    result = home.command("report")
    assert NO_VERDICT not in result.out
    assert "from 2026-03-03 to 2026-03-04" in result.err
