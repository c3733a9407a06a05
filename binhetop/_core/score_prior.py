"""What is believed about the score scale before any published fact is used.

Real scales bend, and the defaults say how. They were chosen on real tests, and
`benchmarks.sensitivity` shows how much each matters. Lengths are in within-group SDs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from binhetop._core.arrays import Floats
from binhetop._core.estimates import Estimates
from binhetop._core.score_map import ScoreMap

TAIL_SLOPE = 0.85
TAIL_SLOPE_SD = 0.16
GROUP_SLOPE_SD = 0.06
"""How far a group's own tails depart from the shared ones."""
SHIFT = -0.02
"""A cut is the lowest score in its bin, so the threshold lies half a step below it."""
SHIFT_SD = 0.02
CHANCE_OF_BEND = 0.9

_LEVEL_SD, _INNER_SLOPE_SD = 0.02, 0.1
# Counts cannot rule out a bend beyond the cuts, so the prior keeps this share of its variance.
_LEAST_VARIANCE_SHARE = 0.2
# On a bent scale, a group's chi-square is about 1 + n x (one of these) times too large.
_MISFIT_PER_STUDENT = np.geomspace(3e-4, 3e-2, 5)


class ScorePrior(NamedTuple):
    score_map: ScoreMap
    covariance: Floats
    """Of the lines' parameters, which all groups share."""
    own_covariance: Floats
    """Of each group's own departure from them."""


def chance_of_bend(ml: Estimates, df: int) -> float:
    """The chance that scores are not simply normal within groups, given the fit tests."""
    tested = (ml.min_expected >= 2) & ~np.isnan(ml.chisq)
    n, chisq = ml.n[tested], ml.chisq[tested]
    evidence = [
        np.sum(chisq * n * misfit / (1 + n * misfit) - df * np.log1p(n * misfit)) / 2
        for misfit in _MISFIT_PER_STUDENT
    ]
    odds = math.log(CHANCE_OF_BEND / (1 - CHANCE_OF_BEND))
    return float(expit(odds + logsumexp(evidence) - math.log(len(evidence))))


def score_prior(
    cuts: Floats, sd: float, score_range: tuple[float, float], chance: float, *, lean: bool
) -> ScorePrior:
    """The moments of a mix: with this chance a bent scale, else the normal scale itself.

    Without `lean`, as when the cuts are estimated, a bend has no expected direction.
    """
    bins = len(cuts) + 1
    anchors = np.concatenate([cuts[:1], (cuts[:-1] + cuts[1:]) / 2, cuts[-1:]])
    is_tail = np.isin(np.arange(bins), [0, bins - 1])
    bend = lean * np.concatenate([np.full(bins, SHIFT * sd), is_tail * (TAIL_SLOPE - 1)])

    slope_sds = np.where(is_tail, TAIL_SLOPE_SD, _INNER_SLOPE_SD)
    covariance = np.diag(np.concatenate([np.full(bins, _LEVEL_SD * sd), slope_sds]) ** 2)
    covariance[:bins, :bins] += (SHIFT_SD * sd) ** 2
    own = np.diag(np.concatenate([np.zeros(bins), is_tail * GROUP_SLOPE_SD**2]))

    lines = np.concatenate([anchors, np.ones(bins)]) + chance * bend
    mixed = max(chance, _LEAST_VARIANCE_SHARE) * covariance
    mixed += chance * (1 - chance) * np.outer(bend, bend)
    return ScorePrior(ScoreMap(cuts, anchors, lines, score_range), mixed, chance * own)
