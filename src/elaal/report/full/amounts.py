"""Gains in the reader's words and units."""

from elaal.evidence.design import Design
from elaal.evidence.estimate import Estimate
from elaal.evidence.period import Span
from elaal.metrics import CONVERSION, REVENUE, UNCAPPED_REVENUE, Metric
from elaal.report.words import Style, counted, in_currency, rounded

_NAMES: dict[str, str] = {REVENUE: "ad revenue", UNCAPPED_REVENUE: "uncapped ad revenue"}


def name_of(outcome: str) -> str:
    return _NAMES.get(outcome) or Metric(outcome).plural.replace("_", " ")


def always(load: int) -> str:
    return f"always showing {counted(load, 'ad')}"


def days_in_words(days: Span) -> str:
    """Returns such words as `from 1 to 27 November`."""
    first, last = days.first, days.last
    if first == last:
        return f"on {last.day} {last:%B}"
    if first.year != last.year:
        return f"from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}"
    month = "" if first.month == last.month else f" {first:%B}"
    return f"from {first.day}{month} to {last.day} {last:%B}"


def currency_of(outcome: str, design: Design) -> str | None:
    return design.labels.currency_of(design.weights(outcome))


def is_in_conversions(outcome: str, design: Design) -> bool:
    """Returns whether this is the paper's reward, which counts revenue as so many conversions."""
    return outcome == "reward" and design.policy.reward is None


def plain(outcome: str, design: Design) -> Style:
    """Returns the style of an amount, with its currency if it has one."""
    return in_currency(currency_of(outcome, design), rounded)


def signed(outcome: str, design: Design) -> Style:
    return in_currency(
        currency_of(outcome, design), lambda value: "+" * (value > 0) + rounded(value)
    )


def unit_of(outcome: str, design: Design) -> str:
    """Returns the words that follow an amount, or none where its currency says all."""
    if currency_of(outcome, design):
        return "" if outcome == "reward" else f"in {name_of(outcome)}"
    if outcome == CONVERSION or is_in_conversions(outcome, design):
        return "conversions"
    return f"units of {REVENUE if outcome == REVENUE else name_of(outcome)}"


def amount(value: float, outcome: str, design: Design) -> str:
    return f"{plain(outcome, design)(value)} {unit_of(outcome, design)}".strip()


def more_or_less(gain: Estimate, design: Design) -> str:
    """Returns such words as `€41,000 more` or `300 fewer conversions`."""
    less = "less" if currency_of(gain.outcome, design) else "fewer"
    size, unit = plain(gain.outcome, design)(abs(gain.estimate)), unit_of(gain.outcome, design)
    return f"{size} {less if gain.estimate < 0 else 'more'} {unit}".strip()


def between(estimate: Estimate, style: Style, *, unsigned: bool = False) -> str:
    """Returns the interval in brackets, after a space. `unsigned` is for one that excludes 0."""
    if estimate.ci_low is None or estimate.ci_high is None:
        return ""
    ends = [estimate.ci_low, estimate.ci_high]
    low, high = sorted(map(abs, ends)) if unsigned else ends
    return f" (between {style(low)} and {style(high)})"
