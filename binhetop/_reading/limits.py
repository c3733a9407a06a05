"""Sizes past which a file is refused before it can exhaust the memory."""

from binhetop.errors import ReadError

MOST_BYTES = 1_000_000_000
"""Of a file, and of a workbook once unzipped."""
MOST_COLUMNS = 10_000
MOST_CELLS = 250_000_000
MOST_WORKBOOK_CELLS = 50_000_000
"""A sheet is held as a full rectangle, however few of its cells are filled."""


def check_bytes(size: int, what: str = "The file") -> None:
    if size > MOST_BYTES:
        raise ReadError(
            f"{what} is over the limit of {MOST_BYTES / 1e6:,.0f} MB. "
            "Save the rows and columns that you need as a smaller file."
        )


def check_shape(rows: int, columns: int, most_cells: int | None = None) -> None:
    most_cells = most_cells or MOST_CELLS
    if columns > MOST_COLUMNS:
        raise ReadError(
            f"The file has {columns:,} columns, over the limit of {MOST_COLUMNS:,}. "
            "Delete those that you do not need, and any stray cell far to the right."
        )
    if rows * columns > most_cells:
        raise ReadError(
            f"The file spans {rows:,} rows and {columns:,} columns, over the limit of "
            f"{most_cells:,} cells. Delete what you do not need, and any stray cell far away."
        )
