"""The eight real files, against the tables that were tidied from them."""

import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import binhetop
from binhetop._cli import main
from tests.reading.support import notes_of, read
from tests.support import bins_of, read_table

ELA, SCHOOL_IDS = "English Language Arts", ["District Code", "School Code"]
COLORADO_G4 = {"where": {"Level": "school", "Subject": ELA, "Grade": 4}, "ids": SCHOOL_IDS}
FILES = {
    "colorado_2019_ela_g4_school": ("colorado_2019.xlsx", COLORADO_G4),
    "colorado_2019_ela_g4_hidden_cells": ("colorado_2019.xlsx", COLORADO_G4),
    "colorado_2019_math_g5_school": (
        "colorado_2019.xlsx",
        {"where": {"Level": "SCHOOL", "Subject": "Mathematics", "Grade": "5"}, "ids": SCHOOL_IDS},
    ),
    "colorado_2019_ela_g7_district": (
        "colorado_2019.xlsx",
        {"where": {"Level": "DISTRICT", "Subject": ELA, "Grade": "07"}, "ids": "District Code"},
    ),
    "connecticut_2019_ela_g4_district": (
        "connecticut_2019.csv",
        {"where": {"Grade": 4, "Subject": "ELA"}, "ids": ["District Code"]},
    ),
    "connecticut_2019_math_g7_district": (
        "connecticut_2019.csv",
        {"where": {2: "7", 3: "Math"}, "ids": [1], "bins": [8, 10, 12, 14], "n": 7},
    ),
    "massachusetts_2017_ela_school": (
        "massachusetts_2017.xlsx",
        {"where": {"Subject": "ELA"}, "ids": ["School Code"]},
    ),
    "massachusetts_2017_math_school": (
        "massachusetts_2017.xlsx",
        {"where": {"Subject": "MATH"}, "ids": 1, "bins": ["NM #", "PM #", "M #", "E #"]},
    ),
    "michigan_2010_math_g11_school": (
        "michigan_2010.csv",
        {"where": {"Subject": "M"}, "ids": ["District Number", "School Number"]},
    ),
}


def beside_truth(data, name, file, options):
    table, truth = (
        read(data / "agencies" / file, **options),
        read_table(data / "truth" / f"{name}.csv"),
    )
    index = table.counts.index.to_frame().agg("-".join, axis=1)
    counts, n = table.counts.set_axis(index), table.n.set_axis(index)
    return counts.loc[truth.index], n.loc[truth.index], truth


@pytest.mark.parametrize("name", FILES)
def test_counts_match_the_tidied_table(data, name):
    counts, n, truth = beside_truth(data, name, *FILES[name])
    assert_array_equal(counts, bins_of(truth))
    assert_array_equal(n, truth["n"])


def test_floridas_percents_are_rebuilt(data):
    options = {"ids": ["District Number", "School Number"]}
    counts, n, truth = beside_truth(data, "florida_2023_ela_g4_school", "florida_2023.xls", options)
    assert_array_equal(counts.sum(axis=1), truth["n"])
    assert (abs(counts.to_numpy() - bins_of(truth)).max(axis=1) <= np.ceil(n / 100)).all()
    table = read(data / "agencies" / "florida_2023.xls")
    for level in "12345":
        rounded = 100 * table.counts[level] / table.n
        assert (rounded - table.column(level)).abs().max() <= 0.5 + 1e-9


def test_texas_needs_no_options(data):
    file = data / "agencies" / "texas_2025.csv"
    table, raw = binhetop.read_counts(file), pd.read_csv(file, dtype={"ID/CDC": str})
    unmet, approaches, meets, masters = raw.filter(regex="Count$").to_numpy().T
    assert_array_equal(table.counts.T, [unmet, approaches - meets, meets - masters, masters])
    assert table.counts.index.get_level_values("ID/CDC").tolist() == raw["ID/CDC"].tolist()


def test_oregons_double_dash_is_pointed_out_and_can_be_declared(data):
    file = data / "agencies" / "oregon_2022.xlsx"
    where = {"Student Group": "Total Population (All Students)", "Grade Level": "Grade 4"}
    plain, declared = read(file, where=where), read(file, where=where, zero="--")
    assert "'--' seems to mean zero" in notes_of(plain)
    assert "'*' seems" not in notes_of(plain)
    raw = pd.read_excel(file, engine="calamine", dtype=object)
    raw = raw[(raw[list(where)] == list(where.values())).all(axis=1)]
    raw = raw[[f"Number Level {level}" for level in range(1, 5)]]
    for table, dash in ((plain, np.nan), (declared, 0)):
        expected = raw.map(lambda x, dash=dash: {"--": dash, "*": np.nan, "-": np.nan}.get(x, x))
        assert_array_equal(table.counts, expected.astype(float))


def test_louisiana_asks_for_a_sheet_and_a_subject_and_gives_no_standard_errors(data):
    file = data / "agencies" / "louisiana_2016.xlsx"
    with pytest.raises(binhetop.AmbiguousFileError, match="sheet='Grade 4'"):
        read(file)
    with pytest.raises(binhetop.AmbiguousFileError, match="3 sets of columns") as asked:
        read(file, sheet="Grade 3")
    table = read(file, sheet="Grade 3", **asked.value.choices[1])
    assert table.counts.loc[("001", "ACADIA PARISH")].tolist() == [4, 10, 27, 49, 9]
    fit = binhetop.fit(table, scope="population")
    assert fit.table["mean"].notna().sum() == table.counts.notna().all(axis=1).sum() > 60
    assert fit.table[["n", "mean_se", "sd_se", "p"]].isna().all().all()


@pytest.mark.parametrize(
    ("file", "groups"),
    [
        ("colorado_2019.xlsx", "14 tests"),
        ("connecticut_2019.csv", "12 tests, 2,132 groups"),
        ("florida_2023.xls", "2,359 groups"),
        ("massachusetts_2017.xlsx", "2 tests, 952 groups"),
        ("michigan_2010.csv", "5 tests"),
        ("oregon_2022.xlsx", "7 tests, 3,928 groups"),
        ("texas_2025.csv", "1,141 groups"),
    ],
)
def test_the_line_that_inspect_offers_runs_with_nothing_mixed(data, capsys, file, groups):
    assert main(["inspect", str(data / "agencies" / file)]) == 0
    (line,) = (x for x in capsys.readouterr().out.splitlines() if x.startswith("  binhetop fit"))
    assert main(shlex.split(line)[1:]) == 0
    summary = capsys.readouterr().err
    assert groups in summary
    assert "corrupts" not in summary
