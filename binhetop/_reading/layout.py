"""Find the header and the data rows among titles, footnotes and blank lines."""

import math
import re
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from binhetop._core.arrays import Mask, Rows
from binhetop._reading.cells import Grid, Kind, kind_of, spread, text_of
from binhetop._reading.headers import find_legend, level_in, make_headers, squeezed, words
from binhetop._reading.options import Log, Options
from binhetop._reading.table import Table
from binhetop._wording import listing, plural
from binhetop.errors import ReadError

Kinds = NDArray[np.int8]

_TOP_ROWS, _OTHER_ROWS = 200, 300
_MOST_HEADER_ROWS = 5
# Columns with more distinct cells are too slow to classify in full, and are not needed for it.
_MOST_CELLS_TO_CLASSIFY = 20_000
_UNIT = re.compile(r"[%#n]|count|number|percent\w*|pct|students|points|units?")
_FOOTNOTE = re.compile(
    r"^[*\u2020\u2021#`(\[<-]|^(notes?|sources?|legend|key|generated|printed|exported|end of)\b"
    r"|^page \d|[:=]|(\S+ ){8}|(\S+ ){3}\S+\.$",
    re.IGNORECASE,
)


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


def _has_header_text(grid: Grid, row: int, kinds: Kinds, numeric: Mask) -> bool:
    """`kinds` is that row's."""
    is_text = (kinds == Kind.TEXT) & numeric
    if is_text.sum() < min(3, math.ceil(numeric.sum() / 2)):
        return False
    distinct = set(np.array(grid.texts(row))[is_text])
    labelled = ((kinds != Kind.BLANK) & ~numeric).any()
    # One phrase across a labelled row, such as "Small group", stands for hidden values.
    return not (
        len(distinct) == 1 < is_text.sum()
        and labelled
        and not _UNIT.fullmatch(words(distinct.pop()))
    )


def _last_header_row(grid: Grid, kinds: Kinds, data: Mask, numeric: Mask) -> int:
    """-1 if the data start at once."""
    last = -1
    for row in range(min(len(kinds), _TOP_ROWS)):
        if _has_header_text(grid, row, kinds[row], numeric):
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
        margin = np.flatnonzero((kinds[first : last + 1] != Kind.BLANK).any(axis=0))[:1]
        spans_numbers = (numeric[filled] & (filled > margin.max(initial=0))).any()
        if not spans_numbers or (len(filled) <= 2 and _is_title(texts, filled, margin)):
            break
        first -= 1
    return first


def _is_title(texts: list[str], filled: Rows, margin: Rows) -> bool:
    """A sentence, or a pair such as 'Exported:, 2024' that starts at the table's left edge."""
    pair = len(filled) == 2 and filled[1] == filled[0] + 1 and filled[0] in margin
    return bool(pair or len(texts[filled[0]].split()) > 12)


def _doubtful_rows(grid: Grid, body: Rows, numeric: Mask, header: list[str]) -> Rows:
    """The rows that are not plainly data."""
    columns = [column for column, keep in zip(grid.columns, numeric, strict=True) if keep]
    probes = [c for c in columns if len(c.cells) <= _MOST_CELLS_TO_CLASSIFY] or columns[:1]
    values = np.zeros(grid.height, dtype=np.int16)
    for column in probes:
        values += column.test(lambda cell: kind_of(cell) in (Kind.NUMBER, Kind.MARK))
    doubtful = 2 * values <= len(probes)
    # A repeated header may itself be mostly numbers.
    for column, name in zip(grid.columns, header, strict=False):
        if name and not name.isdecimal():
            doubtful |= (column.cells == column[body[0] - 1])[column.codes]
            break
    return body[doubtful[body]]


