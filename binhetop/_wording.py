"""Small helpers for messages that name rows and count things."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from binhetop._core.arrays import Rows

MOST_NAMED = 5
LINE_WIDTH = 88


def plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def plain(value: object) -> object:
    """A label without NumPy's type in its repr."""
    if isinstance(value, tuple):
        return tuple(plain(part) for part in value)
    return value.item() if isinstance(value, np.generic) else value


def listing(items: Sequence[str], total: int | None = None, word: str = "and") -> str:
    """'a, b and c', or 'a, b and 7 more' when `total` says that some are left out."""
    if total is not None and total > len(items):
        items = [*items, f"{total - len(items):,} more"]
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(labels: Iterable[object], most: int = 12) -> str:
    names = [repr(plain(label)) for label in labels]
    return listing(names[:most], len(names))


def name_rows(index: pd.Index, rows: Rows) -> str:
    names = [repr(plain(index[row])) for row in rows[:MOST_NAMED]]
    if not index.is_unique:
        names = [f"{name} (position {row})" for name, row in zip(names, rows, strict=False)]
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(names, len(rows))}"


def numbers(values: Iterable[float], digits: int = 6) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def bullets(sentences: Iterable[str]) -> str:
    """Wrapped for a terminal, except for closing advice, which stays whole to be copied."""
    lines = []
    for sentence in sentences:
        text, found, option = sentence.rpartition(", pass ")
        wrapped = textwrap.fill(
            f"{text}, pass" if found else sentence,
            LINE_WIDTH,
            initial_indent="  - ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        lines.append(f"{wrapped}\n      {option.removesuffix('.')}" if found else wrapped)
    return "\n".join(lines)
