"""The shop's platforms and countries. Every figure here is assumed."""

from typing import NamedTuple

DIMENSIONS = ("category", "platform", "country")


class Audience(NamedTuple):
    """A platform or a country, with factors on the `Category` fields of the same names."""

    name: str
    search_share: float
    order_rate: float = 1
    order_loss: float = 1
    basket: float = 1
    click_rate: float = 1
    click_price: float = 1


# On a small screen, each ad pushes more of the organic results out of sight.
PLATFORMS = (
    Audience("app", 0.45, order_rate=1.1, order_loss=1.3, basket=0.9, click_rate=1.05),
    Audience("web", 0.35, order_loss=0.55, basket=1.2, click_rate=0.9, click_price=1.1),
    Audience("mobile web", 0.20, order_rate=0.75, order_loss=1.1, basket=0.9, click_rate=1.1),
)
COUNTRIES = (
    Audience("DE", 0.45, basket=1.05, click_price=1.1),
    Audience("FR", 0.27, order_loss=1.05),
    Audience("ES", 0.18, order_loss=0.9, basket=0.95, click_price=0.9),
    Audience("PL", 0.10, order_loss=1.1, basket=0.85, click_price=0.75),
)
