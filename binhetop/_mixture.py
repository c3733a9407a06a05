"""The distribution of all students' scores that a fit implies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from binhetop._arguments import broadcast, float_array, shared_index
from binhetop._core.arrays import Floats, weighted_sum
from binhetop._core.likelihood import density, standardize
from binhetop._core.pooling import pool
from binhetop.errors import ArgumentError

_MOST_CELLS_AT_ONCE = 1_000_000


class Mixture:
    """A mixture of the groups' normal distributions, weighted by their sizes.

    Parameters
    ----------
    n, mean, sd
        One value for each group. Groups with a NaN are left out.

    Attributes
    ----------
    mean, sd, skewness : float
        Of the mixture.
    """

    def __init__(self, n: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> None:
        shared_index(n=n, mean=mean, sd=sd)
        sizes, means, sds = broadcast(
            n=float_array("n", n),
            mean=float_array("mean", mean),
            sd=float_array("sd", sd, positive=True),
        )
        usable = (sizes > 0) & ~np.isnan(means + sds)
        if (sizes < 0).any() or not usable.any():
            raise ArgumentError("A mixture needs sizes from 0 up, and a group with students.")
        self._weights: Floats = sizes[usable] / sizes[usable].sum()
        self._means: Floats = means[usable]
        self._sds: Floats = sds[usable]
        self.mean, self.sd, _ = pool(self._weights, self._means, self._sds)
        offset, spread = (self._means - self.mean) / self.sd, self._sds / self.sd
        self.skewness = weighted_sum(self._weights, offset**3 + 3 * offset * spread**2)

    def pdf(self, scores: ArrayLike) -> Floats:
        """The density at each score."""
        return self._average(scores, cumulative=False)

    def cdf(self, scores: ArrayLike) -> Floats:
        """The share of students below each score."""
        return self._average(scores, cumulative=True)

    def _average(self, scores: ArrayLike, *, cumulative: bool) -> Floats:
        points = np.asarray(scores, dtype=np.float64)
        total = np.zeros(points.size)
        stride = max(1, _MOST_CELLS_AT_ONCE // max(1, points.size))
        for start in range(0, len(self._means), stride):
            rows = slice(start, start + stride)
            z = standardize(points.ravel(), self._means[rows], self._sds[rows])
            values = ndtr(z) if cumulative else density(z) / self._sds[rows]
            total += values @ self._weights[rows]
        return total.reshape(points.shape)[()]

    def __repr__(self) -> str:
        return f"Mixture(mean={self.mean:.6g}, sd={self.sd:.6g}, skewness={self.skewness:.3g})"
