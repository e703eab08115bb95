"""Numbers, times and messages as the tab's pages and charts write them."""

import re
from datetime import UTC, datetime

from markupsafe import Markup, escape

_IN_BACKTICKS = re.compile(r"`([^`\n]+)`")


def ads(load: int) -> str:
    return f"{load} ad{'s' * (load != 1)}"


def age(hours: float) -> str:
    if hours < 1.5:
        return f"{max(hours, 0) * 60:.0f} min"
    return f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def with_code(message: str) -> Markup:
    """Escapes a message, and shows as code what it has in backticks."""
    return Markup(_IN_BACKTICKS.sub(r"<code>\1</code>", str(escape(message))))


def minute(moment: str | datetime) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
