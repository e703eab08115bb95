"""How long policies take to follow a brand that starts to advertise."""

from collections.abc import Iterable
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from elaal.market.catalogue import Floats
from elaal.market.chance import Integers

FOLLOWED_HOURS = 72


class BrandEntries:
    """Follows entries on `watched` queries that make the earlier best load a poor one.

    A load is poor if it is nearer the worst load's reward than the best's. A policy has adapted
    once it serves the query nothing poor for the rest of the `FOLLOWED_HOURS`. An entry does not
    count for a policy that served nothing poor at all, since that was luck.
    """

    def __init__(self, policies: Iterable[str], watched: NDArray[np.bool_]) -> None:
        self._policies, self._watched = list(policies), watched
        self._before: tuple[NDArray[np.bool_], Integers] | None = None
        self._open: dict[int, tuple[int, Floats]] = {}
        self._waits: list[Floats] = []

    @property
    def count(self) -> int:
        return len(self._waits)

    def watch(
        self, hour: int, brand_on: NDArray[np.bool_], reward: Floats, chosen: dict[str, Integers]
    ) -> None:
        def is_poor(query: int, arms: Integers) -> NDArray[np.bool_]:
            return np.asarray(reward[query, arms] < (reward[query].min() + reward[query].max()) / 2)

        if self._before is not None:
            was_on, was_best = self._before
            for query in np.flatnonzero(brand_on & ~was_on & self._watched).tolist():
                if is_poor(query, was_best[query]):
                    self._open[query] = (hour, np.full(len(self._policies), np.inf))
        self._before = (brand_on, reward.argmax(axis=1))
        for query, (entered, waits) in list(self._open.items()):
            poor = is_poor(query, np.array([chosen[name][query] for name in self._policies]))
            waits[:] = np.where(poor, np.inf, np.minimum(waits, hour - entered))
            if hour - entered >= FOLLOWED_HOURS:
                self._waits.append(self._open.pop(query)[1])

    def median_waits(self) -> dict[str, float | None]:
        """Returns each policy's median hours to adapt.

        It is None where no entry counts, or the policy had adapted to fewer than half in time.
        """
        medians: dict[str, float | None] = {}
        for index, name in enumerate(self._policies):
            waits = [waits[index] for waits in self._waits if waits[index] > 0]
            middle = float(median_low(waits)) if waits else np.inf
            medians[name] = middle if np.isfinite(middle) else None
        return medians
