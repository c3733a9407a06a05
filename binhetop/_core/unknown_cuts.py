"""The joint maximum over cuts, means and SDs, in time linear in the number of groups.

The outer cuts are held at -1 and 1 to fix the scale. Given the others, the groups are fitted
one by one, so Newton's method runs on the profile likelihood of the inner cuts alone. Its
Hessian is the cuts' own block less what each group's mean and SD can absorb.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from binhetop._core import known_cuts
from binhetop._core.arrays import Floats, add_up, map_blocks, sum_over_bins
from binhetop._core.estimates import Scope
from binhetop._core.likelihood import Curvature, bin_terms, curvature, log_likelihood, standardize
from binhetop._core.pooling import Scale, pool
from binhetop.errors import IdentificationError

MAX_STEPS = 100
_MAX_HALVINGS = 30
# Steps are measured against the width of the neighbouring bins.
_STEP_TOLERANCE = 1e-6
# Less information than this means an SE of over 100 bin widths: the likelihood is flat.
_LEAST_INFORMATION = 1e-4


class _Profile(NamedTuple):
    """The groups' maxima at some cuts, and the profile likelihood's derivatives there."""

    cuts: Floats
    mean: Floats
    sd: Floats
    log_likelihood: float
    gradient: Floats
    information: Floats


class _Coupling(NamedTuple):
    """How the groups' parameters (shift, stretch) are tied to the cuts."""

    covariance: Floats
    """Of each group's parameters given the cuts: 2 x 2 x groups."""
    response: Floats
    """Their change per unit change of each cut: 2 x cuts x groups."""
    information: Floats
    """About the cuts, with the groups' parameters profiled out: cuts x cuts."""


def _couple(local: Curvature, z: Floats, sd: Floats) -> _Coupling:
    along_shift, along_stretch = local.times(), local.times(z)
    shift, cross = along_shift.sum(axis=0), sum_over_bins(along_shift, z)
    stretch = sum_over_bins(along_stretch, z)
    covariance = np.array([[stretch, -cross], [-cross, shift]]) / (shift * stretch - cross**2)
    # A stretch also scales the effect of moving a cut, which brings in the gradient.
    mixed = np.array([along_shift, along_stretch - local.gradient]) / sd
    response = -np.einsum("abg,bkg->akg", covariance, mixed)
    precision = 1 / (sd * sd)
    beside = np.diag(np.einsum("kg,g->k", local.off_diagonal, precision), 1)
    own = np.diag(np.einsum("kg,g->k", local.diagonal, precision)) + beside + beside.T
    return _Coupling(covariance, response, own + np.einsum("ajg,akg->jk", mixed, response))


def _expected_coupling(n: Floats, z: Floats, sd: Floats) -> _Coupling:
    terms = bin_terms(z)
    return _couple(curvature(n * terms.probability, terms), z, sd)


def _profile(counts: Floats, cuts: Floats, start_mean: Floats, start_sd: Floats) -> _Profile:
    mean, sd = np.empty_like(start_mean), np.empty_like(start_sd)

    def evaluate(rows: slice) -> tuple[float, Floats, Floats]:
        block = counts[:, rows]
        mean[rows], sd[rows], converged = known_cuts.maximize(
            block, cuts, start_mean[rows], start_sd[rows]
        )
        z = standardize(cuts, mean[rows], sd[rows])
        local = curvature(block, bin_terms(z))
        return (
            float(log_likelihood(block, z).sum()) if converged.all() else -np.inf,
            (local.gradient / sd[rows]).sum(axis=1),
            _couple(local, z, sd[rows]).information,
        )

    height, gradient, information = add_up(map_blocks(evaluate, len(mean)))
    return _Profile(cuts, mean, sd, float(height), gradient, information)


def normal_quantile_cuts(counts: Floats) -> Floats:
    """Where the cuts would lie if all students' scores were standard normal."""
    pooled = counts.sum(axis=1)
    cuts: Floats = ndtri(np.cumsum(pooled)[:-1] / pooled.sum())
    return cuts


def _climb(counts: Floats, here: _Profile, step: Floats) -> _Profile | None:
    floor = here.log_likelihood - 1e-13 * abs(here.log_likelihood)
    for halvings in range(_MAX_HALVINGS):
        cuts = here.cuts + step / 2**halvings
        if (np.diff(cuts) > np.diff(here.cuts) / 4).all():
            there = _profile(counts, cuts, here.mean, here.sd)
            if there.log_likelihood >= floor:
                return there
    return None


