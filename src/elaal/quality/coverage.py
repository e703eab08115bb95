"""What to say of metrics that the searches lack, in some hours or in all."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from elaal import hours
from elaal.metrics import CAPPED_REVENUE, REVENUE, UNCAPPED_REVENUE, Coverage
from elaal.settings import PolicySettings
from elaal.warning_codes import Code, CodedWarning

_MANY_OUTCOMES, _HARDLY_ANY = 100, 0.02
# A trial on a small share of the shop's users also credits a small share of its orders.
_ENOUGH_CREDITED = 30
# No campaign may be held back early in its day, nor on some days where budgets seldom bind.
_HOURS_OF_A_GAP, _NOTABLE_CAPPED_SHARE = 24, 0.05
_ROUNDING = 1e-9


def is_hardly_any(matched: int, outcomes: int) -> bool:
    """Returns whether so few of the outcomes found a search that their ids are in doubt."""
    return outcomes >= _MANY_OUTCOMES and matched < _HARDLY_ANY * outcomes


def reward_faults(
    coverage: Coverage, fates: Mapping[str, int], policy: PolicySettings
) -> Iterator[CodedWarning]:
    """Yields a fault for each metric of the reward that no source has, or that reaches no search.

    `fates` has the totals of `fct_hourly_outcomes`. The paper's reward with outcomes that name
    their search gets only the warning on unmatched outcomes.
    """
    yield from missing_metrics(coverage, policy.weights)
    if not (fates and (policy.reward or fates["by_user"])):
        return
    for metric in policy.weights:
        logged, credited = (fates[f"{kind}_{metric.column}"] for kind in ("with", "credited_with"))
        if is_hardly_any(credited, logged) and credited < _ENOUGH_CREDITED:
            yield Code.UNMATCHED_OUTCOMES.warning(
                f"Of {logged:,} outcomes with {metric.plural}, {credited:,} were credited to a "
                "search. Check that no searches are missing. Then check that both kinds of log "
                "have the same user_id or search_id, letter case included, and clocks that agree. "
                "A source's `select` can rewrite an id.",
                metric.plural,
            )


def missing_metrics(coverage: Coverage, metrics: Collection[str]) -> Iterator[CodedWarning]:
    """Yields a warning for each of these metrics that no source has."""
    for name in coverage.missing:
        if name in metrics:
            yield Code.METRIC_MISSING.warning(
                f"No source has the metric {name}. If its column has another header, name that "
                f"under logs.columns or its source's columns, as in {{{name}: HEADER}}. `elaal "
                "check` lists each file's columns, and `elaal status` any rejected files.",
                name,
            )


def missing_dimensions(coverage: Coverage) -> Iterator[CodedWarning]:
    for name in coverage.missing_dimensions:
        yield Code.DIMENSION_MISSING.warning(
            f"No source of searches has the dimension {name}, so nothing is learned or reported "
            "by it. If its column has another header, name that under logs.columns or its "
            f"source's columns, as in {{{name}: HEADER}}.",
            name,
        )


def capped_revenue_gaps(
    coverage: Coverage, policy: PolicySettings, traffic: pd.DataFrame, span: range
) -> Iterator[CodedWarning]:
    """Yields a warning where some hours of `span` lack `capped_revenue`.

    `traffic` has the rows of `fct_hourly_traffic` that count, for all hours.
    """
    if UNCAPPED_REVENUE not in policy.weights_of("reward", coverage):
        return
    effect = "all revenue counts as uncapped, so shared budgets can inflate a gain"
    if (first := coverage.capped_from or 0) > span.start:
        yield Code.METRIC_INCOMPLETE.warning(
            f"capped_revenue is logged only from {hours.iso(hours.start_of(first))}. Before then, "
            f"{effect}. Deliver the older files again with the column, under their old names, or "
            "report on later days with --from.",
            CAPPED_REVENUE,
        )
    if gap := _newest_gap(traffic[traffic["search_hour"].between(first, span.stop - 1)], span):
        start, stop = (hours.iso(hours.start_of(hour)) for hour in (gap.start, gap.stop))
        yield Code.METRIC_MISSING.warning(
            f"Logs have revenue and no capped_revenue from {start} to {stop}. In those hours, "
            f"{effect}. Deliver them again with that column filled, or set "
            "policy.capped_revenue_weight to 1 if no campaign has a budget any more.",
            CAPPED_REVENUE,
        )


def _newest_gap(traffic: pd.DataFrame, span: range) -> range | None:
    """Returns the last long run of hours without capped revenue, if it reaches into `span`."""
    sums = traffic.groupby("search_hour")[[REVENUE.column, UNCAPPED_REVENUE.column]].sum()
    sums = sums.astype(float)[sums[REVENUE.column] > 0]
    capped_shares = 1 - sums[UNCAPPED_REVENUE.column] / sums[REVENUE.column]
    has_capped = capped_shares > _ROUNDING
    if not capped_shares[has_capped].mean() >= _NOTABLE_CAPPED_SHARE:
        return None
    runs = has_capped[~has_capped].groupby(has_capped.cumsum())
    gaps = [range(run.index[0], run.index[-1] + 1) for _, run in runs]
    long = [gap for gap in gaps if len(gap) >= _HOURS_OF_A_GAP and gap.stop > span.start]
    return long[-1] if long else None


def incomplete_metrics(
    coverage: Coverage, metrics: Collection[str], span: range
) -> Iterator[CodedWarning]:
    """Yields a warning for each of these metrics that the first hours of `span` lack."""
    for name, first_hour in coverage.first_hours.items():
        if name in metrics and first_hour > span.start:
            yield Code.METRIC_INCOMPLETE.warning(
                f"{name} is complete only from {hours.iso(hours.start_of(first_hour))}, so "
                "figures that use it start there. Older files lack its column, or were gone when "
                "it was declared. To go further back, deliver them again under their old names.",
                name,
            )
