"""What candidates earn, alone and against each other, with standard errors by user."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple, Self

import pyarrow as pa

from elaal.evidence.estimate import Estimate
from elaal.metrics import Weights, square_of_sum, weighted_sum
from elaal.replay.walk import ESTIMATORS, Walk
from elaal.warehouse import Warehouse

VALUE, DIFFERENCE, CHANGE = "replay_value", "replay_difference", "replay_change"

log = logging.getLogger(__name__)


class Contrast(NamedTuple):
    """A candidate's index, and that of the candidate to subtract from it, if any."""

    subject: int
    against: int | None = None


@dataclass(frozen=True)
class Contrasts:
    walked: Walk
    names: Sequence[str]
    spreads: Mapping[Contrast, Mapping[str, Any]]
    """Each contrast's row of `fct_replay_spreads`, which is empty if no search bears on it."""

    @classmethod
    def build(
        cls, warehouse: Warehouse, walked: Walk, names: Sequence[str], wanted: Sequence[Contrast]
    ) -> Self:
        """Builds the replay's models for these contrasts."""
        columns = {
            "contrast": range(len(wanted)),
            "policy_bit": [1 << own.subject for own in wanted],
            "against_bit": [0 if own.against is None else 1 << own.against for own in wanted],
        }
        arrays = {name: pa.array(values, pa.int64()) for name, values in columns.items()}
        warehouse.write_input("replay_choices", walked.choices)
        warehouse.write_input("replay_contrasts", pa.table(arrays))
        log.info("Working out the intervals")
        warehouse.build("tag:replay")
        rows = {row["contrast"]: row for row in warehouse.read("fct_replay_spreads").to_pylist()}
        return cls(walked, names, {own: rows.get(at, {}) for at, own in enumerate(wanted)})

    def outcomes(self, reward: Weights) -> dict[str, Weights]:
        return {str(metric): {metric: 1} for metric in self.walked.metrics} | {"reward": reward}

    def estimates(self, contrast: Contrast, reward: Weights) -> Iterator[Estimate]:
        """Yields each estimator's estimates of each metric and the reward."""
        for estimator in ESTIMATORS:
            for outcome, weights in self.outcomes(reward).items():
                yield self.estimate(contrast, outcome, weights, estimator)

    def estimate(
        self, contrast: Contrast, outcome: str, weights: Weights, estimator: str = "adjusted"
    ) -> Estimate:
        """Returns a mean per search, or a difference of two."""
        walked, spread, (subject, against) = self.walked, self.spreads[contrast], contrast
        values = walked.values[subject] - (0 if against is None else walked.values[against])
        means = dict(zip(walked.metrics, values[ESTIMATORS.index(estimator)].tolist(), strict=True))
        sums = defaultdict(float, {k.removeprefix(f"{estimator}_"): v for k, v in spread.items()})
        error = sqrt(max(square_of_sum(weights, sums.__getitem__), 0)) / walked.searches
        analysis, value = VALUE if against is None else DIFFERENCE, weighted_sum(weights, means)
        users = spread.get("users", 0)
        found = Estimate(analysis, outcome, self.names[subject], value, estimator, n=users)
        return found.with_error(error) if against is None else found.tested(error)

    def change(
        self, subject: int, against: int, outcome: str, weights: Weights, least_error: float = 0
    ) -> Estimate | None:
        """Returns a difference as a part of the baseline's value, by the delta method.

        It is None unless that value is clearly above 0. `least_error` is that of the difference.
        """
        own, base, gain = (
            self.estimate(contrast, outcome, weights)
            for contrast in (Contrast(subject), Contrast(against), Contrast(subject, against))
        )
        if base.side_of(0) <= 0:
            return None
        change = gain.estimate / base.estimate
        of_own, of_base, of_gain = ((e.std_error or 0) ** 2 for e in (own, base, gain))
        covariance = (of_own - of_base - of_gain) / 2  # of the gain with the base
        variance = max(of_gain, least_error**2) - 2 * change * covariance + change**2 * of_base
        found = Estimate(CHANGE, outcome, own.term, change, base.term, n=gain.n)
        return found.with_error(sqrt(max(variance, 0)) / base.estimate)
