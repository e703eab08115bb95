"""Sums and periods for the estimators, made from a few numbers."""

from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.period import Period, Request
from elaal.evidence.sums import Sums
from elaal.settings import CohortSettings, PolicySettings, Settings

PAPER = Design.on(date(2026, 1, 1), Settings())


def design(**policy):
    return replace(PAPER, policy=PolicySettings(**policy))


def sums(count, *means_and_spreads, **spreads):
    return Sums.of([moments(count, *means_and_spreads, **spreads) | {"users": count}], "users")


def moments(count, conversion, revenue, conversion_spread=0, revenue_spread=0):
    """With these means and standard deviations, and no correlation."""
    c, r, sc, sr = (
        Decimal(str(x)) for x in (conversion, revenue, conversion_spread, revenue_spread)
    )
    squares = round(count * (c**2 + sc**2)), count * (r**2 + sr**2), count * c * r
    return _as_row(round(count * c), count * r, *squares)


def sums_of(count, *totals):
    return Sums.of([_as_row(*totals) | {"users": count}], "users")


def _as_row(*totals):
    columns = ["conversions", "revenue", "conversions_squared", "revenue_squared"]
    return dict(zip([*columns, "conversions_times_revenue"], totals, strict=True))


def verdict_row(cohort, users, reward, searches=2):
    """Users' searches spread by 1 around `searches`, and their conversions by 0.2 beyond that."""
    total, squares = round(users * searches), round(users * (searches**2 + 1))
    conversions, scatter = round(reward * total), round(reward**2 * squares + users * 0.2**2)
    zeros = ("revenue", "revenue_squared", "large_revenue_squared", "conversions_times_revenue")
    plain = dict.fromkeys(zeros, 0) | {"conversions": conversions, "conversions_squared": scatter}
    return (
        {"cohort": cohort, "users": users, "searches": total, "searches_squared": squares}
        | plain
        | {f"adjusted_{column}": value for column, value in plain.items()}
        | {"searches_times_adjusted_conversions": reward * squares}
        | {"searches_times_adjusted_revenue": 0}
    )


def with_challenger(policy):
    challenger = {"name": "NEW", "share": 0.45, "policy": policy}
    return Design.on(date(2026, 1, 1), Settings(cohorts={"challenger": challenger}))


def collected(findings):
    results = Results()
    results.collect("it", findings)
    return results


def choose(
    cohorts=None,
    zone="UTC",
    oldest="2026-01-01T00:10",
    newest="2026-03-31T23:20",
    logs=None,
    **asked,
):
    ends = (datetime.fromisoformat(end).replace(tzinfo=UTC) for end in (oldest, newest))
    request = Request(**{name: date.fromisoformat(f"2026-{day}") for name, day in asked.items()})
    settings = Settings(cohorts=cohorts or CohortSettings(), logs={"timezone": zone} | (logs or {}))
    return Period.choose(request, *ends, settings)