def _first_profile(counts: Floats, cuts: Floats) -> tuple[Floats, _Profile]:
    """Also drops any group that cannot be fitted, which the final fit marks."""

    def solve(rows: slice) -> known_cuts.Solution:
        block = counts[:, rows]
        return known_cuts.solve(block, cuts, np.ones(block.shape[1], dtype=np.bool_))

    mean, sd, converged = map(np.concatenate, zip(*map_blocks(solve, counts.shape[1]), strict=True))
    if not converged.any():
        raise IdentificationError("No group could be fitted, so the cuts cannot be estimated.")
    if not converged.all():
        counts, mean, sd = counts[:, converged], mean[converged], sd[converged]
    return counts, _profile(counts, cuts, mean, sd)


def estimate_cuts(counts: Floats) -> Floats:
    """The ML cuts, from identified groups that between them populate every bin."""
    cuts = normal_quantile_cuts(counts)
    cuts = Scale.of_cuts(cuts).from_scores(cuts)
    if len(cuts) == 2:
        return cuts
    counts, first = _first_profile(counts, cuts)
    here: _Profile | None = first
    for _ in range(MAX_STEPS):
        if here is None or not np.isfinite(here.information).all():
            break
        widths = np.diff(here.cuts)
        room = np.minimum(widths[:-1], widths[1:])
        curvatures, axes = np.linalg.eigh(here.information[1:-1, 1:-1] * np.outer(room, room))
        # The profile need not be concave; absolute curvatures still point uphill.
        slopes = axes.T @ (here.gradient[1:-1] * room)
        relative_step = axes @ (slopes / np.maximum(np.abs(curvatures), 1e-12))
        step: Floats = np.concatenate([[0.0], relative_step * room, [0.0]])
        if np.abs(relative_step).max() < _STEP_TOLERANCE:
            if curvatures.min() < _LEAST_INFORMATION:
                break
            return here.cuts + step
        here = _climb(counts, here, step / max(1.0, np.abs(relative_step).max()))
    raise IdentificationError(
        "The cuts cannot be estimated: the likelihood has no clear maximum. This happens when "
        "too few groups span the same bins. Pass the published cuts, or merge sparse bins."
    )


def cut_standard_errors(n: Floats, mean: Floats, sd: Floats, cuts: Floats, scope: Scope) -> Floats:
    """SEs of the standardized cuts, (cut - pooled mean) / pooled SD, by the delta method.

    They cover the error in the inner cuts and in the pooled mean and SD. For a population,
    the part that the students' own scores would have left in those two is taken out.
    """
    pooled, total = pool(n, mean, sd), n.sum()

    def accumulate(rows: slice) -> tuple[Floats, Floats, Floats]:
        size, centre, spread = n[rows], mean[rows], sd[rows]
        coupling = _expected_coupling(size, standardize(cuts, centre, spread), spread)
        covariance = coupling.covariance
        if scope == "population":
            covariance[0, 0] -= 1 / size
            covariance[1, 1] -= 0.5 / size
        # The effect of a group's (shift, stretch) on the pooled (mean, SD).
        effect = (-spread * size / total) * np.array(
            [
                [np.ones_like(size), np.zeros_like(size)],
                [(centre - pooled.mean) / pooled.sd, spread / pooled.sd],
            ]
        )
        return (
            np.einsum("pbg,qbg->pq", np.einsum("pag,abg->pbg", effect, covariance), effect),
            np.einsum("pag,akg->pk", effect, coupling.response),
            coupling.information,
        )

    pooled_covariance, pooled_response, information = add_up(map_blocks(accumulate, len(n)))
    by_pooled = np.column_stack([np.ones_like(cuts), (cuts - pooled.mean) / pooled.sd])
    by_inner_cuts = (np.eye(len(cuts)) - by_pooled @ pooled_response)[:, 1:-1]
    covariance = by_pooled @ pooled_covariance @ by_pooled.T
    covariance += by_inner_cuts @ np.linalg.solve(information[1:-1, 1:-1], by_inner_cuts.T)
    standard_errors: Floats = np.sqrt(np.maximum(np.diag(covariance), 0)) / pooled.sd
    return standard_errors
