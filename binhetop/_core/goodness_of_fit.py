"""The chi-square test of normality within each group."""

import numpy as np
from scipy.special import chdtrc, erfc

from binhetop._core.arrays import Floats


def pearson_statistic(counts: Floats, expected: Floats) -> Floats:
    terms = counts - expected
    terms *= terms
    # An empty bin whose expected count underflows adds nothing, not 0 / 0.
    terms /= np.maximum(expected, np.finfo(np.float64).tiny)
    statistic: Floats = terms.sum(axis=0)
    return statistic


def p_value(statistic: Floats, df: int) -> Floats:
    # The closed forms for four and five bins are some fifty times faster than chdtrc.
    if df == 0:
        return np.full_like(statistic, np.nan)
    if df == 1:
        return erfc(np.sqrt(statistic / 2))
    if df == 2:
        return np.exp(-statistic / 2)
    return chdtrc(df, statistic)
