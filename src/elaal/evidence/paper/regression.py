"""Least squares with clustered errors, from cell sums instead of rows.

Rows that share their regressors, fixed effect and cluster enter both the normal equations and the
cluster's score only through their count and their total. So the results are those of the
regression on the rows. Small-sample factors follow pyfixest's defaults.

With few clusters, the intervals are too narrow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elaal.evidence.estimate import Estimate

Floats = NDArray[np.float64]

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Coefficient:
    regressor: Any
    outcome: str
    value: float
    std_error: float | None
    """The clustered error, or None where one cluster alone informs it, whose score is then 0."""
    degrees: int
    observations: int

    def estimate(self, analysis: str, term: str, group: str | None = None) -> Estimate:
        bare = Estimate(analysis, self.outcome, term, self.value, group, n=self.observations)
        return bare.tested(self.std_error, self.degrees)


@dataclass(frozen=True)
class CrossProducts:
    """X'X and X'Y within each cluster, after the fixed effects are taken out."""

    regressors: list[Any]
    outcomes: list[str]
    xx: Floats
    xy: Floats
    clusters: int
    """The number of clusters.

    Those without variation count too, and need no entry in the arrays.
    """
    observations: int
    has_effects: bool

    @classmethod
    def of_cells(
        cls,
        x: pd.DataFrame,
        totals: pd.DataFrame,
        counts: "pd.Series[int]",
        cluster: "pd.Series[Any]",
        effect: "pd.Series[Any] | None" = None,
    ) -> Self:
        """Builds the products from cell sums. Each level of `effect` must lie in one cluster."""
        if effect is not None:
            size = counts.groupby(effect).transform("sum")
            x = x - x.mul(counts, axis=0).groupby(effect).transform("sum").div(size, axis=0)
            totals = totals - totals.groupby(effect).transform("sum").mul(counts / size, axis=0)
            # A level with one row fits it exactly, and is not counted.
            kept = size > 1
            x, totals, counts, cluster = x[kept], totals[kept], counts[kept], cluster[kept]
        codes, names = pd.factorize(cluster)
        design, weights = x.to_numpy(float), counts.to_numpy(float)
        xx = np.zeros((len(names), x.shape[1], x.shape[1]))
        xy = np.zeros((len(names), x.shape[1], totals.shape[1]))
        np.add.at(xx, codes, np.einsum("c,ci,cj->cij", weights, design, design))
        np.add.at(xy, codes, np.einsum("ci,co->cio", design, totals.to_numpy(float)))
        rows, outcomes = int(weights.sum()), list(totals.columns)
        return cls(list(x.columns), outcomes, xx, xy, len(names), rows, effect is not None)

    def solve(self) -> Iterator[Coefficient]:
        """Yields the coefficients that the data identify, by outcome; none under two clusters."""
        kept, identified = _independent(self.xx.sum(axis=0))
        # Effects nested in the clusters count as one parameter.
        residual_degrees = self.observations - len(kept) - self.has_effects
        if not kept or self.clusters < 2 or residual_degrees < 1:
            return
        xx, xy = self.xx[:, kept][:, :, kept], self.xy[:, kept]
        bread = np.linalg.inv(xx.sum(axis=0))
        values = bread @ xy.sum(axis=0)
        influence = bread @ (xy - xx @ values)
        factor = (self.observations - 1) / residual_degrees * self.clusters / (self.clusters - 1)
        errors = np.sqrt(factor * (influence**2).sum(axis=0))
        informed_by = (np.diagonal(xx, axis1=1, axis2=2) > _NEGLIGIBLE).sum(axis=0)
        for column, outcome in enumerate(self.outcomes):
            # Rounding noise divided by rounding noise would pass for a finding.
            noise = _NEGLIGIBLE * np.abs(bread @ xy)[:, :, column].sum(axis=0).max() + 1e-14
            for row, index in enumerate(kept):
                value, error = (
                    float(figure) if abs(figure) > noise else 0.0
                    for figure in (values[row, column], errors[row, column])
                )
                if index in identified:
                    yield Coefficient(
                        self.regressors[index],
                        outcome,
                        value,
                        error if informed_by[row] > 1 else None,
                        self.clusters - 1,
                        self.observations,
                    )


def dummies(values: "pd.Series[Any]", levels: list[Any]) -> pd.DataFrame:
    return pd.DataFrame({level: values == level for level in levels}, values.index, dtype=float)


def _independent(xx: Floats) -> tuple[list[int], set[int]]:
    """Returns a basis of the regressors, and those whose coefficient is the same in any basis."""
    scale = np.sqrt(np.diagonal(xx))
    varying = [int(index) for index in np.flatnonzero(scale**2 > _NEGLIGIBLE)]

    def rank(columns: list[int]) -> int:
        correlations = xx[np.ix_(columns, columns)] / np.outer(scale[columns], scale[columns])
        return int(np.linalg.matrix_rank(correlations, tol=_NEGLIGIBLE)) if columns else 0

    basis: list[int] = []
    for index in varying:
        if rank([*basis, index]) > len(basis):
            basis.append(index)
    return basis, {i for i in basis if rank([j for j in varying if j != i]) < len(basis)}
