"""Fit several tests, each on its own scale, in one call."""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from binhetop._arguments import Estimator, SparseRule, check_scope, check_settings
from binhetop._core.arrays import Rows
from binhetop._core.estimates import Scope
from binhetop._counts import as_counts
from binhetop._estimation import estimate, without_estimates
from binhetop._export import Exportable
from binhetop._report import Report, describe_fits
from binhetop._result import Fit
from binhetop._wording import name_rows, plain, quoted
from binhetop.errors import ArgumentError, BinhetopError, IdentificationError

_SECONDS_BEFORE_PROGRESS_BAR = 2.0


class Fits(Exportable, Mapping[Any, Fit]):
    """The fits of several tests, as returned by :func:`binhetop.fit_many`.

    It maps each test to its :class:`Fit`.
    """

    def __init__(self, fits: dict[Any, Fit], index: pd.Index | None, order: Rows | None) -> None:
        self._fits = fits
        self._index = index
        self._order = order

    def __getitem__(self, test: Any) -> Fit:
        if test not in self._fits:
            raise KeyError(f"There is no test {test!r}. The tests are {quoted(self._fits)}.")
        return self._fits[test]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @cached_property
    def table(self) -> pd.DataFrame:
        """All rows in the order of the input, with the test added to the index."""
        tables = [fit._new_table() for fit in self._fits.values()]
        table = pd.concat(tables, ignore_index=True)
        if self._index is not None and self._order is not None:
            return table.take(self._order).set_axis(self._index)
        tests = pd.Index(list(self._fits)).repeat([len(each) for each in tables])
        levels = [
            tests.get_level_values(level).rename(f"test{level + 1 if tests.nlevels > 1 else ''}")
            for level in range(tests.nlevels)
        ]
        labels = tables[0].index.append([other.index for other in tables[1:]])
        return table.set_axis(_prepend(levels, labels))

    def standardized(self) -> "Fits":
        """Each test on its own scale with pooled mean 0 and pooled SD 1."""
        fits = {test: fit.standardized() for test, fit in self._fits.items()}
        return Fits(fits, self._index, self._order)

    def _report(self) -> Report:
        return describe_fits(self._fits)


def fit_many(
    counts: pd.DataFrame | Mapping[Any, ArrayLike | pd.DataFrame],
    cuts: ArrayLike | Mapping[Any, ArrayLike | None] | None = None,
    *,
    scope: Scope | None = None,
    by: str | list[str] | None = None,
    bins: Sequence[Hashable] | None = None,
    pooled_mean: float | Mapping[Any, float | None] | None = None,
    pooled_sd: float | Mapping[Any, float | None] | None = None,
    estimator: Estimator = "ml",
    level: float = 0.95,
    sparse: SparseRule = "borrow",
    cut_gap: ArrayLike | Mapping[Any, ArrayLike | None] | None = None,
    progress: bool = True,
) -> Fits:
    """Fit each grade, year or subject on its own, as :func:`binhetop.fit` would.

    Parameters
    ----------
    counts
        A DataFrame to split with `by`, or a dict from each test to its counts.
    cuts, pooled_mean, pooled_sd, cut_gap
        One value for all tests, or a dict with an entry for each. With several `by` columns,
        the keys are tuples. An entry of None leaves the argument out for that test.
    by
        The columns or index levels that tell the tests apart.
    bins
        The columns that hold the counts, lowest first. By default, all but `by`.
    progress
        Whether to show a progress bar once the call has taken two seconds.
    scope, estimator, level, sparse
        As in :func:`binhetop.fit`.

    A test with too little data to fit keeps its rows, without estimates, and is warned of.

    Examples
    --------
    >>> import binhetop
    >>> counts = {"grade 5": [[9, 12, 11, 8]], "grade 6": [[8, 13, 13, 6]]}
    >>> cuts = {"grade 5": [1500, 1625, 1724], "grade 6": [1536, 1653, 1772]}
    >>> binhetop.fit_many(counts, cuts, scope="sample")["grade 6"].table["mean"].round().item()
    1643.0
    """
    from tqdm import tqdm

    check_scope(scope)
    tests, index, order = _split(counts, by, bins)
    per_test = {
        name: _for_each(tests, name, value)
        for name, value in (
            ("cuts", cuts),
            ("pooled_mean", pooled_mean),
            ("pooled_sd", pooled_sd),
            ("cut_gap", cut_gap),
        )
    }
    fits, failures = {}, []
    delay = _SECONDS_BEFORE_PROGRESS_BAR
    with tqdm(tests.items(), "Fitting", unit="test", delay=delay, disable=not progress) as bar:
        for test, table in bar:
            try:
                checked = as_counts(table)
                settings = check_settings(
                    len(checked.bins),
                    scope=scope,
                    estimator=estimator,
                    level=level,
                    sparse=sparse,
                    **{name: values[test] for name, values in per_test.items()},
                )
                fits[test] = Fit(estimate(checked, settings), settings)
            except IdentificationError as error:
                failures.append(f"Test {test!r}: {error}")
                fits[test] = Fit(without_estimates(checked, settings, str(error)), settings)
            except BinhetopError as error:
                raise type(error)(f"Test {test!r}: {error}") from None
    if len(failures) == len(fits):
        raise IdentificationError(failures[0])
    for test, fit in fits.items():
        for warning in fit._warnings:
            warnings.warn(f"Test {test!r}: {warning}", type(warning), stacklevel=2)
    return Fits(fits, index, order)


