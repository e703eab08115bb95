"""Numbers and names as a reader wants them."""

import re
from collections.abc import Callable, Sequence
from math import floor, log10

from markupsafe import Markup, escape

from elaal.evidence.estimate import Estimate

Style = Callable[[float], str]

# Control characters, and the marks with which a query could reverse the text around it.
_UNRULY = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_IN_BACKTICKS = re.compile(r"`([^`\n]+)`")
_SIGNIFICANT_DIGITS = 4
_SIGNS: dict[str | None, str] = {"EUR": "€", "GBP": "£", "USD": "$"}


def legible(text: str) -> str:
    return _UNRULY.sub(lambda match: ascii(match[0])[1:-1], text)


def with_code(message: str) -> Markup:
    """Escapes a message, and shows as code what it has in backticks."""
    return Markup(_IN_BACKTICKS.sub(r"<code>\1</code>", str(escape(message))))


def shortened(text: str, limit: int = 60) -> str:
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def query_name(query: str) -> str:
    return shortened(query) or "(empty)"


def number(value: float) -> str:
    if value == round(value):
        return whole(value)
    if abs(value) < 1e-6:
        return f"{value:.1e}".replace("-", "−")
    decimals = min(max(_SIGNIFICANT_DIGITS - 1 - floor(log10(abs(value))), 0), 7)
    return f"{value:,.{decimals}f}".replace("-", "−")


def rounded(value: float) -> str:
    """Returns an estimated amount with three significant digits."""
    value = float(f"{value:.3g}")
    if abs(value) >= 10:
        return whole(value)
    return f"{value:.2f}".replace("-", "−") if abs(value) >= 0.01 else number(value)


def in_currency(currency: str | None, style: Style = number) -> Style:
    """Returns the style with the currency's sign, or else its label. None leaves it as it is."""

    def styled(value: float) -> str:
        text = style(value)
        if currency not in _SIGNS:
            return f"{text} {currency}"
        digits = text.lstrip("+-−")
        return f"{text.removesuffix(digits)}{_SIGNS[currency]}{digits}"

    return styled if currency else style


def whole(value: float) -> str:
    return f"{value:z,.0f}".replace("-", "−")


def percent(share: float) -> str:
    return f"{share:z,.1%}".replace("-", "−")


def change(share: float) -> str:
    # A bound just clear of zero must not be printed as zero.
    return (f"{share:+,.1%}" if abs(share) >= 0.001 else f"{100 * share:+z.1g}%").replace("-", "−")


def interval(estimate: Estimate, style: Style = number) -> str:
    if estimate.ci_low is None or estimate.ci_high is None:
        return ""
    return f"{style(estimate.ci_low)} to {style(estimate.ci_high)}"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{whole(count)} {noun if count == 1 else plural or noun + 's'}"


def listed(parts: Sequence[str], conjunction: str) -> str:
    *first, last = parts
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def duration(days: int | None) -> str:
    """Returns an estimated wait in words, rounded to two digits."""
    if days is None or days > 365:
        return "over a year"
    return f"about {counted(float(f'{days:.2g}'), 'day')}"
