"""Matplotlib plots of a fit. Each draws on `ax`, or on new axes, and returns the axes.

The colours are from Okabe and Ito's palette, which is safe for colour-blind readers.
"""

from binhetop.plot._accuracy import error_against_truth, estimate_against_truth
from binhetop.plot._distributions import group_fit, mixture
from binhetop.plot._groups import caterpillar, fit_test, shrinkage

__all__ = [
    "caterpillar",
    "error_against_truth",
    "estimate_against_truth",
    "fit_test",
    "group_fit",
    "mixture",
    "shrinkage",
]
