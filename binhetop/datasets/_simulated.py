"""Simulated students whose statewide figures are those that the paper publishes for Texas."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, brentq, minimize
from scipy.special import logit, ndtri

from binhetop import simulate
from binhetop._arguments import generator
from binhetop._core.arrays import Floats
from binhetop.datasets._dataset import BINS, PAPER_CUTS, PAPER_MEAN, PAPER_SD, Dataset

_ITEMS = 38
_LOWEST_SCORE, _HIGHEST_SCORE = 1062, 2143
_SKEWNESS = 0.76
_STUDENTS_BY_BIN = (92_627, 130_187, 97_065, 67_753)
_DISTRICTS, _SMALLEST, _LARGEST = 1151, 5, 13_181
# The paper gives neither. These make the districts about as varied as those of 2022.
_ABILITY_ICC, _LOG_SIZE_SD = 0.17, 1.9
# Nor these. Of the nearby scales, this one meets the published figures most smoothly.
_SCORE_AT_HALF_RIGHT, _POINTS_PER_LOGIT = 1593, 120


def _attainable_scores() -> Floats:
    """A Rasch scale for equally hard items: linear in the log odds of a right answer."""
    inner = _SCORE_AT_HALF_RIGHT + _POINTS_PER_LOGIT * logit(np.arange(1, _ITEMS) / _ITEMS)
    return np.concatenate([[_LOWEST_SCORE], inner.round(), [_HIGHEST_SCORE]])


@cache
def _statewide_scores() -> Floats:
    """All scores in order, from the smoothest histogram that has the published figures."""
    scores = _attainable_scores()
    z = (scores - PAPER_MEAN) / PAPER_SD
    below = np.cumsum(_STUDENTS_BY_BIN)[:-1]
    total = sum(_STUDENTS_BY_BIN)
    features = np.array([z**0, z, z**2, z**3, *(scores < cut for cut in PAPER_CUTS)])
    published = np.array([1, 0, 1, _SKEWNESS, *(below / total)])
    bends = np.diff(np.eye(len(z)), 3, axis=0)
    roughness = 1000 * bends.T @ bends

    def penalty(roots: Floats) -> tuple[float, Floats]:
        return float(roots @ roughness @ roots), 2 * roughness @ roots

    # Smoothing the shares' fourth roots keeps them positive, and lets the tails fall steeply.
    facts = NonlinearConstraint(
        lambda roots: features @ roots**4,
        published,
        published,
        jac=lambda roots: features * 4 * roots**3,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside")  # older SciPy; harmless
        best = minimize(
            penalty,
            np.full(len(z), 0.3),
            jac=True,
            method="SLSQP",
            bounds=Bounds(total**-0.25, 1),
            constraints=facts,
            tol=1e-12,
            options={"maxiter": 1000},
        )
    return np.repeat(scores, _whole_parts(best.x**4 * total))


def _whole_parts(parts: Floats) -> NDArray[np.int64]:
    """Round, keeping every running total within half of what it was."""
    return np.diff(np.cumsum(parts).round(), prepend=0).astype(np.int64)


def _district_sizes() -> NDArray[np.int64]:
    """Lognormal quantiles, bent to meet the published smallest, largest and total."""
    quantiles = np.exp(_LOG_SIZE_SD * ndtri((np.arange(_DISTRICTS) + 0.5) / _DISTRICTS))
    quantiles -= quantiles[0]

    def sizes(knee: float) -> Floats:
        bent: Floats = quantiles / (1 + quantiles / knee)
        return _SMALLEST + (_LARGEST - _SMALLEST) * bent / float(bent[-1])

    knee = brentq(lambda knee: sizes(knee).sum() - sum(_STUDENTS_BY_BIN), 1, 1e6, xtol=1e-12)
    return _whole_parts(sizes(knee))


def simulated_texas(seed: int = 2018) -> Dataset:
    """1,151 simulated districts, with every student's score. It needs no network.

    For any seed, the statewide figures are those that von Hippel (2026) gives for grade 6 math
    in 2018: 387,632 students on a 38-item Rasch scale, with mean 1640, SD 139, skewness 0.76
    and the same four bin totals, in districts of 5 to 13,181. Students get a normal ability
    around their district's, and the statewide scores are dealt out in order of ability.
    """
    rng = generator(seed)
    labels = [f"{number:04d}" for number in range(1, _DISTRICTS + 1)]
    ids = pd.Index([f"sim{label}" for label in labels], name="id")
    districts = simulate.groups(_DISTRICTS, icc=_ABILITY_ICC, log_sd_sd=0.08, seed=rng).set_axis(
        ids
    )
    sizes = rng.permutation(_district_sizes())
    ability = simulate.scores(sizes, districts["mean"], districts["sd"], seed=rng)
    values = np.empty(len(ability))
    values[np.argsort(ability.to_numpy())] = _statewide_scores()
    scores = pd.Series(values, ability.index, name="simulated_score")

    table = simulate.bin_scores(scores, PAPER_CUTS).set_axis(list(BINS), axis=1)
    table.insert(0, "n", sizes)
    table.insert(0, "name", [f"Simulated district {label}" for label in labels])
    by_district = scores.groupby("id")
    table["true_mean"], table["true_sd"] = by_district.mean(), by_district.std(ddof=0)
    return Dataset(
        title="Simulated Texas grade 6 math (simulated students and districts)",
        source="Simulated to match the statewide figures for spring 2018 in von Hippel (2026).",
        simulated=True,
        table=table,
        cuts=PAPER_CUTS,
        pooled_mean=PAPER_MEAN,
        pooled_sd=PAPER_SD,
        scores=scores,
    )
