"""An invented marketplace, which stands in for your backend and your customers in the tutorial.

Run it in a home. Each call adds the next days of simulated searches and orders to `logs/`.
"""

import argparse
import csv
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from elaal_client import Decider

FIRST_DAY = datetime(2026, 3, 2, tzinfo=UTC)
SEARCHES_PER_DAY = 20_000
CUSTOMERS = 200_000
AD_LOAD_BEFORE_ELAAL = 3
SEARCHES, ORDERS = Path("logs/searches"), Path("logs/orders")

Row = dict[str, object]


class Category(NamedTuple):
    products: str
    order_rate: float
    """The share of searches that lead to an order when one ad is shown."""
    orders_lost_per_ad: float
    basket: float
    click_price: float


CATEGORIES = {
    "groceries": Category("coffee, olive oil, pasta, baby formula", 0.20, 0.12, 35, 0.20),
    "fashion": Category("sneakers, jeans, rain jacket, socks", 0.10, 0.08, 45, 0.90),
    "electronics": Category("headphones, charger, keyboard, webcam", 0.05, 0.02, 60, 1.80),
}
ADJECTIVES = ("", "", "", "cheap ", "best ", "small ", "large ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, required=True, help="How many days to add.")
    parser.add_argument(
        "--ask-elaal",
        action="store_true",
        help=f"Ask the published table how many ads to show. Without it, {AD_LOAD_BEFORE_ELAAL}.",
    )
    options = parser.parse_args()
    decider = Decider("exports") if options.ask_elaal else None
    days_so_far = len(list(SEARCHES.glob("*.csv")))
    days = [FIRST_DAY + timedelta(days=days_so_far + n) for n in range(options.days)]
    for day in days:
        searches, orders = zip(*visits(day, decider), strict=True)
        write(SEARCHES, day, list(searches))
        write(ORDERS, day, [order for order in orders if order])
    print(f"Simulated {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.")


def visits(day: datetime, decider: Decider | None) -> Iterator[tuple[Row, Row | None]]:
    """Yields each search of the day, with its order if it led to one."""
    random = Random(day.toordinal())
    for number in range(SEARCHES_PER_DAY):
        time = day + timedelta(seconds=number * 86_400 // SEARCHES_PER_DAY)
        user_id = f"c{random.randrange(CUSTOMERS)}"
        name, category = random.choice(list(CATEGORIES.items()))
        query = random.choice(ADJECTIVES) + random.choice(category.products.split(", "))
        search: Row = {
            "search_id": f"s{day:%m%d}-{number}",
            "user_id": user_id,
            "timestamp": time.isoformat(),
            "search_term": query,
            "category": name,
        }

        # These lines are all that a real backend needs: ask, show that many ads, log the answer.
        ad_load = AD_LOAD_BEFORE_ELAAL
        if decider:
            decision = decider.decide(user_id, query, context={"category": name})
            ad_load = decision.ad_load
            search |= {"cohort": decision.cohort, "ad_load": ad_load}

        is_clicked = random.random() < 0.12 * ad_load**0.7
        is_ordered = random.random() < category.order_rate * (1 - category.orders_lost_per_ad) ** (
            ad_load - 1
        )
        order: Row = {
            "order_id": f"o{day:%m%d}-{number}",
            "customer_id": user_id,
            "created_at": (time + timedelta(minutes=random.randrange(1, 20))).isoformat(),
            "total": round(category.basket * random.uniform(0.4, 1.6), 2),
        }
        search["ad_charges"] = category.click_price if is_clicked else 0
        yield search, order if is_ordered else None


def write(folder: Path, day: datetime, rows: list[Row]) -> None:
    # elaal labels every figure as simulated that rests on a file with this prefix.
    file = folder / f"simulated-{day:%Y-%m-%d}.csv"
    folder.mkdir(parents=True, exist_ok=True)
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
