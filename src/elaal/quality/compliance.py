"""Finds cohorts that were not served their fixed ad load, and so do not measure it."""

from collections.abc import Iterator, Mapping
from math import sqrt

import pandas as pd

from elaal.warning_codes import Code, CodedWarning

_MOST_NON_COMPLIANT = 0.1
_DEVIATIONS = 4
_REMEDY = (
    "Check that the backend serves the load that elaal decides, and logs it as ad_load. Then add "
    "the hours before the repair to logs.exclude."
)


def compliance_faults(traffic: pd.DataFrame, loads: Mapping[str, int]) -> Iterator[CodedWarning]:
    """Yields a warning if static cohorts were not served their own ad load.

    `traffic` holds rows of `fct_hourly_traffic`, with their `overridden_searches`.
    """
    static = traffic[traffic["cohort"].isin(list(loads))]
    free = static["searches"] - static["overridden_searches"]
    others = free * (static["arm"] != static["cohort"].map(loads))
    shares = others.groupby(static["cohort"]).sum() / free.groupby(static["cohort"]).sum()
    if listed := [f"{name} {s:.0%}" for name, s in shares.items() if s > _MOST_NON_COMPLIANT]:
        yield (
            Code.NON_COMPLIANCE.warning(
                "Static cohorts were served another ad load than their own in over a tenth of "
                f"their searches ({', '.join(listed)}), so they do not show what their loads earn. "
                f"{_REMEDY} If a rule set those loads, list it in rules.csv, with its `until`, and "
                "run again."
            )
        )
    elif len(static):
        yield from _too_few_ads(traffic, max(set(static["cohort"]), key=loads.__getitem__), loads)


def hold_out_faults(traffic: pd.DataFrame, name: str, load: int) -> Iterator[CodedWarning]:
    """Yields a warning if the hold-out was not served its own ad load.

    Searches without ad_load are left out, since a thin auction would pass for another load.
    """
    own = traffic[traffic["cohort"] == name]
    free = (own["searches"] - own["overridden_searches"] - own["searches_with_inferred_arm"]).clip(
        0
    )
    if (others := free[own["arm"] != load].sum()) > _MOST_NON_COMPLIANT * free.sum():
        yield (
            Code.NON_COMPLIANCE.warning(
                f"The hold-out {name} was served another ad load than its own, {load}, in "
                f"{others / free.sum():.0%} of its searches, so it does not show what that load "
                f"earns. {_REMEDY}"
            )
        )


def _too_few_ads(
    traffic: pd.DataFrame, highest: str, loads: Mapping[str, int]
) -> Iterator[CodedWarning]:
    """Yields a warning if the cohort with the highest load showed fewer ads than another.

    Logs of listings may lack ad_load, but a higher load can never show fewer ads.
    """
    load = loads[highest]
    is_compared = (traffic["arm"] == load) | (
        (traffic["arm"] < load) & (traffic["cohort"] != highest)
    )
    sums = traffic[is_compared].groupby("cohort")[["ads", "searches"]].sum()
    if highest not in sums.index:
        return
    means, searches = sums["ads"] / sums["searches"], sums["searches"]
    for name in means.sort_values(ascending=False).index:
        chance = _DEVIATIONS * load / 2 * sqrt(1 / searches[name] + 1 / searches[highest])
        if means[name] * (1 - _MOST_NON_COMPLIANT) - means[highest] > chance:
            yield (
                Code.NON_COMPLIANCE.warning(
                    f"The static cohort {highest} was served another ad load than its own, {load}: "
                    f"it showed {means[highest]:.2f} ads per search, and {name} showed "
                    f"{means[name]:.2f} with no more slots. {_REMEDY}"
                )
            )
            return
