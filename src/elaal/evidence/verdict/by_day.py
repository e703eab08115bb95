"""The policy's gain as it has built up. In each estimate, `group` is the day."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from elaal.evidence.estimate import Estimate
from elaal.evidence.period import date_of
from elaal.evidence.verdict.conclusions import Verdict
from elaal.evidence.verdict.gains import of_each_policy
from elaal.metrics import total_of

ANALYSIS = "gain_to_date"


def gain_to_date(verdict: Verdict, days: pd.DataFrame) -> Iterator[Estimate]:
    """Yields the gain up to the end of each day, from the rows of `fct_verdict_days`.

    It goes by the same measure as `gain_total`, so that the last day's is that estimate.
    """
    gains = of_each_policy(verdict)[0]
    design, subject = gains.design, gains.pair.subject
    prefix = "adjusted_" if verdict.per_search else ""
    amount = total_of(design.weights(gains.outcome), lambda column: days[prefix + column])
    sums = days.assign(amount=amount, size=days["searches" if verdict.per_search else "new_users"])

    def so_far(cohorts: list[str]) -> pd.DataFrame:
        own = sums[sums["cohort"].isin(cohorts)].groupby("day_number")[["amount", "size"]].sum()
        totals = own.reindex(sorted(set(days["day_number"])), fill_value=0).cumsum()
        if verdict.comparisons.by_totals:
            totals["size"] = sum(design.shares[name] for name in cohorts)
        return totals

    policy, baseline = so_far([subject]), so_far(gains.baseline_cohorts)
    gained = (policy["amount"] - policy["size"] * baseline["amount"] / baseline["size"]).dropna()
    estimates = [
        Estimate(ANALYSIS, gains.outcome, subject, float(gain), str(date_of(day)))
        for day, gain in zip(gained.index, gained, strict=True)
    ]
    yield from estimates[:-1]
    yield replace(gains.total(gains.outcome), analysis=ANALYSIS, group=estimates[-1].group)
