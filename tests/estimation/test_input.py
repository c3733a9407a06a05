from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import binhetop
from binhetop import ArgumentError, CountsError, CutsError, IdentificationError
from tests.support import CUTS, ORDINARY

FRAME = pd.DataFrame(ORDINARY, index=list("vwxyz"), columns=list("abcd"))


def frame_with(value):
    frame = FRAME.astype(object)
    frame.loc["x", "b"] = value
    return frame


@pytest.mark.parametrize(
    "counts",
    [
        np.array(ORDINARY, dtype=np.uint8),
        np.array(ORDINARY, dtype=np.float32, order="F"),
        tuple(map(tuple, ORDINARY)),
        [[Decimal(count) for count in row] for row in ORDINARY],
        FRAME.astype("Int64"),
        FRAME.astype(object),
    ],
)
def test_every_form_of_table_gives_the_same_fit(counts):
    table = binhetop.fit(counts, CUTS, scope="sample").table
    assert table.reset_index(drop=True).equals(binhetop.fit(ORDINARY, CUTS, scope="sample").table)


@pytest.mark.parametrize(
    "counts",
    [
        frame_with(None),
        frame_with(pd.NA).astype("Int64"),
        frame_with(None).to_numpy().tolist(),
        np.ma.masked_equal(ORDINARY, 26),
    ],
)
def test_every_form_of_missing_cell_is_suppressed(counts):
    status = binhetop.fit(counts, CUTS, scope="sample").table["status"]
    assert status.tolist() == ["ok", "ok", "suppressed", "ok", "ok"]


def test_the_table_keeps_the_index_and_has_the_documented_columns():
    index = pd.MultiIndex.from_arrays(
        [list("aabba"), [1, 1, 2, 3, 0]], names=["district", "school"]
    )
    table = binhetop.fit(FRAME.set_axis(index), CUTS, scope="sample").table
    assert table.index.identical(index)
    assert " ".join(table.columns) == (
        "n mean mean_se mean_ci_lower mean_ci_upper sd sd_se sd_ci_lower sd_ci_upper "
        "chisq df p min_exp status"
    )
    assert " ".join(table["status"].cat.categories) == (
        "ok borrowed_sd extreme_bin partly_hidden empty suppressed not_converged"
    )
    assert binhetop.fit(FRAME.loc["x"], CUTS, scope="sample").table.index.tolist() == ["x"]


