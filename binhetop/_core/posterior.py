"""The posterior estimator: a prior over groups, exact likelihoods, and a flexible score scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from binhetop._core.arrays import Floats, Mask
from binhetop._core.categories import Categories, Normal
from binhetop._core.estimates import Scope
from binhetop._core.group_prior import fit_prior
from binhetop._core.published_facts import (
    Calibration,
    Facts,
    calibrate,
    is_impossible,
    pooled_moments,
)
from binhetop._core.quadrature import Integrator, Points, first_guess
from binhetop._core.score_map import Students
from binhetop._core.score_prior import score_prior

FEWEST_GROUPS = 5
_ORDER = 5
_SURPRISE_OF_A_BEND = 3.0


class Summaries(NamedTuple):
    mean: Floats
    mean_variance: Floats
    sd: Floats
    log_sd_variance: Floats


@dataclass(frozen=True)
class GroupModel:
    """The fitted prior, on the scale where groups are normal."""

    integrator: Integrator
    prior: Normal
    predictive: Normal
    """The prior, widened by the uncertainty in its own centre."""
    converged: bool

    def pooled(self) -> tuple[float, float]:
        return pooled_moments(self.integrator, self.predictive)


class Posterior(NamedTuple):
    groups: Summaries
    prior: Normal
    converged: bool
    calibration: Calibration
    ignored_means: Mask
    """The groups whose published means were impossible."""


def fit_group_model(data: Categories, cuts: Floats) -> GroupModel:
    guess = first_guess(data, cuts)
    integrator = Integrator(data, cuts, guess)
    prior, centre_covariance, converged = fit_prior(integrator, guess, hold_sd=len(cuts) == 1)
    return GroupModel(
        integrator, prior, Normal(prior.centre, prior.covariance + centre_covariance), converged
    )


def _summarize(
    points: Points, calibration: Calibration, facts: Facts, scope: Scope, typical_sd: float
) -> Floats:
    """The rows of `Summaries`, then 1 where a published mean was ignored."""
    students = Students(points, calibration.score_map)
    target = students.moments(counted=scope == "population")
    values, noise, sensitivity = target
    if facts.group_means is not None:  # the counted students' mean joins as a third quantity
        counted = target if scope == "population" else students.moments(counted=True)
        values = np.concatenate([values, counted.values[:1]])
        sensitivity = np.concatenate([sensitivity, counted.sensitivity[:1]])
        noise = noise[[0, 1, 0]][:, [0, 1, 0]]
        noise[2, 2] = counted.noise[0, 0]
    centre, covariance = points.moments(values)
    carried = np.einsum("apg,pq->aqg", sensitivity, calibration.group_covariance)
    covariance += noise + np.einsum("aqg,bqg->abg", carried, sensitivity)

    # Work with the log variance, which is nearly normal and keeps the SD positive.
    variance = np.maximum(centre[1], 1e-12)
    log_spread = np.log1p(np.maximum(covariance[1, 1], 0) / variance**2)
    log_variance, mean, mean_variance = (
        np.log(variance) - log_spread / 2,
        centre[0],
        covariance[0, 0],
    )
    ignored = np.zeros(len(mean), dtype=np.bool_)
    if facts.group_means is not None:
        surprise = facts.group_means[points.rows] - centre[2]
        spread = covariance[2, 2] + facts.group_mean_rounding
        ignored = is_impossible(surprise, spread, typical_sd)
        precision = ~(np.isnan(surprise) | ignored) / spread
        surprise = np.nan_to_num(surprise)
        with_sd = covariance[1, 2] * np.sqrt(log_spread / np.maximum(covariance[1, 1], 1e-300))
        mean = mean + covariance[0, 2] * precision * surprise
        mean_variance = mean_variance - covariance[0, 2] ** 2 * precision
        # A mean that is far from what the bins allow says more about the data than the SD.
        limit = 3 / np.sqrt(precision)
        log_variance += with_sd * precision * surprise.clip(-limit, limit)
        log_spread -= with_sd**2 * precision
    log_spread[centre[1] <= 1e-12] = 0  # one student has no spread
    sd = np.exp(log_variance / 2 + log_spread / 8)
    return np.array(
        [mean, np.maximum(mean_variance, 0), sd, np.maximum(log_spread, 0) / 4, ignored]
    )


def estimate_posterior(
    model: GroupModel, facts: Facts, scope: Scope, chance: float, *, lean: bool
) -> Posterior:
    """`chance` is that of a bent score scale, going by the counts alone."""
    integrator, prior = model.integrator, model.predictive
    sd = float(np.exp(prior.centre[1]))

    def calibrated() -> Calibration:
        belief = score_prior(integrator.cuts, sd, facts.score_range, chance, lean=lean)
        return calibrate(integrator, prior, belief, facts, scope)

    calibration = calibrated()
    if chance < 0.99 and max(calibration.surprises.values(), default=0) > _SURPRISE_OF_A_BEND:
        chance = 1.0  # the facts show a bend that the counts could not
        calibration = calibrated()
    out = np.empty((5, len(integrator.data.merged)))

    def summarize(points: Points) -> None:
        out[:, points.rows] = _summarize(points, calibration, facts, scope, sd)

    integrator.map(summarize, prior, _ORDER)
    out[0] = out[0].clip(*facts.score_range)
    return Posterior(Summaries(*out[:4]), model.prior, model.converged, calibration, out[4] > 0)
