"""Hours in which one cohort's searches, or their outcomes, went missing while the others' did not.

Where users search often, each is still seen at some time, so the sample ratio test passes.
"""

from collections.abc import Iterator

import pandas as pd

from elaal import hours
from elaal.warning_codes import Code, CodedWarning

_LOW = 1 / 4
"""The share of its usual searches under which a cohort is missing from an hour."""
_FEWEST_VISITS = 50
"""The fewest expected visits or outcomes whose absence counts as an outage.

Chance gives a quarter of this many about once in ten billion tries.
"""
_SMALLEST_LOSS = 0.005
"""The share of a cohort's searches that must be lost. Less than this hardly moves a comparison."""


def outage_warnings(traffic: pd.DataFrame) -> Iterator[CodedWarning]:
    """Yields warnings for cohorts whose searches or outcomes went missing for some hours.

    `traffic` holds rows of `fct_hourly_traffic`, for hours with the same shares.
    """
    yield from _lost_searches(traffic)
    for column, noun in (("conversions", "conversions"), ("paid_searches", "paid searches")):
        yield from _lost_outcomes(traffic, column, noun)


def _lost_outcomes(traffic: pd.DataFrame, column: str, noun: str) -> Iterator[CodedWarning]:
    """Warns of runs of hours in which a cohort has no outcomes, though it has at other times."""
    sums = traffic.groupby(["search_hour", "cohort"])[["searches", column]].sum()
    searches, events = (sums[name].unstack(fill_value=0) for name in ("searches", column))
    for cohort in events:
        is_silent = events[cohort] == 0
        theirs = (events.sum(axis=1) - events[cohort]) / (searches.sum(axis=1) - searches[cohort])
        at_their_rate = searches[cohort] * theirs.fillna(0)
        # Both the other cohorts' rate in these hours and its own over all hours must imply many.
        implied = (at_their_rate / max(at_their_rate.sum(), 1)).clip(
            upper=searches[cohort] / searches[cohort].sum()
        ) * events[cohort].sum()
        runs = implied[is_silent].groupby((~is_silent).cumsum()[is_silent])
        if len(runs) and runs.sum().max() >= _FEWEST_VISITS:
            worst = runs.get_group(runs.sum().idxmax()).index
            start, end = (hours.iso(hours.start_of(int(h))) for h in (worst[0], worst[-1] + 1))
            yield (
                Code.COHORT_WITHOUT_OUTCOMES.warning(
                    f"{cohort} has searches and no {noun} from {start} to {end}, unlike the other "
                    f"cohorts. Restore them, or add {{from: {start}, to: {end}}} to logs.exclude.",
                    str(cohort),
                )
            )


def _lost_searches(traffic: pd.DataFrame) -> Iterator[CodedWarning]:
    searches = traffic.groupby(["search_hour", "cohort"])["searches"].sum().unstack(fill_value=0)
    for cohort in searches:
        outages = _outages(searches[cohort], searches.sum(axis=1))
        lost = (outages["implied"] - outages["seen"]).sum()
        if lost > _SMALLEST_LOSS * searches[cohort].sum():
            worst = outages.loc[outages["implied"] == outages["implied"].max()].iloc[0]
            start, end = (
                hours.iso(hours.start_of(int(hour))) for hour in (worst["from"], worst["last"] + 1)
            )
            yield (
                Code.COHORT_OUTAGE.warning(
                    f"{cohort} has {worst['seen']:,.0f} searches from {start} to {end}, where the "
                    f"other cohorts imply about {worst['implied']:,.0f}. Restore its logs, or add "
                    f"{{from: {start}, to: {end}}} to logs.exclude. If its share was different "
                    "then, record that in cohorts.earlier_shares instead.",
                    str(cohort),
                )
            )


def _outages(seen: "pd.Series[int]", everyone: "pd.Series[int]") -> pd.DataFrame:
    """Returns one row for each run of hours in which the cohort is missing beyond chance."""
    in_proportion = everyone * seen.sum() / everyone.sum()
    # The cap keeps a burst in another cohort from looking like a gap in this one.
    usual = in_proportion.clip(upper=seen.mean())
    is_low = seen < _LOW * usual
    # Searches come in visits, whose size shows in how far the other hours scatter.
    visit = max(1.0, float(((seen - in_proportion) ** 2 / in_proportion)[~is_low].mean()))
    implied = (everyone - seen) * seen[~is_low].sum() / max((everyone - seen)[~is_low].sum(), 1)
    by_hour = pd.DataFrame({"hour": seen.index, "seen": seen, "usual": usual, "implied": implied})
    runs = by_hour[is_low].groupby((~is_low).cumsum()[is_low])
    totals = runs[["seen", "usual", "implied"]].sum()
    totals["from"], totals["last"] = runs["hour"].min(), runs["hour"].max()
    return totals[totals["usual"] >= _FEWEST_VISITS * visit]
