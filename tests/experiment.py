"""Random logs for arms other than the paper's, and the check of a home against the rules."""

from datetime import timedelta

import pytest

from tests import reference
from tests.support import T


class Experiment:
    static = {"none": 0, "two": 2, "five": 5}  # noqa: RUF012
    shares = {"none": 0.2, "two": 0.1, "five": 0.1, "LAAL": 0.5}  # noqa: RUF012

    def __init__(self, home, **sections):
        self.home, self.sections, self.logs = home, sections, {}
        self.policy = {"revenue_weight": 0.01, "tie_break": 0.001, "smoothing": 1e-6}
        self.configure(window_hours=6, min_searches=4, default_ad_load=2)

    def configure(self, **policy):
        self.policy |= policy
        static = {n: {"ad_load": load, "share": self.shares[n]} for n, load in self.static.items()}
        cohorts = {"static": static, "adaptive": {"share": self.shares["LAAL"]}}
        self.home.configure(logs=self.logs, policy=self.policy, cohorts=cohorts, **self.sections)

    @property
    def is_marketplace(self):
        return "metrics" in self.sections

    def become_a_marketplace(self):
        self.sections["metrics"] = {"clicks": {}, "order_value": {"money": True}}
        self.sections["dimensions"] = ["country", "platform"]
        reward = {"revenue": 1, "order_value": 0.12, "clicks": -0.5}
        self.configure(reward=reward, capped_revenue_weight=1)

    def listings(self, random, search_id, query, at, arm=None, converts=None):
        """A search's rows: slots may go unfilled, and a second page may come in a later hour."""
        cohort = "LAAL" if arm is not None else random.choice([*self.shares, "LAAL", "OUT"])
        load = arm if arm is not None else self.static.get(cohort, random.choice([0, 2, 2, 5, 3]))
        filled = random.randint(0, load)
        user = f"{cohort}-{random.randrange(12)}"
        second_page = at + timedelta(minutes=random.choice([1, 45, 200]))
        rows = []
        for position in [*range(1, 7), *random.choice([[], [7, 8], [62, 63, 200]])]:
            installed = random.random() < 0.15 if converts is None else position == converts
            earns = installed and position <= filled and converts is None
            rows.append(
                {
                    "search_id": search_id,
                    "user_id": user,
                    "timestamp": (at if position <= 6 else second_page).isoformat(),
                    "query": query,
                    "cohort": cohort,
                    "ad_load": load,
                    "position": position,
                    "is_sponsored": position <= filled,
                    "conversion": int(installed),
                    "revenue": random.choice([0.1, 0.2, 100, 33.333333]) if earns else 0,
                }
            )
            if self.is_marketplace:
                rows[-1] |= {
                    "clicks": random.choice([0, 0, "", 1, 2.5]),
                    "capped_revenue": ("", 0.1, 50)[position % 3],
                    "country": ("PL", "de", "")[sum(map(ord, user)) % 3],
                    "platform": "web" if position == 2 else "",
                }
        return rows

    def check(self, rows, as_of=T, outcomes=()):
        """The live table and the hourly report are those that the rules give for these rows."""
        everything, fates = reference.with_outcomes(
            reference.searches(rows, self.static), outcomes, self.logs.get("attribution_hours", 24)
        )
        if outcomes:
            assert self.home.command("status", "--json").json["last_run"]["outcomes"] == fates
        limit = self.logs.get("max_searches_per_user_hour", 120)
        everything = reference.without_bots(everything, limit)
        everything = reference.without_excluded(everything, self.logs.get("exclude", []))
        end = as_of - timedelta(hours=self.policy.get("settle_hours", 0))
        recent = reference.window(everything, end, self.policy["window_hours"])
        table = reference.algorithm_1(recent, self.static.values(), self.policy)
        assert self.home.live["ad_loads"] == table
        recent = [own | {"reward": reference.reward_of(own, self.policy)} for own in recent]
        for outcome in ("revenue", "conversion", "reward", *self.sections.get("metrics", ())):
            reported = {
                e["term"]: pytest.approx((e["estimate"], e["std_error"]), rel=1e-12)
                for e in self.home.estimates()
                if (e["analysis"], e["outcome"]) == ("ipw_total", outcome) and e["term"] != "e-LAAL"
            }
            assert reference.ipw_totals(recent, self.shares, outcome) == reported
        return table
