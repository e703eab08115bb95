"""A log shipper with every habit that real ones have."""

from datetime import timedelta
from itertools import count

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
        replaced = {row["search_id"] for row in rows}
        kept = [row for row in self.standing.get(name, []) if row["search_id"] not in replaced]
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
