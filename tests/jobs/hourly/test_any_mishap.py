"""Feed faults, pauses, erasures and kills, in a seeded order among late and corrected data."""

import signal
from datetime import timedelta
from random import Random

import pytest
import yaml

from tests import victim
from tests.shipper import Shipper
from tests.support import T

pytestmark = pytest.mark.system

KILL_POINTS = [
    "elaal.intake.lake.catalog:Catalog.record",
    "int_searches",
    "elaal.jobs.hourly.publish:closed_gates",
    "elaal.store.exports:Exports.keep",
    "elaal.runs.memory:RunMemory.save",
]


class Platform:
    """Goes on an hour at a time, and knows what must be served after each."""

    def __init__(self, experiment, random):
        self.experiment, self.home, self.random = experiment, experiment.home, random
        self.shipper = Shipper(experiment, random)
        self.now, self.erased = T - timedelta(hours=4), set()
        self.is_paused, self.lost_rows = False, None

    @property
    def rows(self):
        return [row for row in self.shipper.rows if row["user_id"] not in self.erased]

    def log_an_hour(self, is_dead=False):
        rows = [
            row | {"timestamp": self.now.isoformat()}
            for n in range(200)
            for row in self.experiment.listings(
                self.random, f"s{next(self.shipper.numbers)}", f"query {n % 12}", self.now
            )
        ]
        if is_dead:
            self.lost_rows, rows = rows, [row | {"conversion": 0, "revenue": 0} for row in rows]
        self.shipper.deliver(rows)
        self.now += timedelta(hours=1)

    def erase(self):
        user = self.random.choice(self.rows)["user_id"]
        self.home.command("forget", "--user", user)
        self.erased.add(user)

    def pause_or_resume(self):
        self.home.command("resume" if self.is_paused else "pause")
        self.is_paused = not self.is_paused

    def kill_a_run(self):
        arguments = ["run", "--as-of", self.now.isoformat(), "--home", self.home.root]
        point = self.random.choice(KILL_POINTS)
        killed = victim.start(arguments, self.home.root / "errors", kill_after=point)
        assert victim.exit_code(killed) == -signal.SIGKILL

    def mend_the_feed(self, refusal):
        if self.random.random() < 0.5:
            self.shipper.deliver(self.lost_rows)
        else:
            advice = yaml.safe_load(refusal.partition("elaal.yaml: ")[2])
            self.experiment.logs["exclude"] = (
                self.experiment.logs.get("exclude", []) + advice["exclude"]
            )
            self.experiment.configure()
        self.lost_rows = None

    def run_and_check(self, before):
        if self.lost_rows:
            gates = self.home.run(as_of=self.now, expect=3).json["gates"]
            assert "The feed looks broken" in gates[0]
            assert self.home.live["confirmed_at"] == before["confirmed_at"]
            assert self.home.live["version"].startswith(before["version"])
            self.mend_the_feed(gates[0])
        elif self.is_paused:
            assert self.home.run(as_of=self.now).json["outcome"] == "paused"
        else:
            self.home.run(as_of=self.now)
            self.experiment.check(self.rows, self.now)
        assert not (self.is_paused and self.home.live["ad_loads"])


@pytest.mark.parametrize("seed", [1])
def test_what_is_served_is_the_rules_table_the_last_good_one_or_the_pause(experiment, seed):
    random = Random(seed)
    experiment.sections["publish"] = {"max_shift": 10}
    experiment.configure()
    platform = Platform(experiment, random)
    shipper = platform.shipper
    shipper.late_file(None, 2)
    small_files = list(shipper.content)
    for _ in range(5):
        platform.log_an_hour()
    platform.run_and_check(None)

    mishaps = [platform.erase, platform.pause_or_resume, platform.kill_a_run] * 2
    arrivals = [shipper.late_file, shipper.resend, shipper.correction, shipper.late_installs]
    random.shuffle(mishaps)
    random.shuffle(arrivals)
    dead_turns = random.sample(range(4), 2)
    for turn, arrival in enumerate(arrivals):
        before = platform.home.live
        arrival(small_files)
        platform.log_an_hour(is_dead=turn in dead_turns)
        for mishap in mishaps[turn::4]:
            mishap()
        platform.run_and_check(before)

    shipper.deliver([row for row in shipper.rows if row["user_id"] in platform.erased])
    platform.run_and_check(None)
