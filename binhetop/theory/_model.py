"""The model's formulas, for any cuts, mean and SD."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from binhetop._arguments import broadcast, check_cuts, float_array, shared_index
from binhetop._core import information, known_cuts, likelihood
from binhetop._core.arrays import Floats
from binhetop._counts import as_counts
from binhetop.errors import CountsError


class Moments(NamedTuple):
    """Means and SDs, as two arrays of the same shape."""

    mean: Floats
    sd: Floats


def _checked(cuts: Floats, mean: ArrayLike, sd: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The standardized cuts, cuts x groups, and the means and SDs in their common shape."""
    shared_index(mean=mean, sd=sd)
    means, sds = broadcast(mean=float_array("mean", mean), sd=float_array("sd", sd, positive=True))
    return likelihood.standardize(cuts, means.ravel(), sds.ravel()), means, sds


def _bins_last(values: Floats, shape: tuple[int, ...]) -> Floats:
    return values.T.reshape(*shape, len(values))


def bin_probabilities(cuts: ArrayLike, mean: ArrayLike = 0.0, sd: ArrayLike = 1.0) -> Floats:
    """The probability of each bin under a normal distribution, accurate in both tails.

    `mean` and `sd` broadcast together, and the bins form the last axis.

    >>> bin_probabilities([1536, 1653, 1772], mean=1640, sd=139).round(3)
    array([0.227, 0.31 , 0.292, 0.171])
    """
    z, means, _ = _checked(check_cuts(cuts), mean, sd)
    return _bins_last(likelihood.bin_probabilities(z), means.shape)


@np.errstate(all="ignore")
def truncated_moments(cuts: ArrayLike, mean: ArrayLike = 0.0, sd: ArrayLike = 1.0) -> Moments:
    """The mean and SD of the normal scores that fall in each bin. Bins form the last axis.

    >>> truncated_moments([0]).mean.round(3)
    array([-0.798,  0.798])
    """
    z, means, sds = _checked(check_cuts(cuts), mean, sd)
    centre, variance = (_bins_last(part, means.shape) for part in likelihood.truncated_moments(z))
    return Moments(means[..., None] + sds[..., None] * centre, sds[..., None] * np.sqrt(variance))


@np.errstate(all="ignore")
def log_likelihood(
    counts: ArrayLike | pd.DataFrame, cuts: ArrayLike, mean: ArrayLike, sd: ArrayLike
) -> Floats:
    """The sum over bins of count x log probability.

    With one row of counts, `mean` and `sd` may be a grid, which gives the likelihood surface.
    With a table, they give one value for each row.

    >>> float(log_likelihood([8, 13, 13, 6], [1536, 1653, 1772], 1640, 139).round(2))
    -53.69
    """
    values = as_counts(counts).values
    shared_index(counts=counts if np.ndim(counts) > 1 else None, mean=mean, sd=sd)
    rows = np.arange(values.shape[1], dtype=np.float64)
    rows, means, sds = broadcast(
        counts=rows if np.ndim(counts) > 1 else rows[0],
        mean=float_array("mean", mean),
        sd=float_array("sd", sd),
    )
    z, _, _ = _checked(check_cuts(cuts, len(values)), means, sds)
    repeated = values[:, rows.ravel().astype(np.intp)]
    return likelihood.log_likelihood(repeated, z).reshape(rows.shape)[()]


@np.errstate(all="ignore")
def three_bin_estimates(counts: ArrayLike | pd.DataFrame, cuts: ArrayLike) -> Moments:
    """The closed-form ML estimates for exactly three bins. A row with an empty bin gets NaN.

    >>> three_bin_estimates([[16, 68, 16]], [400, 600]).sd.round(1)
    array([100.6])
    """
    values = as_counts(counts).values
    if len(values) != 3:
        raise CountsError(
            f"The closed form is for 3 bins, but counts has {len(values)}. "
            "Merge neighbouring bins, or use binhetop.fit."
        )
    mean, sd, _ = known_cuts.solve(values, check_cuts(cuts, 3), known_cuts.is_identified(values))
    return Moments(mean, sd) if np.ndim(counts) > 1 else Moments(mean[0], sd[0])


@np.errstate(all="ignore")
def inflation(cuts: ArrayLike, mean: ArrayLike = 0.0, sd: ArrayLike = 1.0) -> pd.DataFrame:
    """What binning at these cuts costs, exactly and by Fisher's narrow-bin approximation.

    Returns
    -------
    DataFrame
        A row for each `mean` and `sd`. ``mean_variance`` and ``sd_variance`` are the binned
        variances over the unbinned ones (the paper's 1 + lambda), and ``mean_se`` and ``sd_se``
        are their square roots. ``fisher_mean_variance`` is 1 + c^2 / 12 and
        ``fisher_sd_variance`` is 1 + c^2 / 6, where c is the average width of the inner bins
        in SDs. With one cut the SD is not identified, and every value is NaN.

    Examples
    --------
    >>> inflation([1536, 1653, 1772], 1640, 139)[["mean_variance", "sd_variance"]].round(2)
       mean_variance  sd_variance
    0           1.14         2.15
    """
    z, _, _ = _checked(check_cuts(cuts), mean, sd)
    if len(z) == 1:
        z = np.full((2, z.shape[1]), np.nan)
    exact = information.inflation(likelihood.bin_terms(z))
    width = (z[-1] - z[0]) / (len(z) - 1)
    return pd.DataFrame(
        {
            "mean_variance": exact.mean,
            "sd_variance": exact.log_sd,
            "mean_se": np.sqrt(exact.mean),
            "sd_se": np.sqrt(exact.log_sd),
            "fisher_mean_variance": 1 + width**2 / 12,
            "fisher_sd_variance": 1 + width**2 / 6,
        },
        index=mean.index if isinstance(mean, pd.Series) and len(mean) == len(width) else None,
    )