def _check_same_table(texts: list[str], header: list[list[str]], row: int) -> None:
    known = {squeezed(cell) for cells in header for cell in cells}
    if (
        sum(bool(squeezed(cell) in known or level_in(words(cell))[0]) for cell in texts if cell)
        >= 3
    ):
        raise ReadError(
            f"Row {row + 1:,} starts a second table, whose header differs from the first one's. "
            "Save each table in a file or sheet of its own."
        )


def _sort_out_rows(
    grid: Grid, body: Rows, numeric: Mask, labels: int, header: list[list[str]], log: Log
) -> tuple[Rows, list[str]]:
    """The data rows, and the text of the notes among and after them."""
    doubtful = _doubtful_rows(grid, body, numeric, header[-1])
    kinds = grid.kinds(doubtful)
    filled = (kinds != Kind.BLANK).sum(axis=1)
    is_data = np.ones(grid.height, dtype=np.bool_)
    is_data[doubtful] = False
    last_data = body[is_data[body]].max(initial=-1)
    # Most rows with blank bins are settled here, without a look at each one's text.
    has_text = (kinds[:, numeric] == Kind.TEXT).any(axis=1)
    plain = (filled >= 3) & ~has_text & (kinds[:, ~numeric] == Kind.TEXT).any(axis=1)
    plain &= (kinds[:, numeric] == Kind.NUMBER).sum(axis=1) < min(3, numeric.sum())
    is_data[doubtful[plain & (doubtful < last_data)]] = True

    repeats, notes = 0, {}
    squeezed_header = [[squeezed(cell) for cell in cells] for cells in header]
    for row, own, count in zip(doubtful.tolist(), kinds, filled, strict=True):
        if not count or is_data[row]:
            continue
        texts = grid.texts(row)
        line = ", ".join(filter(None, texts))
        numbers = int((own[numeric] == Kind.NUMBER).sum())
        if [squeezed(cell) for cell in texts] in squeezed_header:
            repeats += 1
        elif _has_header_text(grid, row, own, numeric) and numbers < 2:
            if row < last_data:
                _check_same_table(texts, header, row)
            notes[row] = line
        elif (numbers < 2 and _FOOTNOTE.search(next(filter(None, texts)))) or (
            count == 1 and (labels > 1 or (row > last_data and not is_data[row - 1]))
        ):
            notes[row] = line
        else:
            is_data[row] = True

    tallies = {"blank row": int((filled == 0).sum()), "repeated header row": repeats}
    left_out = [plural(count, name) for name, count in tallies.items() if count]
    if notes:
        shown = [f"row {row + 1}: {text[:50]!r}" for row, text in list(notes.items())[:3]]
        left_out.append(f"{plural(len(notes), 'row')} of text ({listing(shown, len(notes))})")
    if left_out:
        log.note(f"Left out {listing(left_out)}.")
    return body[is_data[body]], list(notes.values())


def _overlong_rows(grid: Grid, rows: Rows, header: list[list[str]]) -> Mask:
    named = [position for cells in header for position, cell in enumerate(cells) if cell]
    overlong = np.zeros(grid.height, dtype=np.bool_)
    for column in grid.columns[max(named, default=len(grid.columns)) + 1 :]:
        filled = column.test(text_of)
        if filled[rows].mean() < 0.5:
            overlong |= filled
    return overlong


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

    rows = np.arange(last + 1, grid.height)
    footnotes: list[str] = []
    if rows.size and not grid.named:
        labels = int((~numeric & (kinds[data] != Kind.BLANK).any(axis=0)).sum())
        ids = sum(each.is_id and numeric[each.position] for each in make_headers(header, {}))
        rows, footnotes = _sort_out_rows(grid, rows, numeric, labels + ids, header, log)
    if not rows.size:
        raise NoTableError("The table has a header, but no rows of data.")
    return Table(
        make_headers(header, find_legend([*titles, *footnotes])),
        grid.columns,
        numeric.tolist(),
        rows,
        np.arange(1, grid.height + 1),
        _overlong_rows(grid, rows, header),
    )
