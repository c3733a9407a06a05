"""The power of the chi-square fit test."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, chndtr, chndtrinc

from binhetop._arguments import broadcast, float_array, probability, whole_number
from binhetop._core.arrays import Floats
from binhetop.errors import ArgumentError


def _df_and_critical_value(bins: int, alpha: float) -> tuple[int, float]:
    df = whole_number("bins", bins, 4) - 3
    return df, float(chdtri(df, probability("alpha", alpha)))


def fit_test_power(
    n: ArrayLike, misfit: ArrayLike, *, bins: int = 4, alpha: float = 0.05
) -> Floats:
    """The chance that the fit test rejects normality in a group of `n` students.

    `misfit` is the share of students by which one bin exceeds the fitted normal and another
    falls short, where each is fitted a share of ``1 / bins``. The test's noncentrality is then
    ``2 * bins * n * misfit**2``. This is a large-sample approximation.

    >>> float(fit_test_power(30, 0.18).round(2))
    0.8
    """
    df, critical = _df_and_critical_value(bins, alpha)
    sizes, shares = broadcast(
        n=float_array("n", n, positive=True), misfit=float_array("misfit", misfit)
    )
    if (np.abs(shares) > 1).any():
        raise ArgumentError("misfit is a share of the students: pass 0.05 for 5 percentage points.")
    power: Floats = 1 - chndtr(critical, df, 2 * bins * sizes * shares**2)
    return power


def detectable_misfit(
    n: ArrayLike, *, power: float = 0.8, bins: int = 4, alpha: float = 0.05
) -> Floats:
    """The misfit that the test detects with the given power: :func:`fit_test_power` inverted.

    It is NaN where the group is so small that even an empty bin would not be enough.

    >>> detectable_misfit([30, 337, 13181]).round(3)
    array([0.181, 0.054, 0.009])
    """
    df, critical = _df_and_critical_value(bins, alpha)
    if probability("power", power) <= alpha:
        raise ArgumentError(f"power is {power:g}. It must be above alpha, which is {alpha:g}.")
    noncentrality = float(chndtrinc(critical, df, 1 - power))
    misfit: Floats = np.sqrt(noncentrality / (2 * bins * float_array("n", n, positive=True)))
    return np.where(misfit <= 1 / bins, misfit, np.nan)[()]
