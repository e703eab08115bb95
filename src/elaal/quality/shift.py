"""The shift gate: how far a new table would move the ad load of the searches to come."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

import numpy as np

from elaal.policy.coming import coming_searches
from elaal.quality.gates import FORCE, IF_AN_EVENT
from elaal.warning_codes import Code, CodedWarning
from elaal_client.table import Challenger, Table, load_in


class Shift(NamedTuple):
    """The change of ad load between two tables, as three means over the searches to come."""

    before: float
    after: float
    distance: float
    """The mean distance by which a search's load moves, up or down."""
    whose: str
    is_first: bool
    """Whether the live table had learned no query's load, so that large moves are expected."""

    @classmethod
    def between(
        cls,
        live: Table | Challenger,
        new: Table | Challenger,
        searches: Mapping[str, int],
        all_searches: int,
        contexts: Mapping[tuple[str, ...], float] | None = None,
        overridden: Collection[str] = (),
    ) -> Self:
        """Measures the shift from the live table to the new one.

        `searches` are the new window's, for the queries of both tables. Most queries that were
        searched once never are again, and those that follow them get the default load. So the
        window's own counts would give the default too little weight. With the shares of
        `contexts`, the default is the mean of theirs. `overridden` are the queries that a table
        lists because a rule names them.
        """
        queries = sorted(q for q in {*live.ad_loads, *new.ad_loads} if searches.get(q))
        counts = np.array([searches[query] for query in queries], float)
        weights = coming_searches(counts, all_searches - counts.sum()) / all_searches
        before, after = (
            np.array([*(table.ad_loads.get(query, default) for query in queries), default])
            for table in (live, new)
            for default in [_mean_default(table, contexts or {(): 1})]
        )
        # Rounded, so that a move of exactly the limit passes.
        means = (round(float(weights @ n), 9) for n in (before, after, abs(after - before)))
        whose = f" of the challenger {new.name}" if isinstance(new, Challenger) else ""
        is_first = all(query in overridden for query in live.ad_loads)
        return cls(next(means), next(means), next(means), whose, is_first)

    def refusal(self, max_shift: float) -> str | None:
        if round(abs(self.after - self.before), 9) <= max_shift:
            return None
        return (
            f"The mean ad load{self.whose} would move from {self.before:.2f} to {self.after:.2f}, "
            f"which is further than publish.max_shift allows ({max_shift:g}). Check the newest "
            f"logs and settings. {IF_AN_EVENT} {FORCE}"
        )

    def warning(self, max_shift: float) -> CodedWarning | None:
        if self.is_first or self.distance <= max_shift or self.refusal(max_shift):
            return None
        return Code.OFFSETTING_SHIFTS.warning(
            f"Many ad loads{self.whose} have changed sharply, some up and some down. A search's "
            f"load moves by {self.distance:.2f} on average, though the mean only goes from "
            f"{self.before:.2f} to {self.after:.2f}. Check the newest logs and settings. If they "
            "are wrong, `elaal rollback` brings back the previous table."
        )


def _mean_default(table: Table | Challenger, shares: Mapping[tuple[str, ...], float]) -> float:
    return sum(share * load_in(table, None, values)[0] for values, share in shares.items())
