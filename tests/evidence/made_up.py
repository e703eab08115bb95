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


def sums(count, conversion, revenue, conversion_spread=0, revenue_spread=0):
    """With these means and standard deviations, and no correlation."""
    c, r, sc, sr = (
        Decimal(str(x)) for x in (conversion, revenue, conversion_spread, revenue_spread)
    )
    squares = round(count * (c**2 + sc**2)), count * (r**2 + sr**2), count * c * r
    return Sums(count, round(count * c), count * r, *squares)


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
