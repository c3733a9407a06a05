"""The paper's rules for groups with fewer than three populated bins."""

import numpy as np

from binhetop._core import known_cuts
from binhetop._core.arrays import Floats, Mask, map_blocks
from binhetop._core.estimates import Estimates, Scope, Status
from binhetop._core.information import mean_inflation_given_sd, scoped_variance
from binhetop._core.likelihood import bin_terms, standardize


def borrowed_sd(estimates: Estimates, lenders: Mask) -> float:
    """The geometric mean of the lenders' SDs."""
    return float(np.exp(np.log(estimates.sd[lenders]).mean())) if lenders.any() else np.nan


def fill_sparse_groups(estimates: Estimates, counts: Floats, cuts: Floats, scope: Scope) -> None:
    """Give the sparse groups their estimates, in place."""
    sparse = np.flatnonzero(estimates.has(Status.BORROWED_SD))
    extreme = estimates.has(Status.EXTREME_BIN)
    if not sparse.size and not extreme.any():
        return
    shared_sd = borrowed_sd(estimates, estimates.has(Status.OK))
    midpoints = (cuts[:-1] + cuts[1:]) / 2

    def fit_block(part: slice) -> None:
        rows = sparse[part]
        block, n = counts[:, rows], estimates.n[rows]
        start = known_cuts.starting_values(block, cuts, np.full(len(rows), shared_sd))
        mean, sd, converged = known_cuts.maximize(block, cuts, *start, hold_sd=True)
        # Within one interior bin the maximum is its midpoint, however flat the likelihood.
        one_bin = (block.max(axis=0) == n) & np.isfinite(shared_sd)
        mean[one_bin], sd[one_bin] = midpoints[block[1:-1, one_bin].argmax(axis=0)], shared_sd
        failed = ~(converged | one_bin)
        mean[failed] = sd[failed] = np.nan
        cost = mean_inflation_given_sd(bin_terms(standardize(cuts, mean, sd)))
        estimates.mean[rows], estimates.sd[rows] = mean, sd
        estimates.mean_variance[rows] = scoped_variance(sd * sd / n, cost, scope == "population")
        estimates.status[rows[failed]] = Status.NOT_CONVERGED

    map_blocks(fit_block, len(sparse))
    estimates.sd[extreme] = shared_sd
    place_extreme_groups(estimates, counts)


def place_extreme_groups(estimates: Estimates, counts: Floats) -> None:
    """Give a group wholly in an end bin the lowest or highest mean of the others, in place."""
    rows = np.flatnonzero(estimates.has(Status.EXTREME_BIN) & ~np.isnan(estimates.sd))
    if rows.size:
        estimates.mean[rows] = np.nan
        lowest, highest = np.nanmin(estimates.mean), np.nanmax(estimates.mean)
        estimates.mean[rows] = np.where(counts[0, rows] > 0, lowest, highest)
