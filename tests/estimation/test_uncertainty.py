import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import binhetop
from tests.support import CUTS, ORDINARY, draw_groups, draw_students, quiet_fit


@pytest.mark.parametrize("estimator", ["ml", "eb"])
@pytest.mark.parametrize("scope", ["sample", "population"])
def test_simulated_intervals_cover(scope, estimator):
    n, mean, sd = draw_groups(7, groups=6000, median_size=200)
    counts, scores, group = draw_students(np.random.default_rng(8), n, mean, sd)
    if scope == "population":
        mean = np.bincount(group, scores) / n
        sd = np.sqrt(np.bincount(group, (scores - mean[group]) ** 2) / n)
    table = quiet_fit(counts, CUTS, scope=scope, estimator=estimator).table
    for name, truth in (("mean", mean), ("sd", sd)):
        covered = (table[f"{name}_ci_lower"] <= truth) & (truth <= table[f"{name}_ci_upper"])
        assert covered.mean() == pytest.approx(0.95, abs=0.012), name


def test_population_scope_takes_out_the_unbinned_variance():
    sample = binhetop.fit(ORDINARY, CUTS, scope="sample").table
    population = binhetop.fit(ORDINARY, CUTS, scope="population").table
    unbinned = sample["sd"] ** 2 / sample["n"]
    assert_allclose(population["mean_se"] ** 2, sample["mean_se"] ** 2 - unbinned)
    assert_allclose(population["sd_se"] ** 2, sample["sd_se"] ** 2 - unbinned / 2)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.999])
def test_intervals_at_any_level(level):
    table = binhetop.fit(ORDINARY, CUTS, scope="sample", level=level).table
    assert_allclose(
        table[["mean_ci_lower", "mean_ci_upper"]].T,
        norm.interval(level, table["mean"], table["mean_se"]),
    )
    assert_allclose(
        np.log(table[["sd_ci_lower", "sd_ci_upper"]].T),
        norm.interval(level, np.log(table["sd"]), table["sd_se"] / table["sd"]),
    )


@pytest.mark.parametrize("estimator", ["ml", "eb"])
@pytest.mark.parametrize("gap", [15, [12, 15, 18]])
def test_the_cut_gap_widens_the_means_intervals_and_nothing_else(estimator, gap):
    base = quiet_fit(ORDINARY, CUTS, estimator=estimator).table
    fit = quiet_fit(ORDINARY, CUTS, estimator=estimator, cut_gap=gap)
    assert_allclose(fit.table["mean_se"] ** 2, base["mean_se"] ** 2 + 15**2 / 12)
    assert fit.table[["mean", "sd", "sd_se"]].equals(base[["mean", "sd", "sd_se"]])
    assert_allclose(fit.standardized().table["mean_se"], fit.table["mean_se"] / fit.pooled_sd)
