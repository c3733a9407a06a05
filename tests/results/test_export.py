import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import binhetop
from binhetop import _export
from tests.support import CUTS, ORDINARY, quiet_fit, read_excel

LABELS = ["=1+1", "007", 'Peñasco, "NM"', "@SUM(A1)", "-5", "{=A1}", "https://example.org"]
FORMATS = [("to_csv", pd.read_csv), ("to_excel", read_excel), ("to_stata", pd.read_stata)]


@pytest.fixture
def fit():
    index = pd.Index(LABELS, name="=District name")
    return quiet_fit(pd.DataFrame([*ORDINARY, [3, 2, 0, 0], [np.nan] * 4], index), CUTS)


@pytest.mark.parametrize(("method", "read"), FORMATS)
def test_every_value_comes_back(fit, tmp_path, method, read):
    getattr(fit, method)(tmp_path / "out")
    table = read(tmp_path / "out")
    assert_allclose(table.iloc[:, 1:-1], fit.table.iloc[:, :-1], rtol=1e-14)
    assert table["status"].tolist() == fit.table["status"].tolist()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_csv_defuses_formulas_and_nothing_else(fit, tmp_path):
    fit.to_csv(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert table["'=District name"].tolist() == ["'=1+1", *LABELS[1:3], "'@SUM(A1)", *LABELS[4:]]
    assert table.loc[0, ["n", "df"]].tolist() == ["40", "1"]


def test_excel_labels_are_text_cells(fit, tmp_path):
    fit.to_excel(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = book["Estimates"]["A"]
    assert [cell.value for cell in cells] == ["=District name", *LABELS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert "maximum likelihood" in book["Summary"]["A1"].value


def test_stata_gets_legal_names_and_the_labels_unchanged(fit, tmp_path):
    fit.to_stata(tmp_path / "out.dta")
    with pd.read_stata(tmp_path / "out.dta", iterator=True) as reader:
        assert reader.read()["District_name"].tolist() == LABELS
        assert reader.variable_labels()["District_name"] == "=District name"


@pytest.mark.parametrize(("method", "read"), FORMATS)
def test_clashing_names_and_infinite_values(tmp_path, method, read):
    index = pd.MultiIndex.from_tuples([(1, "a", None), (2, None, "b")], names=["n", "in", "in"])
    fit = quiet_fit(pd.DataFrame([[1, 0, 10**6, 1], [5] * 4], index), [0, 100, 100.1])
    fit.table.loc[:, "sd_ci_upper"] = np.inf
    getattr(fit, method)(tmp_path / "out")
    table = read(tmp_path / "out")
    assert table["n"].tolist() == [10**6 + 2, 20]
    assert table["n_1"].tolist() == [1, 2]
    assert table.shape == (2, 17)


def test_a_failed_write_leaves_the_old_file(fit, tmp_path, monkeypatch):
    def fail_midway(self, file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail_midway)
    with pytest.raises(binhetop.ExportError, match="No space left"):
        fit.to_csv(tmp_path / "out.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_too_many_rows_for_excel(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(_export, "_EXCEL_MOST_ROWS", 3)
    with pytest.raises(binhetop.ExportError, match="Write CSV"):
        fit.to_excel(tmp_path / "out.xlsx")


@pytest.mark.parametrize(("method", "read"), FORMATS[1:])
def test_an_open_file_is_written_but_a_misleading_name_is_refused(fit, tmp_path, method, read):
    getattr(fit, method)(buffer := io.BytesIO())
    assert_allclose(read(io.BytesIO(buffer.getvalue()))["mean"], fit.table["mean"])
    with pytest.raises(binhetop.ExportError, match="not be what its name says"):
        getattr(fit, method)(tmp_path / "out.csv")
