"""What one cell says, and columns that read each distinct cell only once."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binhetop._core.arrays import Floats, Mask, Rows

Objects = NDArray[np.object_]

# Past this many distinct cells, a column is first tried by faster means than cell by cell.
_MANY_CELLS = 5_000
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\ufeff\u00ad"))
_EXCEL_TEXT = re.compile(r'="(.*)"')
_NUMBERS = {
    decimal: re.compile(
        rf"([+\-\u2212]?)(?=[{decimal}]?\d)"
        rf"([1-9]\d{{0,2}}(?P<group>[{group} '\u2019])\d{{3}}(?:(?P=group)\d{{3}})*|\d*)"
        rf"(?:[{decimal}](\d*))?([eE][+-]?\d+)? ?%?"
    )
    for decimal, group in ((".", ","), (",", "."))
}
_BOUND = re.compile(r"(?:n ?)?(<=|>=|[<>\u2264\u2265]|[lg][et]) ?(\d[\d.,]*) ?%?", re.IGNORECASE)
_RANGE = re.compile(r"(\d[\d.,]*) ?%? ?(?:[-\u2013]|to) ?(\d[\d.,]*) ?%?")
_MARK = re.compile(
    r"(?![%#]$)[\W_]+|\(?(s|x|ds|ps|nr|ns|na|n/a|n\.a\.|nan|null|none|ind?f(inity)?)\)?|#\w.*"
    r"|.*(suppress|redact|masked|withheld|too (few|small)|not (reported|available|applicable)).*",
    re.IGNORECASE,
)


class Kind(IntEnum):
    BLANK = 0
    NUMBER = 1
    MARK = 2
    """A usual sign of a hidden value, such as * or <10."""
    TEXT = 3


def text_of(cell: object) -> str:
    """The cell as a label: trimmed, unwrapped, and with whole numbers free of a '.0'."""
    if isinstance(cell, str):
        if cell.isalnum() and cell.isascii():
            return cell
        text = " ".join(cell.translate(_INVISIBLE).split())
        if wrapped := _EXCEL_TEXT.fullmatch(text):
            text = wrapped[1].strip()
        return text if text.isascii() else unicodedata.normalize("NFC", text)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


def match_key(cell: object) -> str:
    """Equal for cells that a user means by one value, such as 4, '4', '04' and '4.0'."""
    text = text_of(cell).casefold()
    whole = re.fullmatch(r"(\d+)(\.0*)?", text)
    return whole[1].lstrip("0") or "0" if whole else text


def number_of(cell: object, decimal: str) -> float:
    """NaN unless the whole cell is one finite number. A bound such as <10 is not."""
    value = math.nan
    if not isinstance(cell, str):
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            value = float(cell)
    elif cell.replace(decimal, "", 1).isdecimal():
        value = float(cell.replace(decimal, "."))
    elif match := _NUMBERS[decimal].fullmatch(text_of(cell)):
        sign, whole, _, fraction, exponent = match.groups("")
        digits = "".join(filter(str.isdecimal, whole))
        value = float(f"{'-' if sign not in '+' else ''}0{digits}.{fraction}{exponent}")
    return value if math.isfinite(value) else math.nan


def bounds_of(mark: str, decimal: str) -> tuple[float, float]:
    """The range that a hidden cell's mark allows, ends included."""
    if between := _RANGE.fullmatch(mark):
        return number_of(between[1], decimal), number_of(between[2], decimal)
    if bound := _BOUND.fullmatch(mark):
        value = number_of(bound[2], decimal)
        return (0, value) if bound[1][0] in "<\u2264lL" else (value, math.inf)
    return 0, math.inf


def kind_of(cell: object) -> Kind:
    if not (math.isnan(number_of(cell, ".")) and math.isnan(number_of(cell, ","))):
        return Kind.NUMBER
    if not (text := text_of(cell)):
        return Kind.BLANK
    hidden = _MARK.fullmatch(text) or _BOUND.fullmatch(text) or _RANGE.fullmatch(text)
    return Kind.MARK if hidden and len(text) <= 30 else Kind.TEXT


