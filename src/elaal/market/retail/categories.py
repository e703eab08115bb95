"""The shop's categories. Every figure here is assumed."""
# ruff: noqa: SIM905 - as list literals, the products would take a line a word

from typing import NamedTuple


class Category(NamedTuple):
    name: str
    search_share: float
    order_rate: float
    """The orders per search with one ad."""
    order_loss: float
    """How much each further ad lowers the logarithm of that rate."""
    basket: float
    """The mean value of an order, in euros."""
    basket_spread: float
    """The spread of the logarithm of an order's value, around its query's."""
    click_rate: float
    """The chance that the first ad is clicked."""
    click_price: float
    budget_cover: float = 1.0
    """The median campaign's daily budget, over what it would spend at the usual load."""


CATEGORIES = (
    Category("groceries", 0.16, 0.060, 0.035, 22, 0.7, 0.07, 0.35, 2.0),
    Category("fashion", 0.22, 0.035, 0.040, 60, 0.8, 0.06, 0.40, 0.9),
    Category("beauty", 0.12, 0.050, 0.040, 28, 0.7, 0.07, 0.65, 0.5),
    Category("home", 0.14, 0.030, 0.050, 90, 1.0, 0.05, 0.40, 1.5),
    Category("electronics", 0.14, 0.020, 0.050, 260, 1.1, 0.05, 0.70, 1.0),
    Category("toys", 0.08, 0.040, 0.040, 35, 0.8, 0.06, 0.30, 0.6),
    Category("books", 0.07, 0.060, 0.025, 16, 0.6, 0.05, 0.25, 3.0),
    Category("furniture", 0.07, 0.008, 0.060, 420, 1.1, 0.06, 1.10, 2.5),
)

PRODUCTS = {
    "groceries": "coffee, olive oil, pasta, tea, chocolate, rice, honey, cat food".split(", "),
    "fashion": "shoes, jeans, dress, jacket, boots, scarf, backpack, shirt".split(", "),
    "beauty": "shampoo, perfume, lipstick, sunscreen, soap, mascara, razor, comb".split(", "),
    "home": "lamp, rug, frying pan, kettle, curtains, towels, mirror, duvet".split(", "),
    "electronics": "headphones, laptop, monitor, phone, camera, tablet, speaker, tv".split(", "),
    "toys": "puzzle, doll, kite, board game, toy car, blocks, teddy, scooter".split(", "),
    "books": "cookbook, novel, atlas, comic, diary, thriller, biography, poems".split(", "),
    "furniture": "sofa, desk, bed, wardrobe, armchair, shelves, table, mattress".split(", "),
}
