import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import binhetop
from tests.support import (
    CUTS,
    ORDINARY,
    bins_of,
    draw_groups,
    draw_students,
    draw_table,
    probabilities,
    quiet_fit,
    read_table,
)


def pooled_moments(table):
    table = table.dropna(subset="mean")
    mean = np.average(table["mean"], weights=table["n"])
    between = np.average((table["mean"] - mean) ** 2, weights=table["n"])
    variance = between + np.average(table["sd"] ** 2, weights=table["n"])
    return mean, np.sqrt(variance), between / variance


def test_matches_the_joint_fit_of_r(data):
    reference = read_table(data / "reference" / "mle_hetop_30_districts.csv")
    fit = binhetop.fit(bins_of(reference), scope="sample")
    assert_allclose(fit.table[["mean", "sd"]], reference[["mean", "sd"]], atol=2e-4, rtol=0)
    assert_allclose([*fit.cuts, fit.icc], [-0.457554, 0.468686, 1.152171, 0.114509], atol=2e-4)


@pytest.mark.parametrize("cuts", [[1536, 1772], CUTS, [1450, 1600, 1630, 1800, 1900]])
def test_matches_a_dense_joint_optimizer(cuts):
    counts, _, _ = draw_table(6, groups=6, median_size=400, cuts=cuts)
    inner = len(cuts) - 2

    def unpack(x):
        widths = np.cumsum(np.exp([0, *x[:inner]]))
        return np.array([0, *widths]) / widths[-1], x[inner : inner + 6], np.exp(x[inner + 6 :])

    best = minimize(
        lambda x: -(counts * np.log(probabilities(*unpack(x)) + 1e-300)).sum() / counts.sum(),
        np.zeros(inner + 12),
        jac="3-point",
        options={"gtol": 1e-9},
    )
    fit = quiet_fit(counts)
    origin, unit = fit.cuts[0], np.ptp(fit.cuts)
    ours = [(fit.cuts - origin) / unit, (fit.table["mean"] - origin) / unit, fit.table["sd"] / unit]
    assert_allclose(np.concatenate(ours), np.concatenate(unpack(best.x)), atol=1e-6)
    assert fit.log_likelihood == pytest.approx(-best.fun * counts.sum(), abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_no_nearby_cuts_fit_better_on_rough_tables(seed):
    rng = np.random.default_rng(seed)
    bins = rng.integers(4, 8)
    counts = rng.multinomial(rng.integers(5, 300, 25), rng.dirichlet(np.full(bins, 0.6), 25))
    fit = quiet_fit(counts)
    for _ in range(8):
        nudged = fit.cuts + rng.normal(0, 1e-3, bins - 1) * np.diff(fit.cuts).min()
        assert quiet_fit(counts, nudged).log_likelihood < fit.log_likelihood


@pytest.mark.parametrize("sparse", ["borrow", "nan"])
def test_the_pooled_mean_and_sd_set_the_scale(sparse):
    counts, _, _ = draw_table(7, median_size=12)
    fit = quiet_fit(counts, pooled_mean=1640, pooled_sd=139, sparse=sparse)
    assert pooled_moments(fit.table) == pytest.approx((1640, 139, fit.icc), rel=1e-12)
    standard = quiet_fit(counts, sparse=sparse)
    assert_allclose(fit.cuts, 1640 + 139 * standard.cuts)
    assert_allclose(fit.cuts_se, 139 * standard.cuts_se)
    assert_allclose(fit.standardized().cuts_se, standard.cuts_se)


def test_a_known_cut_fit_standardizes():
    fit = quiet_fit(draw_table(8, median_size=20)[0], CUTS)
    mean, sd, icc = pooled_moments(fit.table)
    assert (fit.pooled_mean, fit.pooled_sd, fit.icc) == pytest.approx((mean, sd, icc))
    standard = fit.standardized()
    assert pooled_moments(standard.table) == pytest.approx((0, 1, icc), abs=1e-12)
    assert_allclose(standard.cuts, (np.array(CUTS) - mean) / sd)
    assert_allclose(standard.table["mean_ci_lower"], (fit.table["mean_ci_lower"] - mean) / sd)
    assert_allclose(standard.table["sd_se"], fit.table["sd_se"] / sd)
    assert fit.cuts.tolist() == CUTS
    assert fit.cuts_se is standard.cuts_se is None


@pytest.mark.parametrize("cuts", [[1536, 1772], CUTS, [1450, *CUTS]])
def test_the_cuts_standard_errors_match_their_simulated_spread(cuts):
    rng, groups = np.random.default_rng(9), draw_groups(9, groups=25, median_size=250)
    in_sample, in_population = [], []
    for _ in range(500):
        counts, scores, _ = draw_students(rng, *groups, cuts)
        in_sample.append(quiet_fit(counts).cuts)
        in_population.append(in_sample[-1] - (cuts - scores.mean()) / scores.std())
    for scope, errors in (("sample", in_sample), ("population", in_population)):
        assert_allclose(quiet_fit(counts, scope=scope).cuts_se, np.std(errors, axis=0), rtol=0.1)


def test_one_group_is_fitted_exactly():
    fit = binhetop.fit([10, 40, 30, 20], scope="sample")
    assert_allclose(probabilities(fit.cuts, 0, 1), [0.1, 0.4, 0.3, 0.2])


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([[5, 0, 5, 5], [3, 0, 4, 9]], "bin 2 is empty in every group\\."),
        ([[5, 5, 5, 0], [0, 0, 4, 9]], "bin 4 is empty in every group with 3 or more"),
        ([[5, 9, 5, 0, 0], [0, 0, 5, 9, 5]], "no clear maximum"),
        ([[5, 9, 5, 0, 0, 0], [0, 0, 0, 5, 9, 5]], "no clear maximum"),
    ],
)
def test_cuts_that_are_not_identified(counts, message):
    with pytest.raises(binhetop.IdentificationError, match=message):
        binhetop.fit(counts, scope="sample")


def test_sparse_groups_do_not_move_the_cuts_relative_to_each_other():
    def shape(counts):
        cuts = quiet_fit(counts).cuts
        return (cuts[1] - cuts[0]) / np.ptp(cuts)

    assert shape([*ORDINARY, [5, 0, 5, 0], [0, 9, 0, 0]]) == pytest.approx(shape(ORDINARY))
