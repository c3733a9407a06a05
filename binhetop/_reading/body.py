"""Tell the data rows below a header from notes, section headings and repeated headers."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binhetop._core.arrays import Mask, Rows
from binhetop._reading.cells import Column, Grid, Kind, kind_of, text_of
from binhetop._reading.headers import SUBJECT, level_in, squeezed, words
from binhetop._reading.options import Log
from binhetop._wording import listing, plural
from binhetop.errors import ReadError

Kinds = NDArray[np.int8]

# Columns with more distinct cells are too slow to classify in full, and are not needed for it.
_MOST_CELLS_TO_CLASSIFY = 20_000
_UNIT = re.compile(r"[%#n]|count|number|percent\w*|pct|students|points|units?")
_FOOTNOTE = re.compile(
    r"^[*\u2020\u2021#`(\[<-]|^(notes?|sources?|legend|key|generated|printed|exported|end of)\b"
    r"|^page \d|[:=]|(\S+ ){8}|(\S+ ){3}\S+\.$",
    re.IGNORECASE,
)
_SECTION = re.compile(rf"(?:(?:{SUBJECT}|grades? \d+|(?:19|20)\d\d(?: \d+)?|results|test) ?)+")


class Body(NamedTuple):
    rows: Rows
    notes: dict[int, str]
    """The rows of text among and after the data."""


def numbers_the_columns(texts: list[str]) -> bool:
    """Whether a row reads 1, 2, 3, ... or (1), (2), (3), ... from edge to edge."""
    numbers = [text.strip("()") for text in texts]
    return len(numbers) > 4 and numbers == [str(place + 1) for place in range(len(numbers))]


def has_header_text(grid: Grid, row: int, kinds: Kinds, numeric: Mask) -> bool:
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


def _doubtful_rows(grid: Grid, body: Rows, numeric: Mask, header: list[str]) -> Rows:
    """The rows that are not plainly data."""
    columns = [column for column, keep in zip(grid.columns, numeric, strict=True) if keep]
    probes = [c for c in columns if len(c.cells) <= _MOST_CELLS_TO_CLASSIFY] or columns[:1]
    values = np.zeros(grid.height, dtype=np.int16)
    for column in probes:
        values += column.test(lambda cell: kind_of(cell) in (Kind.NUMBER, Kind.MARK))
    doubtful = 2 * values <= len(probes)
    doubtful[body[0]] = True  # it may number the columns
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


def sort_out_rows(
    grid: Grid, body: Rows, numeric: Mask, labels: int, header: list[list[str]], log: Log
) -> Body:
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
        repeated = [squeezed(cell) for cell in texts] in squeezed_header
        if repeated or (row == body[0] and numbers_the_columns(texts)):
            repeats += 1
            continue
        like_header = numbers < 2 and has_header_text(grid, row, own, numeric)
        if like_header and row < last_data:
            _check_same_table(texts, header, row)
        footnote = numbers < 2 and _FOOTNOTE.search(next(filter(None, texts)))
        # With one label column, a lone label may be a group whose cells are all blank.
        set_apart = row > last_data and not is_data[row - 1]
        lone = count == 1 and (labels > 1 or set_apart or _SECTION.fullmatch(words(line)))
        units = row == body[0] and labels and not (numbers or texts[0] or own[~numeric].any())
        if like_header or footnote or lone or units:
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
    return Body(body[is_data[body]], notes)


def overlong_rows(grid: Grid, rows: Rows, header: list[list[str]]) -> Mask:
    named = [position for cells in header for position, cell in enumerate(cells) if cell]
    overlong = np.zeros(grid.height, dtype=np.bool_)
    for column in grid.columns[max(named, default=len(grid.columns)) + 1 :]:
        filled = column.test(text_of)
        if filled[rows].mean() < 0.5:
            overlong |= filled
    return overlong


def section_column(grid: Grid, body: Body, titles: list[str]) -> Column | None:
    """Headings such as "Grade 4" between the rows, carried down to the rows below each."""
    last = body.rows[-1]
    starts = {
        row: text
        for row, text in body.notes.items()
        if row < last and _SECTION.fullmatch(words(text))
    }
    if not starts:
        return None
    cells = np.array([titles[-1] if titles else "", *starts.values()], dtype=object)
    return Column(np.searchsorted(list(starts), np.arange(grid.height)), cells)
