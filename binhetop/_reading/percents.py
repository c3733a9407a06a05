"""Rebuild whole counts from rounded percents and a total."""

import numpy as np

from binhetop._core.arrays import Floats, Mask, map_blocks

_TINY = 1e-7


def _count_range(
    values: Floats, totals: Floats, whole: float, digit: float, ends: tuple[int, int] = (1, 1)
) -> tuple[Floats, Floats]:
    """The fewest and most students that round to each value. An end of -1 leaves out a tie."""
    fewest = np.ceil((values - digit / 2) * totals / whole - ends[0] * _TINY)
    most = np.floor((values + digit / 2) * totals / whole + ends[1] * _TINY)
    return np.maximum(fewest, 0), np.minimum(most, totals)


def count_choices(values: Floats, totals: Floats, whole: float, digit: float) -> Floats:
    """How many whole counts round to each value."""
    choices = np.empty_like(values)

    def tally(block: slice) -> None:
        fewest, most = _count_range(values[:, block], totals[block], whole, digit)
        choices[:, block] = most - fewest + 1

    map_blocks(tally, len(totals))
    return choices


def _largest_remainders(targets: Floats, totals: Floats) -> Floats:
    counts = np.floor(targets + _TINY)
    remainders = targets - counts
    place = np.array(
        [
            (remainders[:row] >= own).sum(axis=0) + (remainders[row:] > own).sum(axis=0)
            for row, own in enumerate(remainders)
        ]
    )
    rounded: Floats = counts + (place < np.round(totals - counts.sum(axis=0)))
    return rounded


def rebuild_counts(
    values: Floats, totals: Floats, whole: float, digit: float
) -> tuple[Floats, Mask]:
    """Counts that sum to each total, and whether they all round back to the printed values."""
    counts, exact = np.empty_like(values), np.zeros(len(totals), dtype=np.bool_)

    def rebuild(block: slice) -> None:
        shown, n, done = values[:, block], totals[block], exact[block]
        targets = shown / shown.sum(axis=0) * n
        # Programs round a tie differently, so ties are a last resort: first up, then either way.
        for ends in ((-1, -1), (1, -1), (1, 1)):
            rows = np.flatnonzero(~done)
            fewest, most = _count_range(shown.take(rows, axis=1), n[rows], whole, digit, ends)
            done[rows] = (
                (fewest <= most).all(axis=0)
                & (fewest.sum(axis=0) <= n[rows])
                & (n[rows] <= most.sum(axis=0))
            )
            wanted = targets.take(rows, axis=1)
            inside = wanted.clip(fewest, most)
            gap = n[rows] - inside.sum(axis=0)
            room = np.where(gap > 0, most - inside, inside - fewest)
            inside += room * (gap / np.maximum(room.sum(axis=0), _TINY))
            targets[:, rows] = np.where(done[rows], inside, wanted)
        counts[:, block] = _largest_remainders(targets, n)

    map_blocks(rebuild, len(totals))
    return counts, exact
