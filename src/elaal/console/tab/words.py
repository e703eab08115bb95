"""Numbers, times and messages as the tab's pages and charts write them."""

from datetime import UTC, datetime


def ads(load: int) -> str:
    return f"{load} ad{'s' * (load != 1)}"


def age(hours: float) -> str:
    if hours < 1.5:
        return f"{max(hours, 0) * 60:.0f} min"
    return f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def minute(moment: str | datetime) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
