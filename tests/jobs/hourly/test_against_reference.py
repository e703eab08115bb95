"""The whole job, held against a naive Algorithm 1 on seeded random logs."""

from datetime import timedelta
from itertools import count
from random import Random

import pytest

from tests.support import T

TICK = timedelta(microseconds=1)
START = T - timedelta(hours=6)


def random_log(experiment, random):
    ids = count()

    def searches(query, times, **options):
        return [
            row
            for at in times
            for row in experiment.listings(random, f"s{next(ids)}", query, at, **options)
        ]

    inside = [T - timedelta(minutes=10)] * 3
    rows = searches("exactly m", [*inside, START], arm=5, converts=1)
    rows += searches("m at the end", [*inside, T - TICK], arm=5, converts=1)
    rows += searches("one short", [*inside, START - TICK, T], arm=5, converts=1)
    rows += searches("unobserved arm wins", inside * 2, arm=5, converts=0)
    for arm in (5, 2):
        rows += searches("tie", inside, arm=arm, converts=2)
    edges = [START - TICK, START, T - TICK, T]
    for number in range(150):
        spellings = [f"query {number}", f" QUERY  {number}", f"ｑuery {number}", ""]
        for _ in range(random.randint(2, 12)):
            at = random.choice([*edges, *[T - timedelta(minutes=random.randint(-60, 420))] * 6])
            rows += searches(random.choice(spellings), [at])
    random.shuffle(rows)
    return rows


@pytest.mark.parametrize(("seed", "tie_break", "smoothing"), [(1, 0.001, 1e-6), (2, 0, 0)])
def test_random_logs_give_the_table_of_algorithm_1(experiment, seed, tie_break, smoothing):
    random = Random(seed)
    experiment.configure(tie_break=tie_break, smoothing=smoothing)
    rows = random_log(experiment, random)
    experiment.home.write("a.csv", rows[::2])
    experiment.home.write("b.csv", rows[1::2])

    experiment.home.run()

    table = experiment.check(rows)
    assert (table["exactly m"], table["m at the end"], table["tie"]) == (5, 5, 2)
    assert table["unobserved arm wins"] == 0
    assert "one short" not in table
    assert len(table) > 30


def test_without_ad_load_the_arm_is_the_cohorts_or_the_count_of_ads(experiment):
    rows = random_log(experiment, Random(3))
    for row in rows:
        del row["ad_load"]
    experiment.home.write("log.csv", rows)

    warnings = experiment.home.run().json["warnings"]

    experiment.check(rows)
    assert any("unfilled slots" in warning for warning in warnings)
