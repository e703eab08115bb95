"""A log shipper with every habit that real ones have."""

from datetime import datetime, timedelta
from itertools import count
from operator import itemgetter

from tests.support import T


class Shipper:
    """Keeps its own list of the rows that stand."""

    def __init__(self, experiment, random):
        self.experiment, self.home, self.random = experiment, experiment.home, random
        self.standing = {}
        self.content = {}
        self.numbers = count()

    @property
    def rows(self):
        return [row for rows in self.standing.values() for row in rows]

    def deliver(self, rows, name=None):
        name = name or f"{next(self.numbers)}.csv"
        search_of = itemgetter("search_id", "user_id")
        replaced = set(map(search_of, rows))
        kept = [row for row in self.standing.get(name, []) if search_of(row) not in replaced]
        self.standing[name], self.content[name] = kept + rows, rows
        self.home.write(name, rows)

    def new_searches(self, hours_ago=None):
        hours_ago = self.random.choice([0, 2, 5, 30]) if hours_ago is None else hours_ago
        return [
            row
            for _ in range(40)
            for row in self.experiment.listings(
                self.random,
                f"s{next(self.numbers)}",
                f"query {self.random.randrange(12)}",
                T - timedelta(hours=hours_ago, minutes=self.random.randint(-30, 120)),
            )
        ]

    def some_file(self, untouched):
        return untouched.pop(self.random.randrange(len(untouched)))

    def late_file(self, _, hours_ago=None):
        rows = self.new_searches(hours_ago)
        self.deliver([row for row in rows if row["position"] > 6])
        self.deliver([row for row in rows if row["position"] <= 6])

    def resend(self, _):
        self.deliver(self.random.sample(self.rows, 60))

    def late_installs(self, _):
        rows = self.random.sample(self.rows, 40)
        self.deliver([row | {"conversion": 1, "revenue": 55.5} for row in rows])

    def earlier_first_row(self, _):
        """A row that turns out to be its search's first moves the search, and renames it."""
        firsts = {row["search_id"]: row for row in self.random.sample(self.rows, 20)}.values()
        at = (T - timedelta(hours=7, microseconds=next(self.numbers))).isoformat()
        recent = [row for row in firsts if row["timestamp"] > at]
        self.deliver([row | {"timestamp": at, "position": 9, "query": "moved"} for row in recent])

    def correction(self, untouched):
        name = self.some_file(untouched)
        self.deliver(
            [row | {"conversion": 0, "revenue": 0} for row in self.content[name][::3]], name
        )

    def reused_name(self, untouched):
        self.deliver(self.new_searches(), self.some_file(untouched))

    def appended(self, untouched):
        name = self.some_file(untouched)
        self.deliver(self.content[name] + self.new_searches(), name)

    def restarted_ids(self, untouched):
        """Other users' searches under ids that a file has had, in that file or in a new one."""
        name = self.some_file(untouched)
        ids = sorted({row["search_id"] for row in self.content[name]})
        tick, rows = timedelta(seconds=1, microseconds=next(self.numbers)), []
        for row in self.new_searches():
            number = int(row["search_id"][1:])
            rows.append(
                row
                | {
                    "search_id": ids[number % len(ids)],
                    "user_id": f"{row['user_id']} {number}",
                    "timestamp": (
                        datetime.fromisoformat(row["timestamp"]) + tick * (1 + number % 40)
                    ).isoformat(),
                }
            )
        self.deliver(rows, self.random.choice([name, None]))

    def exclusion(self, _):
        """Not a habit of the logs, but it too comes between runs. It replaces the last one."""
        start = T - timedelta(hours=self.random.randint(2, 6))
        hour = {"from": start.isoformat(), "to": (start + timedelta(hours=1)).isoformat()}
        self.experiment.logs["exclude"] = [hour]
        self.experiment.configure()

    def deletion(self, untouched):
        name = self.some_file(untouched)
        (self.home.logs / name).unlink()
        del self.content[name]

    def forget(self, untouched):
        name = self.some_file(untouched)
        self.home.command("forget", name)
        del self.standing[name], self.content[name]


