"""How a set of columns adds up: to a total or to 100, plainly or cumulatively."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from binhetop._core.arrays import Floats, Mask
from binhetop._reading.headers import Header
from binhetop._reading.options import Options
from binhetop._reading.table import Table

# Agencies' totals often include a few students who are in no bin.
ENOUGH_AGREEMENT = 0.6
_MOST_DECIMALS = 6


class Layout(Enum):
    PLAIN = "each column is one bin"
    CUMULATIVE = "every column but the first also counts the bins after it"
    ALL_CUMULATIVE = "every column also counts the bins after it"
    FIRST_MISSING = "every column also counts the bins after it, and the first bin has no column"


@dataclass(frozen=True)
class Reading:
    """One way to read some columns as bins."""

    columns: tuple[Header, ...]
    layout: Layout = Layout.PLAIN
    whole: float | None = None
    """100 for percents, 1 for shares, None for counts."""
    total: Header | None = None
    agreement: float = 0.0
    """The share of the complete rows that add up."""

    @property
    def verified(self) -> bool:
        return self.agreement >= ENOUGH_AGREEMENT

    @property
    def names(self) -> list[str]:
        return [header.name for header in self.columns]

    @property
    def positions(self) -> set[int]:
        return {header.position for header in self.columns}


class Sample:
    """The numbers in some rows of a table, from which its structure is judged."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table.sample, options
        self._numbers: dict[int, Floats] = {}

    def __getitem__(self, header: Header) -> Floats:
        if header.position not in self._numbers:
            self._numbers[header.position] = self.table.counts(header, self.options)
        return self._numbers[header.position]

    def stack(self, headers: tuple[Header, ...]) -> Floats:
        return np.array([self[header] for header in headers])

    def is_percent(self, header: Header) -> bool:
        cells = self.table.column(header).cells[:20]
        return header.is_percent or any(str(cell).rstrip().endswith("%") for cell in cells)

    def totals(self, reading: Reading) -> Floats:
        """What the bins should add up to in each row, in the columns' own unit."""
        if reading.whole or reading.total is None:
            return np.full(len(self.table), reading.whole or np.nan)
        return self[reading.total]

    def bins(self, reading: Reading) -> Floats:
        return separate(self.stack(reading.columns), reading.layout, self.totals(reading))


def last_digit(values: Floats) -> float:
    """The unit to which the numbers were rounded, such as 0.1."""
    some = values[..., :: 1 + values.shape[-1] // 20_000]
    distinct = np.unique(some[~np.isnan(some)])
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(distinct, distinct.round(decimals), rtol=0, atol=1e-9):
            return float(10.0**-decimals)
    return float(10.0**-_MOST_DECIMALS)


def rounding_slack(values: Floats) -> float:
    """How far a sum of rounded percents can be from the true one."""
    return len(values) * last_digit(values) / 2 + 1e-9


def separate(values: Floats, layout: Layout, totals: Floats) -> Floats:
    """One row of values for each bin, from columns that may be cumulative."""
    if layout is Layout.PLAIN:
        return values
    if layout is Layout.FIRST_MISSING:
        values = np.vstack([totals, values])
    bins = values.copy()
    start = 1 if layout is Layout.CUMULATIVE else 0
    bins[start:-1] -= values[start + 1 :]
    return bins


def is_falling(values: Floats) -> Mask:
    """For each row of the table, whether its known cells never rise from bin to bin."""
    return np.asarray(~(np.diff(values, axis=0) > 1e-9).any(axis=0))


def implied_totals(values: Floats, layout: Layout) -> Floats:
    """-1 where a row cannot be cumulative."""
    if layout is Layout.PLAIN:
        sums: Floats = values.sum(axis=0)
        return sums
    start = 1 if layout is Layout.CUMULATIVE else 0
    return np.where(is_falling(values[start:]), values[: start + 1].sum(axis=0), -1)


def agreement(sums: Floats, totals: Floats | float, slack: float = 1e-6) -> float:
    """Among the rows where both are known and not both zero."""
    gaps = np.abs(sums - totals)[np.maximum(sums, totals) > 0]
    return float((gaps <= slack).mean()) if gaps.size else 0.0


def readings(
    columns: tuple[Header, ...], sample: Sample, totals: list[Header], layouts: list[Layout]
) -> Iterator[Reading]:
    """Every way in which the columns might add up, with how often they do."""
    kind = sample.options.values
    says_percent = all(map(sample.is_percent, columns))
    for layout in layouts:
        for ordered in (columns,) if layout is Layout.PLAIN else (columns, columns[::-1]):
            values = sample.stack(ordered)
            sums = implied_totals(values, layout)
            if kind == "counts" or (kind is None and not says_percent):
                for total in totals:
                    if total not in ordered and (layout is Layout.PLAIN or total.is_total):
                        yield Reading(ordered, layout, None, total, agreement(sums, sample[total]))
            for whole, name in ((100, "percents"), (1, "shares")):
                if kind in (None, name) and (np.abs(sums - whole) < 0.1 * whole).any():
                    summed = values if layout is Layout.PLAIN else values[:2]
                    slack = min(rounding_slack(summed), 0.05 * whole)
                    yield Reading(ordered, layout, whole, None, agreement(sums, whole, slack))
