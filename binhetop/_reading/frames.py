"""Formats whose columns come named and typed: DataFrames, Stata and Parquet."""

import io
import struct
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd

from binhetop._reading import limits
from binhetop._reading.cells import Column, Grid, text_of
from binhetop.errors import ReadError


def _plain_cell(cell: object) -> object:
    if isinstance(cell, np.floating | Decimal):
        return float(str(cell))  # a 32-bit 23.9 is 23.9, not 23.899999618
    return cell.item() if isinstance(cell, np.integer | np.bool_) else cell


def _column(name: object, values: "pd.Series[float]") -> Column:
    try:
        codes, distinct = values.factorize()
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, distinct = values.astype(str).factorize()
    parts = name if isinstance(name, tuple) else (name,)
    cells = np.empty(len(distinct) + 2, dtype=object)
    cells[:2] = " | ".join(filter(None, map(text_of, parts))), ""
    source = np.asarray(distinct) if distinct.dtype.kind == "f" else distinct
    cells[2:] = np.fromiter(map(_plain_cell, source), dtype=object, count=len(distinct))
    return Column(np.concatenate([[0], codes + 2]), cells)  # a missing value's code is -1


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    limits.check_shape(*frame.shape)
    index = frame.index
    labelled = any(index.names) or index.dtype.kind not in "iu"
    levels = [
        (name or "id", index.get_level_values(level).to_series())
        for level, name in enumerate(index.names if labelled else [])
    ]
    return Grid([_column(name, values) for name, values in (*levels, *frame.items())], named=True)


def read_stata(content: bytes) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)
            try:
                frame = pd.read_stata(io.BytesIO(content))
            except ValueError:  # two codes share a value label
                frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    except (ValueError, struct.error, OSError, KeyError, IndexError, OverflowError) as error:
        raise ReadError("The Stata file is truncated or damaged. Save it again.") from error
    return grid_of_frame(frame)


def read_parquet(content: bytes) -> Grid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ReadError("Reading Parquet needs pyarrow: pip install pyarrow") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns)
        sizes = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_bytes(sum(sizes), "Unpacked, the file")
        return grid_of_frame(file.read().to_pandas())
    except (pyarrow.ArrowException, OSError) as error:
        raise ReadError("The Parquet file is truncated or damaged. Download it again.") from error
