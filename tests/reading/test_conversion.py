"""Hidden cells, totals, percents and decimal marks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import binhetop
from binhetop._reading.percents import rebuild_counts
from tests.reading.support import COUNTS, NAMES, N, cells_of, notes_of, percent, read, rows_of
from tests.support import CUTS

HEADER = ["school", "n", "bin1", "bin2", "bin3", "bin4"]
SOUND = [["A", 30, 5, 10, 9, 6], ["B", 41, 12, 9, 11, 9], ["C", 19, 3, 4, 7, 5]]
MARKS = [
    "*",
    "s",
    "- -",
    "<10",
    "≤1",
    "> 95",
    "NR",
    "",
    "n/a",
    "TFS",
    "Small group",
    "5-9",
    -1,
    "#N/A",
]


def last_row(*cells, **options):
    table = read([HEADER, *SOUND, ["Z", *cells]], **options)
    return cells_of(table)[-1], notes_of(table)


@pytest.mark.parametrize("mark", MARKS)
def test_hidden_cells_are_nan_wherever_they_stand(mark):
    table = read([HEADER, ["Y", 8, *[mark] * 4], *SOUND, ["Z", 40, 12, mark, 9, mark]])
    assert cells_of(table) == [[None] * 4, *(row[2:] for row in SOUND), [12, None, 9, None]]
    assert table.n.tolist() == [8, 30, 41, 19, 40]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((40, 12, "*", 9, 11), 8),
        ((40, 12, "<10", 9, 11), 8),
        ((90, 12, "<10", 9, 11), None),
        ((30, 12, "*", 9, 11), None),
        (("*", 12, "*", 9, 11), None),
    ],
)
def test_one_hidden_cell_is_recovered_if_the_total_allows(cells, expected):
    row, notes = last_row(*cells)
    assert row == [12, expected, 9, 11]
    assert ("by subtraction" in notes) == (expected is not None)


def test_a_total_that_often_misses_reveals_nothing():
    rows = [HEADER, *([name, n + 1, *bins] for name, n, *bins in SOUND), ["Z", 40, 12, "*", 9, 11]]
    table = read(rows)
    assert cells_of(table)[-1] == [12, None, 9, 11]
    assert "do not sum to 'n' in 3 of 3 complete rows: rows 2, 3 and 4" in table._warnings[0]


def test_a_mark_that_means_zero():
    row, notes = last_row(21, 12, "-", 9, "-")
    assert row == [12, None, 9, None]
    assert "'-' seems to mean zero" in notes
    assert last_row(21, 12, "-", 9, "-", zero="-")[0] == [12, 0, 9, 0]
    assert last_row(21, 12, "", 9, "*", zero=[""])[0] == [12, 0, 9, 0]
    assert "mean zero" not in last_row(29, 12, "-", 9, "-")[1]


def test_a_row_that_misses_its_total_is_kept_and_reported():
    row, notes = last_row(50, 12, 8, 9, 11)
    assert row == [12, 8, 9, 11]
    assert "row 5 of the file. The first has 40 against 50" in notes


def test_a_garbled_number_is_warned_of():
    assert "'about 8' are not plain numbers" in last_row("", 12, "about 8", 9, 11)[1]


def test_a_cumulative_row_that_rises_is_not_believed():
    rows = [
        ["school", "Below", "Basic or above", "Advanced"],
        ["A", 5, 9, 2],
        ["B", 5, 2, 9],
        ["C", 1, 7, 3],
    ]
    table = read(rows)
    assert cells_of(table) == [[5, 7, 2], [None] * 3, [1, 4, 3]]
    assert "row 3 of the file without counts" in table._warnings[0]


@pytest.mark.parametrize("decimals", [0, 1, 2])
@pytest.mark.parametrize("bins", [3, 5, 7])
def test_rebuilt_counts_sum_to_the_total_and_round_back(bins, decimals):
    rng = np.random.default_rng([bins, decimals])
    n = np.ceil(10 ** rng.uniform(0, 5, 5000))
    true = rng.multinomial(n.astype(int), rng.dirichlet(np.ones(bins), len(n))).T

    def printed(counts):
        return (200 * 10**decimals * counts + n) // (2 * n) / 10**decimals

    counts, exact = rebuild_counts(printed(true), n, 100, 10.0**-decimals)
    assert exact.all()
    assert_array_equal(counts.sum(axis=0), n)
    assert_array_equal(printed(counts), printed(true))
    small = n < 100 * 10**decimals
    assert_array_equal(counts[:, small], true[:, small])


def percent_rows(**columns):
    bins = {f"% bin{level}": percent(level, decimals=6) for level in range(1, 5)}
    return rows_of({"school": NAMES, **columns, **bins})


def test_one_hidden_percent_is_recovered_only_if_the_others_are_certain():
    header = ["school", "n", "% bin1", "% bin2", "% bin3"]
    rows = [header, ["A", 20, 25, 50, 25], ["B", 20, "*", 50, 45], ["C", 2000, "*", 50, 45]]
    assert cells_of(read(rows)) == [[5, 10, 5], [1, 10, 9], [None, 1000, 900]]


def test_percents_without_a_total_give_means_and_sds_but_no_standard_errors():
    table = read(percent_rows())
    assert table.is_share.all()
    assert table.n.isna().all()
    fit, full = (binhetop.fit(counts, CUTS, scope="sample") for counts in (table, COUNTS))
    assert_allclose(fit.table[["mean", "sd"]], full.table[["mean", "sd"]], rtol=1e-6)
    assert fit.table.drop(columns=["mean", "sd", "status"]).isna().all().all()
    assert "no SEs" in notes_of(table)
    assert "depend on the number tested" in " ".join(fit.summary().split())
    assert np.isnan(binhetop.fit(table, scope="sample").cuts_se).all()
    with pytest.raises(binhetop.IdentificationError, match="known size"):
        binhetop.fit(table, CUTS, scope="sample", estimator="eb")


@pytest.mark.filterwarnings("ignore::binhetop.ShrinkageWarning")
def test_a_row_whose_total_is_hidden_alone_goes_without_standard_errors():
    fit = binhetop.fit(read(percent_rows(n=["*", *N[1:]])), CUTS, scope="sample", estimator="eb")
    assert fit.table["mean_se"].isna().tolist() == [True] + [False] * 39
    assert fit.table["mean"].iloc[0] == fit.ml.table["mean"].iloc[0]


def test_counts_that_happen_to_sum_to_100():
    rows = [["school", "bin1", "bin2", "bin3"], ["A", 20, 30, 50], ["B", 10, 45, 45]]
    assert "pass values='counts'" in notes_of(read(rows))
    assert read(rows, values="counts").n.tolist() == [100, 100]
    assert not read(
        [[*row, n] for row, n in zip(rows, ["n", 100, 100], strict=True)]
    ).is_share.any()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("2,060;440;1,010;610", [440, 1010, 610]),
        ("2.060;440;1.010;610", [440, 1010, 610]),
        ("2 060;440;1\u00a0010;610", [440, 1010, 610]),
        ("2.060;21,36 %;49,03 %;29,61 %", [440, 1010, 610]),
        ("2060;21,359;49,029;29,612", [440, 1010, 610]),
        ("2060;21.359;49.029;29.612", [440, 1010, 610]),
    ],
)
def test_the_totals_settle_the_decimal_mark(line, expected):
    assert cells_of(read(f"school;n;bin1;bin2;bin3\nA;{line}\n")) == [expected]


def test_a_point_that_nothing_settles_is_asked_about():
    text = "school;bin1;bin2;bin3\nA;440;1.010;610\n"
    with pytest.raises(binhetop.AmbiguousFileError, match="'1.010' in 'bin2'.*\n  decimal=','"):
        read(text)
    assert cells_of(read(text, decimal=",")) == [[440, 1010, 610]]
