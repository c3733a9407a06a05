"""Groups whose ML estimates are implausible, and how far they move what others depend on.

Counts such as 1000,1,1,1 have a true maximum many SDs from any real score. It stays in the
table, but the borrowed SD, the pooled scale and the end-bin rule all average over it.
"""

from typing import NamedTuple

import numpy as np

from binhetop._core.arrays import Floats, Mask
from binhetop._core.estimates import Estimates, Scope, Status
from binhetop._core.pooling import Pooled, pool
from binhetop._core.sparse_groups import borrowed_sd

SD_FACTOR = 3.0


class Influence(NamedTuple):
    """Each figure compares the fit with what it would be without the wild groups."""

    borrowed_sd_change: float
    pooled_sd_change: float
    pooled_mean_shift: float
    """In pooled SDs."""
    placed_extreme_groups: int
    """How many end-bin groups were given a wild group's mean."""


def find_wild_groups(estimates: Estimates, scope: Scope) -> Mask:
    """An SD far from the median SD, or a mean known less well than from one student's score."""
    identified = estimates.has(Status.OK)
    sds = estimates.sd[identified]
    if not sds.size:
        return identified
    # The lower median, as wild SDs are mostly too large.
    middle = (len(sds) - 1) // 2
    sds.partition(middle)
    typical, sd = sds[middle], estimates.sd
    variance = estimates.mean_variance
    if scope == "population":
        variance = variance + sd * sd / estimates.n
    wild: Mask = (sd > SD_FACTOR * typical) | (sd < typical / SD_FACTOR) | (variance > typical**2)
    return wild & identified


def measure_influence(estimates: Estimates, pooled: Pooled, wild: Mask) -> Influence | None:
    """None if there is no wild group, or no other identified group to compare with."""
    identified = estimates.has(Status.OK)
    tame = identified & ~wild
    if not wild.any() or not tame.any():
        return None
    borrowers = ~identified & ~np.isnan(estimates.sd)
    borrowed_change = 0.0
    if borrowers.any():
        borrowed_change = estimates.sd[borrowers.argmax()] / borrowed_sd(estimates, tame) - 1
    without = pool(estimates.n, estimates.mean, estimates.sd, leave_out=wild)
    placed: Floats = estimates.mean[estimates.has(Status.EXTREME_BIN)]
    ends = [estimates.mean[wild].min(), estimates.mean[wild].max()]
    return Influence(
        borrowed_change,
        pooled.sd / without.sd - 1,
        (pooled.mean - without.mean) / without.sd,
        int(((placed == ends[0]) | (placed == ends[1])).sum()),
    )
