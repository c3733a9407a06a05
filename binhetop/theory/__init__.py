"""The pieces of the method, one at a time, for teaching and for analysis."""

from binhetop.theory._iterations import newton_iteration, paper_cut_iteration, paper_iteration
from binhetop.theory._model import (
    Moments,
    bin_probabilities,
    inflation,
    log_likelihood,
    three_bin_estimates,
    truncated_moments,
)
from binhetop.theory._power import detectable_misfit, fit_test_power

__all__ = [
    "Moments",
    "bin_probabilities",
    "detectable_misfit",
    "fit_test_power",
    "inflation",
    "log_likelihood",
    "newton_iteration",
    "paper_cut_iteration",
    "paper_iteration",
    "three_bin_estimates",
    "truncated_moments",
]
