"""The lists of queries that gain and lose are not lists of lucky queries."""

import numpy as np

from elaal.evidence.verdict.by_query import gain_by_query, shrunken
from elaal.evidence.verdict.comparisons import Comparisons
from elaal.evidence.verdict.conclusions import Verdict
from tests.evidence.made_up import PAPER, collected, moments, verdict_row


def test_the_leaders_are_not_overestimated_and_the_intervals_cover():
    errors, raw_errors, covered = [], [], []
    for seed in range(100):
        random = np.random.default_rng(seed)
        # A posterior interval covers on average over the prior, so the spread is drawn too.
        truth = random.normal(0.2, random.uniform(0, 1.5), 200)
        variances = random.uniform(0.2, 5, 200)
        raw = random.normal(truth, np.sqrt(variances))
        means, deviations = shrunken(raw, variances)
        top = np.argsort(means)[-10:]
        errors += [*(means - truth)[top]]
        raw_errors += [*(raw - truth)[np.argsort(raw)[-10:]]]
        covered += [*(abs(means - truth) < 1.96 * deviations)]
    assert abs(np.mean(errors)) < 0.1 < 2.5 < np.mean(raw_errors)
    assert 0.92 < np.mean(covered) < 0.98


def test_a_query_on_the_baselines_load_gains_nothing_however_lucky():
    def rows(query, load, searches, conversions):
        sides = {"C": (1, 0.5), "LAAL": (load, conversions)}
        return [
            moments(searches, mean, 0, 0.5)
            | {"query": query, "cohort": cohort, "arm": arm, "searches": searches}
            for cohort, (arm, mean) in sides.items()
        ]

    cohorts = [verdict_row(name, 1000, 0.5) for name in ("C", "LAAL")]
    verdict = Verdict(Comparisons.of(cohorts, PAPER, by_totals=False), 14, per_search=True)
    queries = [("lucky", 1, 9000, 0.9), ("rare", 3, 20, 0.9), ("small", 2, 100, 0.52)]
    queries += [("gains", 3, 10_000, 0.6), ("loses", 6, 10_000, 0.4)]
    found = collected(gain_by_query(verdict, [row for own in queries for row in rows(*own)]))
    gains = {
        e.group: round(e.estimate, -2) for e in found.select("gain_by_query", outcome="reward")
    }
    assert list(gains.items()) == [("gains", 1000), ("small", 0), ("loses", -1000)]
    assert found.find("gain_by_query", outcome="ad_load", group="loses").estimate == 6
