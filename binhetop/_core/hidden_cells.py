"""ML for rows with hidden cells and a known total, where they stay identified."""

import numpy as np

from binhetop._core.arrays import Floats, Mask, map_blocks
from binhetop._core.categories import Categories, climb, invert, standardized_cuts
from binhetop._core.estimates import Estimates, Scope, Status
from binhetop._core.information import scoped_variance
from binhetop._core.likelihood import bin_terms

# (mean, log SD) where the outer cuts are -1 and 1: low, high, narrow and wide.
_STARTS = np.array([[-1.0, 1.0, 0.0, 0.0], [-0.3, -0.3, -1.2, 1.0]])
# A second maximum this close in log-likelihood cannot be ruled out at the 5% level.
_RIVAL_MARGIN = 1.92
_BLOCK_SIZE = 4096


def has_visible_and_hidden_cells(counts: Floats) -> Mask:
    hidden = np.isnan(counts)
    return np.asarray(hidden.any(axis=0) & ~hidden.all(axis=0))


def is_partly_hidden(counts: Floats, totals: Floats) -> Mask:
    """Some cells are hidden, some are not, and the total allows for those that are not."""
    enough: Mask = (totals > 0) & (totals >= np.nansum(counts, axis=0))
    return has_visible_and_hidden_cells(counts) & enough


def fit_partly_hidden(
    estimates: Estimates, counts: Floats, totals: Floats, cuts: Floats, scope: Scope
) -> None:
    """In place. A row needs three populated categories, and one clear maximum."""
    suppressed = estimates.has(Status.SUPPRESSED)
    estimates.n[suppressed] = totals[suppressed]
    usable = np.flatnonzero(is_partly_hidden(counts, totals))
    known = Categories.of(counts[:, usable], totals[usable])
    identified = np.flatnonzero((known.visible > 0).sum(axis=0) + (known.merged > 0) >= 3)

    def fit_block(part: slice) -> None:
        rows, data = usable[identified[part]], known.take(identified[part])
        starts, groups = _STARTS.shape[1], np.arange(len(rows))
        found = climb(data.tile(starts), cuts, _STARTS.repeat(len(rows), axis=1), None, 1e-6)
        points = found.point.reshape(2, starts, -1)
        heights = np.where(found.converged, found.height, -np.inf).reshape(starts, -1)
        best = heights.argmax(axis=0)
        point, height = points[:, best, groups], heights[best, groups]
        elsewhere = np.abs(points - point[:, None]).max(axis=0) > 1e-3
        rival = (elsewhere & (heights > height - _RIVAL_MARGIN)).any(axis=0)
        clear = np.isfinite(height) & ~rival

        sd, n, population = np.exp(point[1]), data.n, scope == "population"
        cost = invert(data.expected_information(bin_terms(standardized_cuts(cuts, point))))
        for column, values in (
            (estimates.mean, point[0]),
            (estimates.sd, sd),
            (estimates.mean_variance, scoped_variance(sd * sd / n, cost[0, 0], population)),
            (estimates.log_sd_variance, scoped_variance(0.5 / n, 2 * cost[1, 1], population)),
        ):
            column[rows[clear]] = values[clear]
        estimates.status[rows[clear]] = Status.PARTLY_HIDDEN

    map_blocks(fit_block, len(identified), _BLOCK_SIZE)
