"""Whether the cohorts can be compared at all. Every claim of a win or a loss waits on this."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from elaal.evidence.design import Design
from elaal.evidence.marts import Rows
from elaal.evidence.verdict.newcomers import Returning
from elaal.quality.assignment import is_sample_ratio_off
from elaal.quality.compliance import compliance_faults, hold_out_faults
from elaal.quality.outages import outage_warnings
from elaal.warning_codes import Code, CodedWarning

CANNOT_COMPARE = "The cohorts cannot be compared, so there is no verdict."
MISMATCH = Code.SAMPLE_RATIO_MISMATCH.warning(
    "The cohorts' sizes do not fit their shares (the sample ratio test failed), so any difference "
    "may come from which users were logged. Check that the shares in elaal.yaml are those served, "
    "that every change of shares in `elaal history` is under cohorts.earlier_shares, and that no "
    "cohort's logs are lost."
)
_MOST_MOVED, _FEWEST_MOVED = 0.02, 30


@dataclass(frozen=True)
class Comparability:
    faults: tuple[CodedWarning, ...] = ()
    """Why the cohorts cannot be compared, and what to check."""
    returning: Returning | None = None
    """An effect on who returns, under which IPW totals compare fairly and means per user do not."""
    validity_warnings: tuple[CodedWarning, ...] = ()
    """Warnings of differences that the load may have caused, or else a fault of the logs."""

    @property
    def fault(self) -> str:
        return " ".join(self.faults)

    def __and__(self, other: "Comparability") -> "Comparability":
        faults = tuple(dict.fromkeys(self.faults + other.faults))
        returning = None if faults else self.returning or other.returning
        return Comparability(faults, returning, self.validity_warnings + other.validity_warnings)


def comparability(
    users: Mapping[str, int],
    shares: Mapping[str, float],
    traffic: pd.DataFrame,
    explain_mismatch: Callable[[], Returning | None] = lambda: None,
    other_faults: Iterable[CodedWarning] = (),
) -> Comparability:
    """Checks whether the cohorts can be compared, by their sample ratio and for outages.

    `traffic` holds the same hours' rows of `fct_hourly_traffic`.
    `explain_mismatch` reads all of history, so it is called only where it can change the answer.
    """
    faults = (*other_faults, *outage_warnings(traffic))
    if not is_sample_ratio_off(users, shares):
        return Comparability(faults)
    if not faults and (returning := explain_mismatch()):
        return Comparability(returning=returning)
    return Comparability((MISMATCH, *faults))


def load_faults(traffic: pd.DataFrame, design: Design) -> Iterator[CodedWarning]:
    """Yields a fault for the static cohorts, and for a hold-out, if they got other loads."""
    yield from compliance_faults(traffic, design.loads)
    if design.challenger and design.hold_out_load is not None:
        yield from hold_out_faults(traffic, design.challenger, design.hold_out_load)


def reassignment_faults(cohorts: Rows) -> Iterator[CodedWarning]:
    """Yields a fault if too many of a cohort's users were also in another.

    A user in two cohorts has only part of their outcomes in each, which biases the means.
    """
    moved = [
        row["cohort"]
        for row in cohorts
        if row["users_also_elsewhere"] > max(_MOST_MOVED * row["users"], _FEWEST_MOVED)
    ]
    if moved:
        yield (
            Code.USERS_IN_TWO_COHORTS.warning(
                f"Over {_MOST_MOVED:.0%} of the users of {', '.join(sorted(moved))} were also in "
                "another cohort. If the salt or the shares changed, add a line under "
                "cohorts.earlier_shares with the shares of that time, and the day after the change "
                "as its `until`. Otherwise give every server the same salt, and add the hours "
                "before that to logs.exclude."
            )
        )
