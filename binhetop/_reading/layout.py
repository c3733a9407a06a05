"""Find the header and the data rows among titles, footnotes and blank lines."""

import re
from itertools import compress

import numpy as np

from binhetop._core.arrays import Mask, Rows
from binhetop._reading.body import (
    Body,
    Kinds,
    has_header_text,
    numbers_the_columns,
    overlong_rows,
    section_column,
    sort_out_rows,
)
from binhetop._reading.cells import Grid, Kind, spread
from binhetop._reading.headers import find_legend, make_headers
from binhetop._reading.options import Log, Options
from binhetop._reading.table import Table
from binhetop._wording import plural
from binhetop.errors import ReadError

_TOP_ROWS, _OTHER_ROWS = 200, 300
_MOST_HEADER_ROWS = 5


class NoTableError(ReadError):
    """A sheet or file holds no rows of numbers."""


def _has_values(kinds: Kinds) -> Mask:
    mask: Mask = (kinds == Kind.NUMBER) | (kinds == Kind.MARK)
    return mask


def _looks_like_data(kinds: Kinds) -> Mask:
    """Rows with over half as many numbers and marks as is usual."""
    values = _has_values(kinds).sum(axis=1)
    candidates = (values > 0) & ((kinds != Kind.BLANK).sum(axis=1) >= 3)
    if not (kinds[candidates] == Kind.NUMBER).any():
        raise NoTableError("There is no table of numbers: no row has a number and 3 or more cells.")
    mask: Mask = candidates & (2 * values > np.quantile(values[candidates], 0.75, method="higher"))
    return mask


def _numeric_columns(grid: Grid, rows: Rows, kinds: Kinds) -> Mask:
    numeric = np.zeros(len(grid.columns), dtype=np.bool_)
    for position, own in enumerate(kinds.T):
        values, is_text = int(_has_values(own).sum()), own == Kind.TEXT
        texts = {grid.columns[position][row] for row in rows[is_text]}
        # A few words that recur among numbers are the agency's own marks.
        own_marks = len(texts) <= 3 and (own == Kind.NUMBER).any() and len(texts) <= values
        numeric[position] = values > 1.5 * is_text.sum() or own_marks
    return numeric


def _is_header_of_numbers(grid: Grid, row: int, kinds: Kinds) -> bool:
    """Whether a row of numbers names its columns: 1, 2, 3, or years, or ranges of scores."""
    values = _has_values(kinds[row])
    texts = np.array(grid.texts(row))[values]
    line = f" {' '.join(texts)} "
    levels = re.search(r" 1 2 3 | 3 2 1 ", line) and re.fullmatch(r"( \d)+ ", line)
    years = re.fullmatch(r"( (19|20)\d\d){2,} ", line)
    ranges = not (kinds[row] == Kind.NUMBER).any() and len(set(texts)) == len(texts) >= 3
    # It is data after all if those columns already have names of their own.
    names_above = (
        set(compress(grid.texts(above), values))
        for above in np.flatnonzero((kinds[:row, values] != Kind.BLANK).all(axis=1)).tolist()
    )
    return bool(levels or years or ranges) and not any(len(names) > 1 for names in names_above)


def _last_header_row(grid: Grid, kinds: Kinds, data: Mask, numeric: Mask) -> int:
    """-1 if the data start at once."""
    last = -1
    for row in range(min(len(kinds), _TOP_ROWS)):
        if last >= 0 and numbers_the_columns(grid.texts(row)):
            continue
        if has_header_text(grid, row, kinds[row], numeric):
            mostly_text = 2 * (kinds[row, numeric] == Kind.TEXT).sum() >= numeric.sum()
            if not data[row] or mostly_text or last < 0:
                last = row
                continue
        if data[row]:
            if not _is_header_of_numbers(grid, row, kinds):
                break
            last = row
    return last


def _first_header_row(grid: Grid, kinds: Kinds, last: int, numeric: Mask) -> int:
    first = last
    while first > 0 and last - first + 1 < _MOST_HEADER_ROWS:
        filled = np.flatnonzero(kinds[first - 1] != Kind.BLANK)
        texts = grid.texts(first - 1)
        margin = np.flatnonzero((kinds[first : last + 3] != Kind.BLANK).any(axis=0))[:1]
        spans_numbers = (numeric[filled] & (filled > margin.max(initial=0))).any()
        if not spans_numbers or (len(filled) <= 2 and _is_title(texts, filled, margin)):
            break
        first -= 1
    return first


def _is_title(texts: list[str], filled: Rows, margin: Rows) -> bool:
    """A sentence, or a pair such as 'Exported:, 2024' that starts at the table's left edge."""
    pair = len(filled) == 2 and filled[1] == filled[0] + 1 and filled[0] in margin
    return bool(pair or len(texts[filled[0]].split()) > 12)


def find_table(grid: Grid, options: Options, log: Log) -> Table:
    if not grid.height:
        raise NoTableError("The sheet is empty.")
    top = min(grid.height, max(_TOP_ROWS, options.header or 0))
    sampled = np.concatenate([np.arange(top), top + spread(grid.height - top, _OTHER_ROWS)])
    kinds = grid.kinds(sampled)
    fixed = 1 if grid.named else options.header
    if fixed and fixed >= grid.height:
        raise NoTableError(f"There are no rows of data below the header in row {fixed}.")
    start = fixed or 0
    data = np.concatenate([np.zeros(start, np.bool_), _looks_like_data(kinds[start:])])
    numeric = _numeric_columns(grid, sampled[data], kinds[data])

    last = fixed - 1 if fixed else _last_header_row(grid, kinds, data, numeric)
    first = _first_header_row(grid, kinds, last, numeric) if last >= 0 else 0
    header = [grid.texts(row) for row in range(first, last + 1)] or [[""] * len(grid.columns)]
    titles = [text for row in range(first) if (text := " ".join(filter(None, grid.texts(row))))]
    if last < 0:
        log.note("The file has no header row, so columns go by their position.")
    elif not grid.named:
        where = f"row {last + 1}" if first == last else f"rows {first + 1} to {last + 1}"
        above = f", below {plural(len(titles), 'row')} of titles" if titles else ""
        log.note(f"The header is in {where}{above}.")

    body = Body(np.arange(last + 1, grid.height), {})
    if body.rows.size and not grid.named:
        labels = int((~numeric & (kinds[data] != Kind.BLANK).any(axis=0)).sum())
        ids = sum(each.is_id and numeric[each.position] for each in make_headers(header, {}))
        body = sort_out_rows(grid, body.rows, numeric, labels + ids, header, log)
    if not body.rows.size:
        raise NoTableError("The table has a header, but no rows of data.")
    overlong, columns = overlong_rows(grid, body.rows, header), grid.columns
    if sections := section_column(grid, body, titles):
        log.note("The headings between the rows were made a column, 'Section'.")
        header = [[*cells, "Section"] for cells in header]
        columns, numeric = [*columns, sections], np.append(numeric, False)
    headers = make_headers(header, find_legend([*titles, *body.notes.values()]))
    return Table(
        headers, columns, numeric.tolist(), body.rows, np.arange(1, grid.height + 1), overlong
    )
