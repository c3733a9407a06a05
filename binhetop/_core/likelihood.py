"""Bin probabilities, truncated moments and the log-likelihood with its derivatives.

This is the paper's "Key quantities" and its Appendices A and B. Everything is a function of
the standardized cuts z = (cut - mean) / SD, held cuts x groups.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from binhetop._core.arrays import Floats, sum_over_bins

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Tail probabilities underflow near z = 37; ratios are taken another way well before that.
_FAR_TAIL = 25.0


class BinTerms(NamedTuple):
    """What every formula needs from the normal distribution."""

    z: Floats
    probability: Floats
    """Of each bin."""
    below: Floats
    """The density at each cut over the probability of the bin below it."""
    above: Floats
    """The density at each cut over the probability of the bin above it."""


class Curvature(NamedTuple):
    """Derivatives of the log-likelihood with respect to the standardized cuts."""

    gradient: Floats
    diagonal: Floats
    """Of minus the Hessian, which is tridiagonal."""
    off_diagonal: Floats

    def times(self, vector: Floats | None = None) -> Floats:
        """Minus the Hessian times `vector`, or times a vector of ones."""
        if vector is None:
            product = self.diagonal.copy()
            product[:-1] += self.off_diagonal
            product[1:] += self.off_diagonal
        else:
            product = self.diagonal * vector
            product[:-1] += self.off_diagonal * vector[1:]
            product[1:] += self.off_diagonal * vector[:-1]
        return product


def standardize(cuts: Floats, mean: Floats, sd: Floats) -> Floats:
    z = cuts[:, None] - mean
    z /= sd
    return z


def density(z: Floats) -> Floats:
    exponent = z * z
    exponent *= -0.5
    exponent -= _LOG_ROOT_TWO_PI
    return np.exp(exponent, out=exponent)


def bin_probabilities(z: Floats) -> Floats:
    """Differences of the nearer tail, so that neither tail rounds to 0 or 1."""
    tail = np.copysign(z, -1.0)
    ndtr(tail, out=tail)
    np.copysign(tail, z, out=tail)
    # The CDF is `positive - tail`; each part is differenced on its own.
    positive = ~np.signbit(z)
    probability = np.empty((len(z) + 1, z.shape[1]))
    np.subtract(positive[0], tail[0], out=probability[0])
    np.subtract(tail[:-1], tail[1:], out=probability[1:-1])
    probability[1:-1] += positive[1:] ^ positive[:-1]
    np.add(~positive[-1], tail[-1], out=probability[-1])
    return probability


def bin_terms(z: Floats) -> BinTerms:
    probability = bin_probabilities(z)
    at_cuts = density(z)
    below = at_cuts / probability[:-1]
    above = np.divide(at_cuts, probability[1:], out=at_cuts)
    far = (z[0] < -_FAR_TAIL) | (z[-1] > _FAR_TAIL)
    if far.any():
        below[:, far], above[:, far] = _far_tail_ratios(z[:, far], below[:, far], above[:, far])
    return BinTerms(z, probability, below, above)


def _bin_edges(z: Floats) -> tuple[Floats, Floats]:
    infinity = np.full((1, z.shape[1]), np.inf)
    return np.vstack([-infinity, z]), np.vstack([z, infinity])


def _far_tail_ratios(z: Floats, below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """Redo the bins that lie wholly in one tail with Mills ratios, which cannot underflow."""
    lower, upper = _bin_edges(z)
    in_upper_tail, in_lower_tail = lower > 1, upper < -1
    near = np.where(in_upper_tail, lower, -upper)
    far = np.where(in_upper_tail, upper, -lower)
    decay = np.exp(-0.5 * (far - near) * (far + near))
    mills = erfcx(near / math.sqrt(2)) - decay * erfcx(far / math.sqrt(2))
    at_near = math.sqrt(2 / math.pi) / mills
    at_far = at_near * decay
    return (
        np.select([in_upper_tail[:-1], in_lower_tail[:-1]], [at_far[:-1], at_near[:-1]], below),
        np.select([in_upper_tail[1:], in_lower_tail[1:]], [at_near[1:], at_far[1:]], above),
    )


def log_bin_probabilities(z: Floats) -> Floats:
    """Finite however far the tail."""
    log_probability = np.log(bin_probabilities(z))
    far = (z[0] < -_FAR_TAIL) | (z[-1] > _FAR_TAIL)
    if far.any():
        lower, upper = _bin_edges(z[:, far])
        mirrored = lower > 0
        larger = log_ndtr(np.where(mirrored, -lower, upper))
        smaller = log_ndtr(np.where(mirrored, -upper, lower))
        log_probability[:, far] = larger + np.log(-np.expm1(smaller - larger))
    return log_probability


def log_likelihood(counts: Floats, z: Floats) -> Floats:
    """The sum of count x log probability for each group."""
    return sum_over_bins(counts, np.where(counts == 0, 0.0, log_bin_probabilities(z)))


def _across_bins(above: Floats, below: Floats) -> Floats:
    """For each bin, the value at its lower cut minus the value at its upper cut."""
    difference = np.empty((len(above) + 1, above.shape[1]))
    np.negative(below[0], out=difference[0])
    np.subtract(above[:-1], below[1:], out=difference[1:-1])
    difference[-1] = above[-1]
    return difference


def bin_scores(terms: BinTerms) -> tuple[Floats, Floats]:
    """E[z] and E[z^2] - 1 within each bin: the paper's A / P and B / P."""
    z, _, below, above = terms
    return _across_bins(above, below), _across_bins(z * above, z * below)


def truncated_powers(terms: BinTerms) -> list[Floats]:
    """E[z], E[z^2], E[z^3] and E[z^4] within each bin."""
    z, _, below, above = terms
    first, excess_square = bin_scores(terms)
    square = z * z
    third = 2 * first + _across_bins(square * above, square * below)
    square *= z
    fourth = 3 * (1 + excess_square) + _across_bins(square * above, square * below)
    return [first, 1 + excess_square, third, fourth]


def truncated_moments(z: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a standard normal within each bin."""
    mean, excess_square = bin_scores(bin_terms(z))
    lower, upper = _bin_edges(z)
    # The difference loses its digits in a very narrow bin, where the scores are uniform.
    width = upper - lower
    narrow = width * np.maximum(1, np.abs(upper)) < 2e-3
    middle = (lower + upper) / 2
    return (
        np.where(narrow, middle * (1 - width**2 / 12), mean),
        np.where(narrow, width**2 / 12, np.maximum(1 + excess_square - mean**2, 0)),
    )


def curvature(counts: Floats, terms: BinTerms) -> Curvature:
    z, _, below, above = terms
    from_below = counts[:-1] * below
    from_above = counts[1:] * above
    gradient = from_below - from_above
    off_diagonal = from_above[:-1] * below[1:]
    np.negative(off_diagonal, out=off_diagonal)
    from_below *= below + z
    from_above *= above - z
    from_below += from_above
    return Curvature(gradient, from_below, off_diagonal)
