"""The main entry point."""

import warnings

import pandas as pd
from numpy.typing import ArrayLike

from binhetop._arguments import Estimator, SparseRule, check_settings
from binhetop._core.estimates import Scope
from binhetop._count_table import CountTable
from binhetop._counts import as_counts
from binhetop._estimation import estimate
from binhetop._result import Fit


def fit(
    counts: ArrayLike | pd.DataFrame | CountTable,
    cuts: ArrayLike | None = None,
    *,
    scope: Scope | None = None,
    pooled_mean: float | None = None,
    pooled_sd: float | None = None,
    estimator: Estimator = "ml",
    level: float = 0.95,
    sparse: SparseRule = "borrow",
    cut_gap: ArrayLike | None = None,
) -> Fit:
    """Estimate each group's mean and SD from its bin counts, under the HETOP model.

    Parameters
    ----------
    counts
        A row for each group and a column for each bin, lowest bin first: an array, a nested
        list, a DataFrame, one row, or what :func:`read_counts` returns. NaN marks a hidden
        cell. It is never modified.
    cuts
        The lowest score of each bin but the first. Left out, the cuts are estimated.
    scope
        Required. ``"population"`` if the counts cover every student you want to describe,
        so that binning is the only error. ``"sample"`` adds sampling error.
    pooled_mean, pooled_sd
        With estimated cuts, the mean and SD of all students together, which set the scale.
        They default to 0 and 1.
    estimator
        ``"ml"`` for maximum likelihood, or ``"eb"`` for empirical Bayes shrinkage.
    level
        The coverage of the intervals.
    sparse
        For groups with fewer than 3 populated bins: ``"borrow"`` applies the paper's rules,
        and ``"nan"`` leaves them without estimates.
    cut_gap
        The distance between the attainable scores around a cut, or one for each cut, which
        are averaged. It adds ``cut_gap / sqrt(12)`` to each mean's SE, in quadrature.

    Returns
    -------
    Fit
        Its ``table`` has one row for each row of `counts`, with the same index.

    Examples
    --------
    >>> import binhetop
    >>> fit = binhetop.fit([[8, 13, 13, 6], [3, 26, 23, 11]], [1536, 1653, 1772], scope="sample")
    >>> fit.table[["mean", "mean_se", "sd"]].round(1)
         mean  mean_se     sd
    0  1643.1     21.2  125.8
    1  1674.6     12.8   94.7
    """
    checked = as_counts(counts)
    settings = check_settings(
        len(checked.bins),
        scope=scope,
        cuts=cuts,
        pooled_mean=pooled_mean,
        pooled_sd=pooled_sd,
        estimator=estimator,
        level=level,
        sparse=sparse,
        cut_gap=cut_gap,
    )
    result = Fit(estimate(checked, settings), settings)
    for warning in result._warnings:
        warnings.warn(warning, stacklevel=2)
    return result
