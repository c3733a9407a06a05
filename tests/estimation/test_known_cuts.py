import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2, norm

import binhetop
from binhetop._core import arrays, known_cuts
from tests.support import (
    CUTS,
    ORDINARY,
    bins_of,
    draw_table,
    probabilities,
    quiet_fit,
    read_table,
    rmse,
)

# Counts, then mean, SD and their sample-scope SEs, from mpmath at 60 digits.
HARD_ROWS = [
    ([8, 13, 13, 6], 1643.077301, 125.8081046, 21.19934282, 19.69785577),
    ([92627, 130187, 97065, 67753], 1633.69011, 142.7251562, 0.2456605776, 0.2416522077),
    ([1, 500, 1, 0], 1594.5, 20.31658602, 4.530056632, 1.570115642),
    ([100, 1, 0, 1], -29.42193935, 758.7768499, 1480.151579, 698.5126987),
    ([10, 1, 0, 1], 1040.659096, 508.317919, 536.1369124, 456.4431937),
    ([1000, 1, 1, 1], -468.7873599, 729.3939274, 1419.924012, 510.4003879),
    ([50, 1, 1, 50], 1653.984892, 4801.185996, 590.1174716, 3362.1795),
    ([1, 0, 5000, 1], 1711.335856, 19.05813222, 1.881892697, 0.6041700277),
    ([1, 1, 1, 1000000], 6807.953416, 1112.583551, 3612.719882, 796.5847144),
]
ESTIMATES = ["mean", "sd", "mean_se", "sd_se"]


@pytest.mark.parametrize("row", HARD_ROWS, ids=lambda row: str(row[0]))
def test_hard_row_alone(row):
    table = binhetop.fit(row[0], CUTS, scope="sample").table
    assert_allclose(table[ESTIMATES].iloc[0], row[1:], rtol=1e-7)
    assert table["status"].tolist() == ["ok"]


def test_all_hard_rows_together(data):
    reference = pd.read_csv(data / "reference" / "hard_rows.csv")
    table = quiet_fit(bins_of(reference), CUTS).table
    assert_allclose(table[ESTIMATES], reference[ESTIMATES], rtol=1e-7)


def test_texas_matches_survreg(data, texas):
    reference = read_table(data / "reference" / "survreg_texas_math_g6.csv")
    table = binhetop.fit(bins_of(texas), CUTS, scope="population").table
    own = table[table["status"] == "ok"]
    assert own.index.equals(reference.index)
    assert_allclose(own[["mean", "sd"]], reference, rtol=0, atol=1e-6)


def test_texas_matches_binest_as_far_as_it_converged(data, texas):
    reference = read_table(data / "reference" / "binest_texas_math_g6.csv")
    ours = binhetop.fit(bins_of(texas), CUTS, scope="sample").table
    population = binhetop.fit(bins_of(texas), CUTS, scope="population").table
    ours = ours.join(population[["mean_se", "sd_se"]].add_suffix("_population"))
    own = ours["status"] == "ok"
    for name, theirs in reference.items():
        rows = own if name in ("chisq", "df", "p", "min_exp") else slice(None)
        assert_allclose(ours[name][rows], theirs[rows], rtol=5e-3, atol=1e-3, err_msg=name)
        assert np.nanmedian(abs(ours[name][rows] / theirs[rows] - 1)) < 2e-4, name


def test_texas_accuracy_and_inflation(texas, cases):
    ml = binhetop.fit(bins_of(texas), CUTS, scope="population")
    eb = binhetop.fit(bins_of(texas), CUTS, scope="population", estimator="eb")
    own, unit = ml.table["status"] == "ok", cases["texas_2022_math_g6"]["unit"]
    errors = [rmse((fit.table["mean"] - texas["true_mean"])[own]) / unit for fit in (ml, eb)]
    assert errors == pytest.approx([0.100, 0.076], abs=5e-4)
    assert ml.inflation["mean"].median() == pytest.approx(1.092, abs=5e-4)
    assert ml.inflation["sd"].median() == pytest.approx(1.46, abs=5e-3)


