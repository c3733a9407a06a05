"""The mean, SD and ICC of all students together, and changes of scale."""

import math
from typing import NamedTuple

import numpy as np

from binhetop._core.arrays import Floats, Mask, weighted_sum


class Pooled(NamedTuple):
    mean: float
    sd: float
    icc: float


class Scale(NamedTuple):
    """The linear map from the scale that is fitted, with outer cuts at -1 and 1, to scores."""

    origin: float
    unit: float

    @classmethod
    def of_cuts(cls, cuts: Floats) -> "Scale":
        return cls(float(cuts[0] / 2 + cuts[-1] / 2), float(cuts[-1] / 2 - cuts[0] / 2))

    @classmethod
    def matching(cls, pooled: Pooled, mean: float, sd: float) -> "Scale":
        """The map that takes the pooled mean and SD to the given ones."""
        unit = sd / pooled.sd
        return cls(mean - unit * pooled.mean, unit)

    def to_scores(self, values: Floats) -> Floats:
        return self.origin + self.unit * values

    def from_scores(self, scores: Floats) -> Floats:
        return (scores - self.origin) / self.unit


def pool(
    n: Floats, mean: Floats, sd: Floats, leave_out: Mask | None = None, *, unseen: float = 0.0
) -> Pooled:
    """Weighted by size, within plus between variance, over the groups that have estimates.

    `unseen` is variance between the groups that their estimated means do not show.
    """
    missing = np.isnan(mean) if leave_out is None else np.isnan(mean) | leave_out
    if missing.all():
        return Pooled(math.nan, math.nan, math.nan)
    if missing.any():
        n, mean, sd = n[~missing], mean[~missing], sd[~missing]
    total = float(n.sum())
    centre = weighted_sum(n, mean) / total
    between = weighted_sum(n, np.square(mean - centre)) / total + unseen
    variance = between + weighted_sum(n, sd * sd) / total
    return Pooled(centre, math.sqrt(variance), between / variance)