def _already_clean(cells: Objects) -> bool:
    """Whether `text_of` would change none of the cells, found without a call for each."""
    try:
        joined = f"|{'|'.join(cells.tolist())}|"
    except TypeError:
        return False
    if not joined.isascii() and not (
        joined.isprintable() and unicodedata.is_normalized("NFC", joined)
    ):
        return False
    letters = np.frombuffer(joined.encode(), np.uint8)
    space, edge = letters == ord(" "), letters == ord("|")
    loose = space[1:-1] & (space[2:] | edge[2:] | edge[:-2])
    return not (loose.any() or letters.min() < ord(" ") or ("=" in joined and '="' in joined))


@dataclass(frozen=True)
class Column:
    """Row `i` holds `cells[codes[i]]`. A blank cell is the empty string."""

    codes: NDArray[np.intp]
    cells: Objects

    @classmethod
    def of(cls, values: Objects) -> "Column":
        return cls(*pd.factorize(values))

    def __getitem__(self, row: int) -> object:
        return self.cells[self.codes[row]]

    def take(self, rows: Rows) -> "Column":
        """These rows, with only the cells that they use."""
        codes = self.codes.take(rows)
        if 16 * len(codes) < len(self.cells):
            used, codes = np.unique(codes, return_inverse=True)
            return Column(codes, self.cells[used])
        in_use = np.zeros(len(self.cells), dtype=np.bool_)
        in_use[codes] = True
        return Column((np.cumsum(in_use) - 1).take(codes), self.cells[in_use])

    def test(self, condition: Callable[[object], object]) -> Mask:
        return np.array([bool(condition(cell)) for cell in self.cells], dtype=np.bool_)[self.codes]

    def matches(self, values: Iterable[object]) -> Mask:
        keys = set(map(match_key, values))
        return self.test(lambda cell: match_key(cell) in keys)

    def kinds(self) -> NDArray[np.int8]:
        return np.array([kind_of(cell) for cell in self.cells], dtype=np.int8)[self.codes]

    def labels(self) -> "Column":
        """The same rows as distinct, clean texts."""
        texts = self.cells
        if not _already_clean(texts):
            texts = np.array([text_of(cell) for cell in texts], dtype=object)
        if all((part[1:] > part[:-1]).all() for part in (texts[:100], texts)):
            return Column(self.codes, texts)  # sorted ids are distinct, and need no hashing
        codes, distinct = pd.factorize(texts)
        return Column(codes[self.codes], distinct)

    def unified(self) -> "Column":
        """Labels that match, such as '4' and '04', under the first of their spellings."""
        codes, _ = pd.factorize(np.array([match_key(cell) for cell in self.cells], dtype=object))
        return Column(codes[self.codes], self.cells[first_rows(codes)])

    def numbers(self, decimal: str) -> Floats:
        values = np.full(len(self.cells), np.nan)
        if len(values) > _MANY_CELLS and decimal == ".":
            values[:] = pd.to_numeric(self.cells, errors="coerce")
        rest = ~np.isfinite(values)
        values[rest] = [number_of(cell, decimal) for cell in self.cells[rest]]
        return values[self.codes]


@dataclass(frozen=True)
class Grid:
    """A sheet or a text file, cell for cell."""

    columns: list[Column]
    named: bool = False
    """Whether the format itself says that the first row holds the names."""

    @classmethod
    def of(cls, cells: Objects) -> "Grid":
        return cls([Column.of(column) for column in cells.T])

    @property
    def height(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def texts(self, row: int) -> list[str]:
        return [text_of(column[row]) for column in self.columns]

    def kinds(self, rows: Rows) -> NDArray[np.int8]:
        """Rows x columns."""
        return np.column_stack([column.take(rows).kinds() for column in self.columns])


def spread(count: int, most: int) -> Rows:
    """Up to `most` positions out of `count`: all over, and in step with no repeating pattern."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def combine(columns: list[Column], rows: int) -> Rows:
    """One code for each combination of the columns' cells, numbered in order of appearance."""
    codes = np.zeros(rows, dtype=np.intp)
    for column in columns:
        codes = pd.factorize(codes * len(column.cells) + column.codes)[0]
    return codes


def first_rows(groups: Rows) -> Rows:
    first = np.full(int(groups.max()) + 1, len(groups), dtype=np.intp)
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def is_fixed_by(column: Column, groups: Rows) -> bool:
    """Whether the column has one cell throughout each group."""
    return bool((column.codes[first_rows(groups)][groups] == column.codes).all())