class OutcomeShipper:
    """Sends installs, charges and refunds of a `Shipper`'s searches, from a system of its own."""

    def __init__(self, searches):
        self.searches, self.home, self.random = searches, searches.home, searches.random
        self.standing, self.awaited = {}, []
        self.turns = [
            [self.late, self.restated],
            [self.forget, self.early, self.correction],
            [self.resend, self.restated],
        ]
        """What may happen before each of three later runs."""

    def begin(self):
        experiment = self.searches.experiment
        experiment.logs["attribution_hours"] = 30
        experiment.sections["sources"] = {"events": {"url": "logs/events", "holds": "outcomes"}}
        experiment.configure()
        self.late(None)
        self.early(None)

    @property
    def rows(self):
        return [row for rows in self.standing.values() for row in rows]

    def deliver(self, rows, name=None):
        name = name or f"events/{next(self.searches.numbers)}.csv"
        self.standing[name] = rows
        self.home.write(name, rows)

    def outcome_of(self, listing):
        random = self.random
        minutes = random.choice([-6, -5, 0, 20, 90, 600, 30 * 60, 30 * 60 + 1, 50 * 60])
        conversion, revenue = random.choice([(1, 0), (1, 7.25), (0, 0.3), (2, 80), (-1, -50)])
        at = datetime.fromisoformat(listing["timestamp"]) + timedelta(minutes=minutes)
        row = {
            "search_id": listing["search_id"],
            "timestamp": at.isoformat(),
            "event_id": random.choice(["", f"e{next(self.searches.numbers)}"]),
            "conversion": conversion,
            "revenue": revenue,
            "is_sponsored": random.random() < 0.5,
            "app_id": random.choice(["", "chess", "maps"]),
        }
        return row | self.as_an_order(listing) if self.searches.experiment.is_marketplace else row

    def as_an_order(self, listing):
        """From a change feed, whose updates come in any order. Most name a user and no search."""
        random = self.random
        updated = (T + timedelta(minutes=random.randint(-500, 500))).isoformat()
        by_user = {"search_id": "", "user_id": listing["user_id"]}
        return random.choice([by_user, by_user, {"user_id": "somebody else"}]) | {
            "order_value": random.choice([0, 19.99, 300, -25]),
            "updated_at": random.choice(["", updated, updated]),
            "is_deleted": random.random() < 0.15,
        }

    def late(self, _):
        self.deliver([self.outcome_of(row) for row in self.random.sample(self.searches.rows, 150)])

    def early(self, _):
        """Their searches come with the next early outcomes."""
        if self.awaited:
            self.searches.deliver(self.awaited)
        self.awaited = self.searches.new_searches(hours_ago=2)
        self.deliver([self.outcome_of(row) for row in self.awaited[::5]])

    def resend(self, _):
        self.deliver(self.random.sample(self.rows, 40))

    def restated(self, _):
        """An event comes again for another search, earlier or later, and perhaps by days."""
        named = self.random.sample([row for row in self.rows if row["event_id"]], 40)
        others = self.random.sample(self.searches.rows, 40)
        rows = []
        for event, listing in zip(named, others, strict=True):
            row = self.outcome_of(listing) | {"event_id": event["event_id"]}
            # No two rows of an event then tie.
            tick = timedelta(microseconds=next(self.searches.numbers))
            at = datetime.fromisoformat(row["timestamp"]) + tick
            rows.append(row | {"timestamp": at.isoformat()})
        self.deliver(rows)

    def correction(self, _):
        name = next(iter(self.standing))
        self.deliver([row | {"revenue": 2 * row["revenue"]} for row in self.standing[name]], name)

    def forget(self, _):
        """Of the newest file, so that events fall back on their earlier rows."""
        name, _ = self.standing.popitem()
        self.home.command("forget", name)
