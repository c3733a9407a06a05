"""Rebuild whole counts from rounded percents and a total."""

import numpy as np

from binhetop._core.arrays import Floats, Mask

_TINY = 1e-7


def _count_range(
    values: Floats, totals: Floats, whole: float, digit: float, ends: tuple[int, int] = (1, 1)
) -> tuple[Floats, Floats]:
    """The fewest and most students that round to each value. An end of -1 leaves out a tie."""
    fewest = np.ceil((values - digit / 2) * totals / whole - ends[0] * _TINY)
    most = np.floor((values + digit / 2) * totals / whole + ends[1] * _TINY)
    return np.maximum(fewest, 0), np.minimum(most, totals)


def allows_whole_counts(values: Floats, totals: Floats, whole: float, digit: float) -> Mask:
    fewest, most = _count_range(values, totals, whole, digit)
    allowed: Mask = (fewest <= most).all(axis=0)
    return allowed


def pinned_counts(values: Floats, totals: Floats, whole: float, digit: float) -> Mask:
    """Whether just one count rounds to each value."""
    fewest, most = _count_range(values, totals, whole, digit)
    pinned: Mask = fewest == most
    return pinned


def _largest_remainders(targets: Floats, totals: Floats) -> Floats:
    counts = np.floor(targets + _TINY)
    place = np.argsort(np.argsort(counts - targets, axis=0, kind="stable"), axis=0)
    rounded: Floats = counts + (place < np.round(totals - counts.sum(axis=0)))
    return rounded


def rebuild_counts(
    values: Floats, totals: Floats, whole: float, digit: float
) -> tuple[Floats, Mask]:
    """Counts that sum to each total, and whether they all round back to the printed values."""
    targets = values / values.sum(axis=0) * totals
    exact = np.zeros(len(totals), dtype=np.bool_)
    # Programs round a tie differently, so ties are a last resort: first upward, then either way.
    for ends in ((-1, -1), (1, -1), (1, 1)):
        fewest, most = _count_range(values, totals, whole, digit, ends)
        rows = (fewest <= most).all(axis=0) & ~exact
        rows &= (fewest.sum(axis=0) <= totals) & (totals <= most.sum(axis=0))
        fewest, most = fewest[:, rows], most[:, rows]
        inside = targets[:, rows].clip(fewest, most)
        gap = totals[rows] - inside.sum(axis=0)
        room = np.where(gap > 0, most - inside, inside - fewest)
        targets[:, rows] = inside + gap * room / np.maximum(room.sum(axis=0), _TINY)
        exact |= rows
    return _largest_remainders(targets, totals), exact