def test_inputs_are_neither_modified_nor_kept():
    counts, cuts = np.array([*ORDINARY, [1, 2, 0, 0]], float, order="F"), np.array(CUTS, float)
    expected = binhetop.fit(counts.copy(), CUTS, scope="sample").table
    fit = binhetop.fit(counts, cuts, scope="sample")
    assert counts.tolist() == [*ORDINARY, [1, 2, 0, 0]]
    assert cuts.tolist() == CUTS
    counts[:], cuts[:], fit.cuts[:] = 1, 0, 0
    assert fit.table.equals(expected)
    assert fit.counts.to_numpy().tolist()[0] == ORDINARY[0]
    assert fit.cuts.tolist() == CUTS


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (frame_with(-1), "negative.*row 'x', bin 'b' holds -1.*NaN"),
        (frame_with(np.inf), "finite.*row 'x', bin 'b' holds inf"),
        (frame_with(-np.inf), "negative.*row 'x'"),
        (frame_with("<10"), "Column 'b' of counts holds '<10' in row 'x'"),
        ([[1, 2, "*", 4]], "Column 2 of counts holds '\\*' in row 0"),
        (FRAME > 10, "holds False"),
        (FRAME.div(FRAME.sum(axis=1), axis=0), "holds shares.*rows 'v', 'w'"),
        (FRAME.div(FRAME.sum(axis=1), axis=0).mul(100).round(1), "holds percents"),
        ([*ORDINARY, [0.2, 0.3, 0.4, 0.1]], "holds shares.*row 5"),
        ([[1, 2, 3, 4], [1, 2, 3]], "row 1 has 3"),
        ([[1], [3]], "1 bin,"),
        (np.empty((0, 4)), "no rows"),
        (np.ones((2, 2, 4)), "3 dimensions"),
        ("results.csv", "is a str"),
    ],
)
def test_bad_counts(counts, message):
    with pytest.raises(CountsError, match=message):
        binhetop.fit(counts, CUTS, scope="sample")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (np.array(ORDINARY) * 1.01, "not whole numbers: row 0, bin 1 holds 8.08"),
        ([[20 + k, 30, 30 - k, 20 + k % 2] for k in range(10)], "sum to about 100"),
        ([*[[20 + k, 30, 30 - k, 20] for k in range(9)], [900, 990, 800, 700]], "about 100"),
        (np.cumsum(ORDINARY * 6, axis=1), "only rise.*cumulative"),
        ([*np.multiply(ORDINARY, 1.1), [1 / 3, 1 / 3, 1 / 3, 0]], "not whole numbers"),
        (pd.DataFrame(ORDINARY * 2).assign(total=lambda t: t.sum(axis=1)), "'total' equals"),
    ],
)
def test_doubtful_counts_are_warned_of(counts, message):
    with pytest.warns(binhetop.CountsWarning, match=message):
        binhetop.fit(counts, scope="sample")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"scope": None}, ArgumentError, "scope is required.*'population' if.*'sample' if"),
        ({"scope": "all"}, ArgumentError, "scope is 'all'"),
        ({"cuts": [1653, 1536, 1772]}, CutsError, "must increase"),
        ({"cuts": [1536, 1536, 1772]}, CutsError, "must increase"),
        ({"cuts": [1536, 1653]}, CutsError, "4 bins need 3 cuts, but cuts has 2"),
        ({"cuts": [1, np.nan, 3]}, CutsError, "finite"),
        ({"cuts": [-np.inf, *CUTS, np.inf]}, CutsError, "open-ended"),
        ({"cuts": "1536,1653,1772"}, CutsError, "one list of numbers"),
        ({"cuts": [CUTS, CUTS]}, CutsError, "fit_many"),
        ({"pooled_mean": 1640}, ArgumentError, "cannot be combined"),
        ({"pooled_sd": 139}, ArgumentError, "cannot be combined"),
        ({"cuts": None, "pooled_sd": 0}, ArgumentError, "pooled_sd is 0"),
        (
            {"cuts": None, "pooled_mean": np.nan, "pooled_sd": 1},
            ArgumentError,
            "pooled_mean is nan",
        ),
        ({"cuts": None, "cut_gap": 10}, ArgumentError, "cuts was not given"),
        ({"cut_gap": -1}, ArgumentError, "cut_gap is -1"),
        ({"cut_gap": [1, 2]}, ArgumentError, "each of the 3 cuts"),
        ({"level": 95}, ArgumentError, "pass 0.95"),
        ({"estimator": "bayes"}, ArgumentError, "estimator is 'bayes'. It must be 'ml'"),
        ({"sparse": False}, ArgumentError, "'borrow' or 'nan'"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        binhetop.fit(ORDINARY, **{"cuts": CUTS, "scope": "sample", **options})


def test_a_pooled_mean_without_its_sd_is_warned_of():
    with pytest.warns(binhetop.BinhetopWarning, match="pooled_sd was not"):
        fit = binhetop.fit(ORDINARY, scope="sample", pooled_mean=1640)
    assert (fit.pooled_mean, fit.pooled_sd) == (1640, 1)


@pytest.mark.parametrize("cuts", [CUTS, None])
def test_no_identified_group(cuts):
    with pytest.raises(IdentificationError, match="3 or more bins.*hidden in row 2"):
        binhetop.fit([[1, 2, 0, 0], [0, 0, 0, 0], [1, 2, 3, np.nan]], cuts, scope="sample")
