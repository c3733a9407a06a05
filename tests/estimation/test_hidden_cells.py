import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import binhetop
from tests.support import CUTS, ORDINARY, draw_table, probabilities, quiet_fit

FIVE_CUTS = [1450, *CUTS]
NAN = np.nan
ESTIMATES = ["mean", "mean_se", "sd", "sd_se"]


@pytest.mark.parametrize("scope", ["sample", "population"])
def test_neighbouring_hidden_cells_are_one_wider_bin(scope):
    hidden = binhetop.fit([[6, 8, 14, NAN, NAN]], FIVE_CUTS, n=[47], scope=scope).table
    merged = binhetop.fit([[6, 8, 14, 19]], FIVE_CUTS[:3], scope=scope).table
    assert_allclose(hidden[ESTIMATES], merged[ESTIMATES], rtol=1e-6)
    assert hidden.loc[0, ["n", "status"]].tolist() == [47, "partly_hidden"]


def test_separate_hidden_cells_match_a_general_optimizer():
    def deviance(x):
        p = probabilities(FIVE_CUTS, x[0], x[1])
        return -np.log([p[1], p[2], p[3], p[0] + p[4]]) @ [20, 41, 22, 17]

    best = minimize(
        deviance, [1600, 100], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-13}
    )
    table = binhetop.fit([NAN, 20, 41, 22, NAN], FIVE_CUTS, n=100, scope="sample").table
    assert_allclose(table.loc[0, ["mean", "sd"]].tolist(), best.x, atol=1e-4)


@pytest.mark.parametrize(
    "row", [[NAN, NAN, 14, NAN, NAN], [0, 0, 14, NAN, NAN], [NAN, 10, NAN, 10, NAN], [NAN] * 5]
)
def test_ml_leaves_rows_without_one_clear_maximum(row):
    fit = binhetop.fit([[3, 8, 13, 13, 6], row], FIVE_CUTS, n=[43, 60], scope="sample")
    assert fit.table.loc[1, ["n", "status"]].tolist() == [60, "suppressed"]
    assert np.isnan(fit.table.loc[1, "mean"])


@pytest.mark.parametrize("estimator", ["ml", "eb", "posterior"])
def test_intervals_cover_when_cells_are_hidden_at_random(estimator):
    counts, mean, _ = draw_table(1, groups=3000, cuts=FIVE_CUTS)
    hide = np.random.default_rng(2).permuted(np.tile([1, 1, 0, 0, 0], (3000, 1)), axis=1)
    table = quiet_fit(
        np.where(hide, NAN, counts), FIVE_CUTS, n=counts.sum(axis=1), estimator=estimator
    ).table
    fitted = table["status"] == "partly_hidden"
    assert fitted.mean() > (0.999 if estimator == "posterior" else 0.9)
    covered = (table["mean_ci_lower"] <= mean) & (mean <= table["mean_ci_upper"])
    assert covered[fitted].mean() == pytest.approx(0.95, abs=0.02)


def test_totals_that_contradict_the_cells_are_warned_of():
    counts = [*ORDINARY, [9, 9, NAN, NAN]]
    with pytest.warns(binhetop.CountsWarning) as caught:
        fit = binhetop.fit(counts, CUTS, n=[41, 85, 63, 59, 56, 17], scope="sample")
    assert ["row 0" in str(caught[0].message), "row 5" in str(caught[1].message)] == [True, True]
    assert fit.table["n"][0] == 40
    assert fit.table["status"][5] == "suppressed"


def test_totals_are_matched_by_label():
    counts = pd.DataFrame([[9, 12, NAN, NAN], [5, 20, NAN, NAN]], index=["a", "b"])
    assert quiet_fit(counts, CUTS, n=pd.Series({"b": 50, "a": 30})).table["n"].tolist() == [30, 50]
    for n, message in (
        (pd.Series([30, 50]), "index of n"),
        ([1, 2, 3], "3 values"),
        ([-1, 9], "negative"),
    ):
        with pytest.raises(binhetop.BinhetopError, match=message):
            quiet_fit(counts, CUTS, n=n)


def test_a_files_totals_are_used_only_if_the_bins_sum_to_them():
    def status(extra):
        rows = [
            f"s{k},{sum(row) + extra},{','.join(map(str, row))}" for k, row in enumerate(ORDINARY)
        ]
        text = "\n".join(["school,n,bin1,bin2,bin3,bin4", *rows, "z,40,9,12,*,*\n"])
        return quiet_fit(binhetop.read_counts(text.encode()), CUTS).table["status"]["z"]

    assert status(0) == "partly_hidden"
    with pytest.warns(binhetop.ReadWarning):
        assert status(1) == "suppressed"


def test_fit_many_takes_totals_from_a_column():
    frame = pd.DataFrame([[9, 12, NAN, NAN], *ORDINARY[:3]], columns=list("abcd"))
    frame = frame.assign(grade=[5, 6, 5, 6], tested=[40, 40, 85, 63])
    table = binhetop.fit_many(frame, CUTS, by="grade", n="tested", scope="sample").table
    assert table["status"].tolist() == ["partly_hidden", "ok", "ok", "ok"]
