"""Installs as events of their own, which follow their search after a delay."""

from dataclasses import dataclass, fields
from math import log
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from elaal.market.catalogue import Floats
from elaal.market.searches import Integers


@dataclass(frozen=True)
class Delay:
    """An install's delay: log-normal with spread 1, its upper half cut where attribution ends."""

    median_hours: float
    longest_hours: int

    def draw(self, random: np.random.Generator, size: int) -> Floats:
        if not self.median_hours:
            return np.zeros(size)
        top = ndtr(log(self.longest_hours / self.median_hours))
        quantile = np.interp(random.random(size), [0, 0.5, 1], [0, 0.5, top])
        return np.asarray(self.median_hours * np.exp(ndtri(quantile)))


@dataclass(frozen=True)
class Installs:
    """The installs that follow one hour's searches."""

    cell: Integers
    """An index into the flattened arms by recurring queries."""
    is_static: NDArray[np.bool_]
    revenue: Floats
    delay_hours: Integers
    """The hours from the search's hour to the install's."""

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def by_delay(self) -> dict[int, Self]:
        order = np.argsort(self.delay_hours.astype(np.int16), kind="stable")
        delays, starts = np.unique(self.delay_hours[order], return_index=True)
        return {
            delay: type(self)(*(getattr(self, field.name)[part] for field in fields(self)))
            for delay, part in zip(delays.tolist(), np.split(order, starts)[1:], strict=True)
        }
