"""Keep the rows that the user asked for, and label them."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from binhetop._core.arrays import Mask
from binhetop._reading.cells import match_key, text_of
from binhetop._reading.headers import Header
from binhetop._reading.options import Log, Options
from binhetop._reading.table import Table
from binhetop._wording import plural, quoted
from binhetop.errors import ReadError


def _rows_with(table: Table, header: Header, values: list[Any], option: str) -> Mask:
    labels = table.labels(header)
    keys = np.array([match_key(label) for label in labels.cells], dtype=object)
    found = np.zeros(len(keys), dtype=np.bool_)
    for value in values:
        if not (matching := keys == match_key("" if value is None else value)).any():
            raise ReadError(
                f"{option} asks for {value!r} in {header.name!r}, but no row has it. "
                f"The values are {quoted(labels.cells, 20)}."
            )
        found |= matching
    return found[labels.codes]


def filter_rows(table: Table, options: Options, log: Log) -> Table:
    if not options.where and not options.exclude:
        return table
    keep = np.ones(len(table), dtype=np.bool_)
    conditions = []
    for option, filters in (("where", options.where), ("exclude", options.exclude)):
        for name, values in filters.items():
            header = table.find(name, option, options)
            matching = _rows_with(table, header, values, option)
            keep &= matching if option == "where" else ~matching
            verb = "is" if option == "where" else "is not"
            conditions.append(f"{header.name!r} {verb} {' or '.join(map(repr, values))}")
            blank = table.column(header).test(lambda cell: not text_of(cell)) & ~matching
            if option == "where" and blank.any():
                log.warn(
                    f"{header.name!r} is blank in {table.name_rows(blank)}, which were left out. "
                    "If a blank there means the same as the row above, fill it in."
                )
    wanted = " and ".join(conditions)
    if not keep.any():
        raise ReadError(f"There is no row in which {wanted}. Loosen one of those conditions.")
    log.note(f"Kept {keep.sum():,} of {plural(len(table), 'row')}: those in which {wanted}.")
    return table.keep(keep)


def label_columns(table: Table, leave_out: Collection[Header] = ()) -> list[Header]:
    """The columns that describe a group, rather than measure it."""
    sample, taken = table.sample, {header.position for header in leave_out}

    def is_label(header: Header) -> bool:
        texts = [text_of(cell) for cell in sample.column(header).cells]
        if header.position in taken or not any(texts):
            return False
        if not table.numeric[header.position]:
            return bool(header.parts) or sample.column(header).test(text_of).mean() > 0.5
        if header.is_id or any(re.fullmatch(r"0\d+", text) for text in texts):
            return True
        is_first = header.position == 0 and not (header.is_total or header.level or header.is_mean)
        return is_first and all(text.isdecimal() for text in texts)

    return [header for header in table.headers if is_label(header)]


def default_ids(table: Table, used: Collection[Header]) -> list[Header]:
    """The labels that vary; all of them if there is one row."""
    labels, sample = label_columns(table, used), table.sample

    def varies(header: Header) -> bool:
        return any(len(each.labels(header).cells) > 1 for each in (sample, table))

    return [header for header in labels if varies(header)] or labels


def build_index(table: Table, by: list[Header], ids: list[Header]) -> pd.Index:
    if not by and not ids:
        return pd.RangeIndex(len(table))
    labels = [*(table.labels(header).unified() for header in by), *map(table.labels, ids)]
    names = [header.name for header in (*by, *ids)]
    if len(labels) == 1:
        index: pd.Index = pd.Index(labels[0].cells[labels[0].codes], dtype=object, name=names[0])
        return index
    levels: list[Any] = [pd.Index(each.cells, dtype=object) for each in labels]
    codes: list[Any] = [each.codes for each in labels]
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)
