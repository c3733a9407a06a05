"""One tidy table, saved in every ordinary way, and files that cannot be read."""

import csv
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import binhetop
from binhetop import ReadError
from binhetop._reading import delimited, limits
from tests.reading.support import (
    COUNTS,
    IDS,
    NAMES,
    cells_of,
    notes_of,
    read,
    text_of,
    tidy_rows,
)

HEADER, *BODY = ROWS = [
    [cell.item() if hasattr(cell, "item") else cell for cell in row] for row in tidy_rows()
]
TEXT = text_of(ROWS)
FRAME = pd.DataFrame(BODY, columns=HEADER)


def check(table):
    assert cells_of(table) == COUNTS.tolist()
    assert table.counts.index.tolist() == list(zip(IDS, NAMES, strict=True))
    assert table.n.tolist() == COUNTS.sum(axis=1).tolist()


def xlsx(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            if cell.data_type == "f":
                cell.data_type = "s"
    for cells in merge:
        sheet.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            sheet.write(number, position, cell)
    book.save(file := io.BytesIO())
    return file.getvalue()


def stata(version):
    FRAME.to_stata(file := io.BytesIO(), write_index=False, version=version)
    return file.getvalue()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", [",", "\t", ";", "|", "^"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_separators_and_line_ends(encoding, separator, ending):
    check(binhetop.read_counts(text_of(ROWS, separator, ending).encode(encoding)))


LAYOUTS = {
    "titles": [["Results, spring 2024"], [], ["Exported:", "2024-06-01"], ["Year", 2024], *ROWS],
    "padded titles": [["Results", *[""] * 6], [""] * 7, *ROWS],
    "blank rows": [[], HEADER, [], *BODY[:5], [" "], [""] * 7, *BODY[5:], [], []],
    "repeated headers": [
        *ROWS[:9],
        HEADER,
        *ROWS[9:30],
        ["Page 2"],
        [c.upper() for c in HEADER],
        *ROWS[30:],
    ],
    "footnotes": [*ROWS, ["* fewer than 10 students"], ["Source: Agency", 2024], ["*", "Hidden"]],
    "footnote with commas": [*ROWS, [], ["Notes on data", "sources", "methods", "and", "limits"]],
    "upper case": [[f" {name.upper()} " for name in HEADER], *BODY],
    "headings": [["School", "", "", "Students by level", "", "", ""], *ROWS],
    "units": [HEADER, ["", "", *["count"] * 5], *BODY],
    "margins": [["", *row, ""] for row in ROWS],
    "excel text": [HEADER, *([f'="{row[0]}"', *row[1:]] for row in BODY)],
    "padded numbers": [HEADER, *([*row[:2], *(f"{x:>8.1f}" for x in row[2:])] for row in BODY)],
    "bins reversed": [[*row[:3], *row[:2:-1]] for row in ROWS],
    "a margin note": [*ROWS[:3], [*ROWS[3], "", "revised"], *ROWS[4:]],
}


@pytest.mark.parametrize(
    "write", [text_of, lambda rows: xlsx(Results=rows), xls], ids=["csv", "xlsx", "xls"]
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, write):
    content = write(LAYOUTS[layout])
    check(binhetop.read_counts(content.encode() if isinstance(content, str) else content))


@pytest.mark.parametrize(
    "source",
    [
        lambda: text_of(ROWS, quoting=csv.QUOTE_ALL).replace(",", ", ").encode(),
        lambda: f"sep=;\n{text_of(ROWS, ';')}".encode(),
        lambda: TEXT.rstrip().encode(),
        lambda: io.StringIO(TEXT),
        lambda: io.BytesIO(TEXT.encode()),
        lambda: stata(114),
        lambda: stata(118),
        lambda: FRAME.set_index("id").to_parquet(),
        lambda: FRAME,
        lambda: FRAME.convert_dtypes().set_index(["id", "name"]),
    ],
)
def test_sources(source):
    check(binhetop.read_counts(source()))


def test_the_format_comes_from_the_content_not_the_name(tmp_path):
    (tmp_path / "résumé (2).xls").write_text(TEXT, encoding="utf-8")
    (tmp_path / "book.csv").write_bytes(xlsx(Results=ROWS))
    check(binhetop.read_counts(str(tmp_path / "résumé (2).xls")))
    check(binhetop.read_counts(tmp_path / "book.csv"))


def test_a_long_row_after_the_rows_that_were_sniffed(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_ROWS", 2)
    check(read(LAYOUTS["a margin note"]))


def test_another_alphabets_code_page_is_asked_for():
    content = TEXT.replace("Peñasco", "Школа").encode("cp1251")
    with pytest.raises(binhetop.AmbiguousFileError, match="encoding='cp1251'"):
        read(content)
    assert read(content, encoding="cp1251").counts.index[0] == ("0001", "Школа")


def test_sheets():
    with_notes = xlsx(About=[["Definitions"], ["*", "Hidden"]], Results=ROWS)
    check(binhetop.read_counts(with_notes))
    two = xlsx(Old=ROWS[:5], New=ROWS)
    with pytest.raises(binhetop.AmbiguousFileError, match="sheet='Old'\n  sheet='New'"):
        read(two)
    for sheet in ("new", 1):
        check(read(two, sheet=sheet))
    with pytest.raises(ReadError, match="no sheet 'Newer'. The sheets are 'Old' and 'New'"):
        read(two, sheet="Newer")


def test_a_label_merged_down_belongs_to_each_row():
    rows = [["District", *HEADER], ["North", *BODY[0]], ["", *BODY[1]], ["South", *BODY[2]]]
    table = read(xlsx(["A2:A3"], Results=rows), where={"District": "North"})
    assert cells_of(table) == COUNTS[:2].tolist()
    assert "'District' is blank in row 3" in notes_of(read(rows, where={"District": "North"}))


def test_a_file_without_a_header():
    table = read(BODY, bins=[3, 4, 5, 6])
    assert cells_of(table) == COUNTS.tolist()
    assert "no header row" in notes_of(table)


@pytest.mark.parametrize(
    "first", [[1, 2, 3, 4], [4, 3, 2, 1], [2019] * 4, ["<5", "5-9", ">9", "*"]]
)
def test_a_first_row_that_looks_like_a_header_is_still_data(first):
    rows = [["school", "bin1", "bin2", "bin3", "bin4"], ["A", *first], ["B", 5, 6, 7, 8]]
    assert read(rows).counts.index.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    "names", [["1", "2", "3", "4"], ["<1536", "1536-1652", "1653-1771", ">=1772"]]
)
def test_headers_that_look_like_data(names):
    table = read([["school", "n", *names], *(row[1:] for row in BODY)], bins=names)
    assert cells_of(table) == COUNTS.tolist()


def test_short_rows_are_blank_and_shifted_rows_are_not_believed():
    text = "school,n,bin1,bin2,bin3\nA,9,2,3,4\nB,3\nC\nD,12,9,2,3,4\nE,6,1,2,3\nF,6,3,2,1\n"
    with pytest.warns(binhetop.ReadWarning) as caught:
        table = binhetop.read_counts(text.encode())
    assert cells_of(table) == [[2, 3, 4], *[[None] * 3] * 3, [1, 2, 3], [3, 2, 1]]
    assert "row 5 of the file without counts" in str(caught[-1].message)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"", "is empty"),
        (lambda: b"\xef\xbb\xbf \r\n", "is empty"),
        (lambda: b"\n<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        (lambda: "<table><tr><td>1,2,3".encode("utf-16"), "web page"),
        (lambda: b"%PDF-1.7", "PDF"),
        (lambda: bytes(range(256)) * 9, "not a table"),
        (lambda: b"Just a sentence.\n", "no table"),
        (lambda: text_of([HEADER]), "no table of numbers"),
        (lambda: zipped(data=TEXT), "zip archive"),
        (lambda: xlsx(Results=[]), "empty"),
        (lambda: xlsx(Results=ROWS)[:-200], "truncated"),
        (lambda: xls(ROWS)[:3000], "truncated"),
        (lambda: stata(118)[:-500], "truncated"),
        (lambda: FRAME.to_parquet()[:-50], "truncated"),
        (lambda: TEXT.encode("utf-16")[:-1], "truncated"),
        (lambda: TEXT[: TEXT.rindex(",") - 1], "truncated: its last line stops after 6 of 7"),
        (lambda: TEXT[: TEXT.rindex("School") + 3], "truncated"),
        (lambda: text_of(ROWS, quoting=csv.QUOTE_ALL)[:-2], "row 41 is never closed"),
        (
            lambda: TEXT.replace("School C2,", '"School C2,').replace("F5,", 'F5",'),
            "row 4 is never",
        ),
        (lambda: [*ROWS, [], [*HEADER[:3], *HEADER[:2:-1]], *BODY], "Row 43 starts a second table"),
    ],
)
def test_unreadable_files_get_a_plain_message(content, message):
    with pytest.raises(ReadError, match=message):
        read(content())


def test_paths_that_cannot_be_opened(tmp_path):
    for path, message in ((tmp_path / "no.csv", "No such file"), (tmp_path, "Cannot open")):
        with pytest.raises(ReadError, match=message):
            binhetop.read_counts(path)


def test_parquet_without_pyarrow(monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ReadError, match="pip install pyarrow"):
        read(content)


def test_size_limits(monkeypatch, tmp_path):
    with pytest.raises(ReadError, match="10,001 columns, over the limit of 10,000"):
        read([range(10_001)] * 2)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(ReadError, match="spans 1,000,000 rows and 702 columns"):
        read(file.getvalue())

    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    with pytest.raises(ReadError, match="Unzipped, the workbook is over the limit of 1 MB"):
        read(zipped(**{"xl/workbook.xml": " " * 2_000_000}))
    (tmp_path / "large.csv").write_text(TEXT * 1000)
    for source in (tmp_path / "large.csv", TEXT * 1000):
        with pytest.raises(ReadError, match="The file is over the limit"):
            read(source)
