import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import binhetop
from tests.support import (
    CUTS,
    ORDINARY,
    TEXAS_TESTS,
    bins_of,
    draw_groups,
    draw_students,
    draw_table,
    quiet_fit,
    read_table,
    rmse,
)

both_scopes = pytest.mark.parametrize("scope", ["sample", "population"])


def papers_shrinkage(n, values, variances):
    between = values.var(ddof=1) - variances.mean()
    weight = between / (between + variances)
    shrunken = weight * values + (1 - weight) * np.average(values, weights=n)
    return shrunken, np.sqrt(weight * variances)


@both_scopes
@pytest.mark.parametrize("test", TEXAS_TESTS)
def test_every_texas_test_gets_the_papers_formulas(data, cases, test, scope):
    counts = bins_of(read_table(data / "truth" / f"{test}.csv"))
    fit = binhetop.fit(counts, cases[test]["cuts"], scope=scope, estimator="eb")
    assert set(fit.prior["method"]) == {"moments"}
    ml = quiet_fit(counts, cases[test]["cuts"], scope=scope).table
    assert fit.ml.table.equals(ml)
    own = ml["status"] == "ok"
    ml, eb = ml[own], fit.table[own]
    assert_allclose(
        [eb["mean"], eb["mean_se"]], papers_shrinkage(ml["n"], ml["mean"], ml["mean_se"] ** 2)
    )
    assert_allclose(
        [np.log(eb["sd"]), eb["sd_se"] / eb["sd"]],
        papers_shrinkage(ml["n"], np.log(ml["sd"]), (ml["sd_se"] / ml["sd"]) ** 2),
    )


@both_scopes
@pytest.mark.parametrize("seed", range(10))
def test_eb_beats_ml_when_groups_are_small(seed, scope):
    n, mean, sd = draw_groups(seed, groups=500, median_size=12)
    counts, scores, group = draw_students(np.random.default_rng([seed, 2]), n, mean, sd)
    if scope == "population":
        mean = np.bincount(group, scores) / n
        sd = np.sqrt(np.bincount(group, (scores - mean[group]) ** 2) / n)
    fit = quiet_fit(counts, CUTS, scope=scope, estimator="eb")
    for name, truth in (("mean", mean), ("sd", sd)):
        assert rmse(fit.table[name] - truth) < rmse(fit.ml.table[name] - truth)
        assert fit.table[f"{name}_se"].min() > 0


@both_scopes
@pytest.mark.parametrize("groups", [15, 100, 1000])
@pytest.mark.parametrize("row", [[1000, 1, 1, 1], [10, 1, 0, 1], [50, 1, 1, 50], [1, 1, 1, 10**6]])
def test_one_wild_row_does_not_spoil_the_others(row, groups, scope):
    counts, _, _ = draw_table(4, groups)
    clean = quiet_fit(counts, CUTS, scope=scope, estimator="eb").table
    table = quiet_fit([*counts, row], CUTS, scope=scope, estimator="eb").table.iloc[:-1]
    for name in ("mean", "sd"):
        assert rmse((table[name] - clean[name]) / clean[f"{name}_se"]) < 0.3
        assert (table[f"{name}_se"] / clean[f"{name}_se"]).median() == pytest.approx(1, abs=0.15)


def test_a_breakdown_is_warned_of_and_names_the_wild_row():
    counts = [*draw_table(4, 100)[0], [1000, 1, 1, 1]]
    with pytest.warns(binhetop.BinhetopWarning) as caught:
        fit = binhetop.fit(counts, CUTS, scope="sample", estimator="eb")
    (message,) = (str(w.message) for w in caught if w.category is binhetop.ShrinkageWarning)
    assert "precision-weighted" in message
    assert "row 100" in message
    assert fit.prior.loc["mean", "method"] == "precision_weighted"


def test_the_fallback_maximizes_the_penalized_restricted_likelihood():
    counts = [[20, 30, 30, 20], [22, 29, 30, 19], [9, 16, 15, 10], [41, 58, 62, 39], [5, 6, 6, 4]]
    with pytest.warns(binhetop.ShrinkageWarning, match="too close to zero"):
        fit = binhetop.fit(counts, CUTS, scope="sample", estimator="eb")
    values, variances = fit.ml.table["mean"], fit.ml.table["mean_se"] ** 2

    def deviance(between_sd):
        weights = 1 / (variances + between_sd**2)
        residuals = values - np.average(values, weights=weights)
        restricted = -np.log(weights).sum() + np.log(weights.sum()) + weights @ residuals**2
        return restricted - 2 * np.log(between_sd)

    best = minimize_scalar(deviance, bounds=(0.01, 100), options={"xatol": 1e-8}).x
    assert fit.prior.loc["mean", "between_sd"] == pytest.approx(best, rel=1e-5)


def test_identical_groups_keep_a_standard_error():
    table = quiet_fit([ORDINARY[0]] * 6, CUTS, estimator="eb").table
    assert (table[["mean_se", "sd_se"]] > 1).all().all()


def test_shrinkage_does_not_move_the_scale():
    counts, _, _ = draw_table(5)
    ml, eb = (quiet_fit(counts, estimator=name) for name in ("ml", "eb"))
    assert_allclose([*eb.cuts, eb.icc], [*ml.cuts, ml.icc], rtol=1e-14)
    assert ml.prior is None


def test_too_few_groups_to_shrink():
    with pytest.raises(binhetop.IdentificationError, match="at least 3 groups.*has 2"):
        binhetop.fit(ORDINARY[:2], CUTS, scope="sample", estimator="eb")
