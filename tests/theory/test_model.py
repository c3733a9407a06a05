from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import binhetop
from binhetop import theory
from tests.support import CUTS, ORDINARY, probabilities


@pytest.mark.parametrize(
    "cuts", [[-1, 0, 2], [-30, -8, 9, 35], [-300, -299, -0.5, 0.5, 40, 41], [1, 1 + 1e-7, 1.01]]
)
def test_probabilities_and_moments_match_high_precision(cuts):
    moments, shares = theory.truncated_moments(cuts), theory.bin_probabilities(cuts)
    with mpmath.workdps(60):
        edges = [mpmath.mpf(edge) for edge in [-(10**4), *cuts, 10**4]]
        for k, (low, high) in enumerate(pairwise(edges)):
            side = -1 if low > 0 else 1
            share = abs(mpmath.ncdf(side * high) - mpmath.ncdf(side * low))
            mean = (mpmath.npdf(low) - mpmath.npdf(high)) / share
            square = 1 + (low * mpmath.npdf(low) - high * mpmath.npdf(high)) / share
            assert shares[k] == pytest.approx(float(share), rel=1e-8, abs=0)
            assert moments.mean[k] == pytest.approx(float(mean), rel=1e-10)
            assert moments.sd[k] == pytest.approx(float(mpmath.sqrt(square - mean**2)), rel=1e-5)
            one_student = np.arange(len(shares)) == k
            height = theory.log_likelihood(one_student.astype(int), cuts, 0, 1)
            assert height == pytest.approx(float(mpmath.log(share)), rel=1e-9)


def test_moments_are_on_the_score_scale_and_broadcast():
    moments = theory.truncated_moments(CUTS, [[1600], [1700]], [100, 120, 140])
    assert moments.mean.shape == (2, 3, 4)
    expected = stats.truncnorm((1536 - 1700) / 140, (1653 - 1700) / 140, 1700, 140)
    assert (moments.mean[1, 2, 1], moments.sd[1, 2, 1]) == pytest.approx(
        (expected.mean(), expected.std())
    )


def test_the_log_likelihood_over_a_grid_and_over_a_table():
    mean, sd = np.meshgrid([1600.0, 1650, 1700], [100.0, 150])
    expected = np.log(probabilities(CUTS, mean, sd)) @ ORDINARY[0]
    assert_allclose(theory.log_likelihood(ORDINARY[0], CUTS, mean, sd), expected)
    fit = binhetop.fit(ORDINARY, CUTS, scope="sample")
    heights = theory.log_likelihood(ORDINARY, CUTS, fit.table["mean"], fit.table["sd"])
    assert heights.sum() == pytest.approx(fit.log_likelihood)
    assert np.isnan(theory.log_likelihood([1, np.nan, 2, 3], CUTS, 1600, 100))


def test_the_closed_form_reproduces_the_shares():
    mean, sd = theory.three_bin_estimates([[20, 50, 30], [0, 5, 5]], [400, 500])
    assert_allclose(probabilities([400, 500], mean[0], sd[0]), [0.2, 0.5, 0.3])
    assert np.isnan([mean[1], sd[1]]).all()
    with pytest.raises(binhetop.CountsError, match="for 3 bins"):
        theory.three_bin_estimates(ORDINARY, CUTS)


@pytest.mark.parametrize(
    ("width", "exact", "fisher"),
    [
        (0.25, 1.0052, 1.0052),
        (0.5, 1.0208, 1.0208),
        (0.85, 1.0602, 1.0602),
        (1.0, 1.0833, 1.0833),
        (1.5, 1.1872, 1.1875),
    ],
)
def test_the_papers_narrow_bin_table(width, exact, fisher):
    row = theory.inflation(width * np.arange(-40, 41)).iloc[0]
    assert row["mean_variance"] == pytest.approx(exact, abs=5e-5)
    assert row["fisher_mean_variance"] == pytest.approx(fisher, abs=5e-5)
    assert row["sd_variance"] == pytest.approx(row["fisher_sd_variance"], abs=0.02)


def test_the_papers_inflation_at_the_texas_cuts():
    row = theory.inflation(CUTS, 1640, 139).iloc[0]
    assert row[["mean_variance", "sd_variance"]].tolist() == pytest.approx([1.14, 2.15], abs=5e-3)
    assert row[["mean_se", "sd_se"]].tolist() == pytest.approx([1.069, 1.47], abs=5e-3)
    assert theory.inflation([0]).isna().all().all()


def test_the_mixture_matches_numerical_integration():
    mixture = binhetop.Mixture([300, 100, 50], [0, 2, np.nan], [1, 1.5, 1])
    assert mixture.pdf(1) == pytest.approx(
        0.75 * stats.norm.pdf(1) + 0.25 * stats.norm.pdf(1, 2, 1.5)
    )
    assert mixture.cdf(1) == pytest.approx(integrate.quad(mixture.pdf, -20, 1)[0])
    standardized = [
        integrate.quad(
            lambda x, k=k: ((x - mixture.mean) / mixture.sd) ** k * mixture.pdf(x), -20, 20
        )[0]
        for k in (1, 2, 3)
    ]
    assert standardized == pytest.approx([0, 1, mixture.skewness], abs=1e-9)


def test_the_papers_detectable_misfits():
    small, average, largest = 100 * theory.detectable_misfit([30, 337, 13181])
    assert (round(small), round(average), largest < 1) == (18, 5, True)
    assert np.isnan(theory.detectable_misfit(5))


@pytest.mark.parametrize("bins", [4, 6])
def test_power_and_misfit_are_inverses(bins):
    misfit = theory.detectable_misfit(200, power=0.9, bins=bins, alpha=0.01)
    assert theory.fit_test_power(200, misfit, bins=bins, alpha=0.01) == pytest.approx(0.9)
    assert theory.fit_test_power(200, 0, bins=bins) == pytest.approx(0.05)


def test_power_matches_simulated_rejections():
    # With quartile cuts, this is the one direction of misfit that refitting cannot absorb.
    cuts = stats.norm.ppf([0.25, 0.5, 0.75])
    direction = np.diff([0, 1, -2 * stats.norm.pdf(0) / stats.norm.pdf(cuts[0]), 1, 0])
    misfit = theory.detectable_misfit(3000)
    shares = 0.25 + direction / np.linalg.norm(direction) * misfit * np.sqrt(2)
    counts = np.random.default_rng(0).multinomial(3000, shares, 4000)
    rejected = binhetop.fit(counts, cuts, scope="sample").table["p"] < 0.05
    assert rejected.mean() == pytest.approx(0.8, abs=0.025)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.bin_probabilities(CUTS, 1600, -1), "sd holds -1"),
        (lambda: theory.bin_probabilities(CUTS, [1, 2], [1, 2, 3]), "mean has shape"),
        (lambda: theory.detectable_misfit(30, bins=3), "from 4 up"),
        (lambda: theory.detectable_misfit(30, power=0.01), "above alpha"),
        (lambda: theory.fit_test_power(30, 18), "pass 0.05"),
        (lambda: binhetop.Mixture(0, 0, 1), "a group with students"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(binhetop.ArgumentError, match=message):
        call()
