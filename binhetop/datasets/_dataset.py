"""What every loader returns."""

from dataclasses import dataclass

import pandas as pd

from binhetop._wording import numbers, plural

BINS = ("unsatisfactory", "approaches", "meets", "masters")

# Grade 6 math in spring 2018, as von Hippel (2026) reports it.
PAPER_CUTS = (1536, 1653, 1772)
PAPER_MEAN, PAPER_SD = 1640.0, 139.0


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """One test's bin counts, beside what is known to be true.

    Attributes
    ----------
    title, source : str
        What the data are, and whom to credit.
    simulated : bool
        Whether the students are simulated.
    table : DataFrame
        A row for each district, indexed by ``id``: ``name``, ``n``, the four bins,
        ``true_mean`` and, if simulated, ``true_sd``.
    cuts : tuple
        The lowest score of each bin but the first.
    pooled_mean, pooled_sd : float
        Of all students together. The SD is None where it was not published.
    scores : Series or None
        If simulated, each student's score, indexed by district.
    notes : tuple of str
        What to know before relying on the data.
    """

    title: str
    source: str
    simulated: bool
    table: pd.DataFrame
    cuts: tuple[int, ...]
    pooled_mean: float
    pooled_sd: float | None
    scores: "pd.Series[float] | None" = None
    notes: tuple[str, ...] = ()

    @property
    def counts(self) -> pd.DataFrame:
        """The bin columns of `table`, ready for :func:`binhetop.fit`."""
        return self.table[list(BINS)]

    def __repr__(self) -> str:
        size = f"{plural(len(self.table), 'district')}, {plural(self.table['n'].sum(), 'student')}"
        return "\n".join(
            [self.title, f"{size}; cuts {numbers(self.cuts)}", self.source, *self.notes]
        )
