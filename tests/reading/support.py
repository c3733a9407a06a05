"""A small made-up table, and ways to write it as agencies do."""

import csv
import io
import warnings

import numpy as np

import binhetop
from tests.support import draw_table

COUNTS, MEANS, _ = draw_table(11, groups=40, median_size=120)
N = COUNTS.sum(axis=1)
IDS = [f"{row + 1:04d}" for row in range(len(N))]
NAMES = ["Peñasco", *(f"School {chr(65 + row % 26)}{row}" for row in range(1, len(N)))]


def count(*levels):
    return COUNTS[:, [level - 1 for level in levels]].sum(axis=1)


def percent(*levels, decimals=1):
    return np.round(100 * count(*levels) / N, decimals)


def rows_of(columns):
    """The header and the rows, from (header, values) pairs or a dict."""
    pairs = list(columns.items() if isinstance(columns, dict) else columns)
    values = [np.broadcast_to(np.array(column, dtype=object), len(N)) for _, column in pairs]
    return [[name for name, _ in pairs], *map(list, zip(*values, strict=True))]


def tidy_rows():
    bins = {f"bin{level}": count(level) for level in range(1, 5)}
    return rows_of({"id": IDS, "name": NAMES, "n": N, **bins})


def text_of(rows, separator=",", ending="\n", **dialect):
    csv.writer(
        text := io.StringIO(), delimiter=separator, lineterminator=ending, **dialect
    ).writerows(rows)
    return text.getvalue()


def read(source, **options):
    """Rows or text are read as a file. Warnings are left to `notes`."""
    source = text_of(source) if isinstance(source, list) else source
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", binhetop.ReadWarning)
        return binhetop.read_counts(
            source.encode() if isinstance(source, str) else source, **options
        )


def notes_of(table):
    return "\n".join(table.notes)


def cells_of(table):
    """With None for a hidden cell."""
    return [[None if np.isnan(x) else x for x in row] for row in table.counts.to_numpy().tolist()]
