"""Sums for the estimators, made from a few numbers."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from elaal.evidence.design import Design
from elaal.evidence.estimate import Results
from elaal.evidence.sums import Sums
from elaal.settings import PolicySettings, Settings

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