def exact_newton_step(counts, cuts, mean, sd):
    """The distance to the maximum, in SDs, by numerical derivatives at high precision."""

    def height(shift, stretch):
        z = [(mpmath.mpf(cut) - mean) / sd * (1 + stretch) + shift for cut in cuts]
        edges = [-mpmath.inf, *z, mpmath.inf]
        return sum(
            count * mpmath.log(abs(mpmath.ncdf(side * high) - mpmath.ncdf(side * low)))
            for count, low, high in zip(counts, edges, edges[1:], strict=False)
            if count
            for side in [-1 if low > 0 else 1]
        )

    with mpmath.workdps(50):
        a, b, aa, ab, bb = (
            mpmath.diff(height, (0, 0), order) for order in [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        )
        return float(mpmath.norm(mpmath.lu_solve([[aa, ab], [ab, bb]], [a, b])))


@pytest.mark.parametrize("bins", [3, 4, 5, 9])
def test_extreme_random_rows_reach_the_maximum(bins):
    rng = np.random.default_rng(bins)
    cuts = np.cumsum(rng.lognormal(0, 1.5, bins - 1))
    shape = (3000, bins)
    counts = np.floor(10 ** (rng.uniform(0, 6, shape) * (rng.random(shape) < 0.5)))
    counts *= rng.random(shape) < 0.75
    counts = counts[(counts > 0).sum(axis=1) >= 3]
    table = quiet_fit(counts, cuts).table
    assert (table["status"] == "ok").all()
    assert np.isfinite(table[["mean", "sd"]]).all().all()
    assert not table[["mean_se", "sd_se", "chisq"]].isna().any().any()
    for row in [*range(8), table["sd"].argmin(), table["sd"].argmax()]:
        assert exact_newton_step(counts[row], cuts, *table.loc[row, ["mean", "sd"]]) < 1e-7


@pytest.mark.parametrize("side", [1, -1])
def test_a_student_whose_probability_underflows_still_counts(side):
    counts, cuts = [1, 0, 10**6, 1][::side], [side * cut for cut in [0, 100, 100.1]][::side]
    mean, sd = quiet_fit(counts, cuts).table.loc[0, ["mean", "sd"]]
    assert abs(mean) / sd > 100
    assert exact_newton_step(counts, cuts, mean, sd) < 1e-7


def test_three_bins_use_the_closed_form(monkeypatch):
    monkeypatch.setattr(known_cuts, "maximize", None)
    row = binhetop.fit([20, 50, 30], [400, 500], scope="sample").table.iloc[0]
    sd = 100 / (norm.ppf(0.7) - norm.ppf(0.2))
    assert row[["mean", "sd"]].tolist() == pytest.approx([400 - sd * norm.ppf(0.2), sd], rel=1e-13)
    assert (row["chisq"], row["df"]) == (0, 0)
    assert np.isnan(row["p"])


@pytest.mark.parametrize("cuts", [CUTS, [1450, *CUTS], [1450, *CUTS, 1850, 1900]])
def test_fit_test_is_pearsons_at_the_ml_estimates(cuts):
    counts, _, _ = draw_table(1, cuts=cuts)
    table = quiet_fit(counts, cuts).table
    expected = counts.sum(axis=1, keepdims=True) * probabilities(cuts, table["mean"], table["sd"])
    statistic = ((counts - expected) ** 2 / expected).sum(axis=1)
    assert_allclose(table["chisq"], statistic, rtol=1e-7)
    assert_allclose(table["p"], chi2.sf(statistic, len(cuts) - 2), rtol=1e-7)
    assert_allclose(table["min_exp"], expected.min(axis=1), rtol=1e-7)
    tests = ["chisq", "df", "p", "min_exp"]
    assert quiet_fit(counts, cuts, estimator="eb").table[tests].equals(table[tests])


def test_a_failed_row_is_marked_and_spares_the_others(monkeypatch):
    clean = binhetop.fit(ORDINARY, CUTS, scope="sample")
    monkeypatch.setattr(known_cuts, "MAX_STEPS", 4)
    with pytest.warns(binhetop.ConvergenceWarning, match="row 5"):
        fit = binhetop.fit([*ORDINARY, [1, 0, 10**7, 1]], CUTS, scope="sample")
    assert fit.table["status"].tolist() == ["ok"] * 5 + ["not_converged"]
    assert fit.table.iloc[5].drop(["n", "status"]).isna().all()
    assert fit.table.iloc[:5].equals(clean.table)
    assert fit.icc == pytest.approx(clean.icc)


def test_a_table_in_which_every_row_fails_is_still_returned(monkeypatch):
    monkeypatch.setattr(known_cuts, "MAX_STEPS", 0)
    with pytest.warns(binhetop.ConvergenceWarning):
        fit = binhetop.fit([ORDINARY[0], [1, 2, 0, 0], [3, 0, 0, 0]], CUTS, scope="sample")
    assert fit.table["mean"].isna().all()
    assert "not_converged" in fit.summary()


@pytest.mark.parametrize("options", [{"cuts": CUTS}, {"cuts": CUTS, "estimator": "eb"}, {}])
def test_threads_and_blocks_do_not_change_results(monkeypatch, options):
    counts, _, _ = draw_table(2, groups=3000, median_size=20)
    whole = quiet_fit(counts, **options)
    monkeypatch.setattr(arrays, "BLOCK_SIZE", 101)
    fits = []
    for threads in "125":
        monkeypatch.setenv("BINHETOP_THREADS", threads)
        fits.append(quiet_fit(counts, **options))
        assert fits[-1].table.equals(fits[0].table)
        assert_array_equal(fits[-1].cuts_se, fits[0].cuts_se)
    pd.testing.assert_frame_equal(fits[0].table, whole.table, rtol=1e-9)
    monkeypatch.setenv("BINHETOP_THREADS", "many")
    with pytest.raises(binhetop.ArgumentError, match="BINHETOP_THREADS"):
        quiet_fit(counts, **options)
