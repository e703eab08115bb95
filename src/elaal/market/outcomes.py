"""How long an install or an order takes to follow its search."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import ndtr, ndtri

from elaal.market.catalogue import Floats


@dataclass(frozen=True)
class Delay:
    """An outcome's delay: log-normal with spread 1, its upper half cut where attribution ends."""

    median_hours: float
    longest_hours: int

    def draw(self, random: np.random.Generator, size: int) -> Floats:
        if not self.median_hours:
            return np.zeros(size)
        top = ndtr(log(self.longest_hours / self.median_hours))
        quantile = np.interp(random.random(size), [0, 0.5, 1], [0, 0.5, top])
        return np.asarray(self.median_hours * np.exp(ndtri(quantile)))