def _for_each(tests: Mapping[Any, object], name: str, value: object) -> Mapping[Any, Any]:
    if isinstance(value, pd.DataFrame | pd.Series) and value.index.isin(list(tests)).any():
        raise ArgumentError(f"{name} is a pandas object. Pass a dict with an entry for each test.")
    if not isinstance(value, Mapping):
        return dict.fromkeys(tests, value)
    if missing := [test for test in tests if test not in value]:
        raise ArgumentError(
            f"{name} has no entry for {quoted(missing)}; its keys are {quoted(value)}. "
            "Add an entry for each test, with None to leave the argument out for it."
        )
    return value


def _prepend(levels: list[pd.Index], index: pd.Index) -> pd.Index:
    own = [index.get_level_values(level) for level in range(index.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, *own]) if levels else index


def _split(
    counts: object, by: str | list[str] | None, bins: Sequence[Hashable] | None
) -> tuple[dict[Any, Any], pd.Index | None, Rows | None]:
    """Each test's counts; for a DataFrame, also the index and order of the joined table."""
    if isinstance(counts, Mapping) and by is None and bins is None and counts:
        return dict(counts), None, None
    if not isinstance(counts, pd.DataFrame) or by is None or not np.size(by) or counts.empty:
        raise ArgumentError(
            "fit_many needs either a DataFrame with rows, and by= to name the columns that tell "
            "its tests apart, or a dict from each test to its counts, without by= and bins=."
        )
    keys = by if isinstance(by, list) else [by]
    if not all(isinstance(key, Hashable) for key in keys) or isinstance(bins, set | str):
        raise ArgumentError("by takes column names, and bins a list of them, lowest bin first.")
    columns: list[Hashable] = [name for name in counts if name not in keys]
    if bins is not None:
        columns = list(bins)
    unknown: list[Hashable] = [
        key for key in keys if key not in counts and key not in counts.index.names
    ]
    if unknown := unknown + [name for name in columns if name not in counts]:
        raise ArgumentError(
            f"counts has no column {quoted(unknown)}. Its columns are {quoted(counts.columns)}."
        )
    if len({*columns, *keys}) < len(columns) + len(keys):
        raise ArgumentError("A column appears twice among by and bins. Name each one once.")
    levels = [
        pd.Index(counts[key]) if key in counts else counts.index.get_level_values(key)
        for key in keys
    ]
    for key, level in zip(keys, levels, strict=True):
        if level.hasnans:
            rows = name_rows(counts.index, np.flatnonzero(level.isna()))
            raise ArgumentError(f"{key!r} is missing in {rows}. Fill it in, or drop those rows.")
    codes, labels = (levels[0] if len(keys) == 1 else pd.MultiIndex.from_arrays(levels)).factorize()
    by_test = np.argsort(codes, kind="stable")
    parts = np.split(by_test, np.cumsum(np.bincount(codes))[:-1])
    selected = counts[columns]
    tests = {plain(label): selected.take(rows) for label, rows in zip(labels, parts, strict=True)}
    added = [level for key, level in zip(keys, levels, strict=True) if key in counts]
    return tests, _prepend(added, counts.index), np.argsort(by_test)
