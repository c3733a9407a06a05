"""Estimates against true values, where those are known."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from binhetop._arguments import float_array, probability
from binhetop._core.arrays import Floats
from binhetop._result import Fit
from binhetop.errors import ArgumentError
from binhetop.plot._style import (
    GREY,
    RED,
    Quantity,
    check_fit,
    legend,
    points,
    prepare,
    quantity_name,
)


def _pairs(fit: Fit, truth: ArrayLike, quantity: Quantity) -> tuple[Floats, Floats]:
    """The true values and the estimates, for the groups that have both."""
    table = check_fit(fit)
    if isinstance(truth, pd.Series) and not truth.index.equals(table.index):
        nested = table.index.isin(truth.index).all() or truth.index.isin(table.index).all()
        if not truth.index.is_unique or not nested:
            raise ArgumentError(
                "truth's index does not match the table's. Index it by the same ids, or pass "
                "truth.to_numpy() to match by position."
            )
        truth = truth.reindex(table.index)
    true, estimated = float_array("truth", truth), table[quantity].to_numpy()
    if true.shape != estimated.shape:
        raise ArgumentError(f"truth has {true.size} values, but the fit has {len(table)} groups.")
    both = ~np.isnan(true + estimated)
    if both.sum() < 3:
        raise ArgumentError("Fewer than 3 groups have both an estimate and a true value.")
    return true[both], estimated[both]


def estimate_against_truth(
    fit: Fit, truth: ArrayLike, *, quantity: Quantity = "mean", ax: Axes | None = None
) -> Axes:
    """Each group's estimate against its true value, with the correlation and the RMSE.

    `truth` is a Series, matched by its index, or one value for each row of the table.
    """
    name = quantity_name(quantity)
    true, estimated = _pairs(fit, truth, quantity)
    ax = prepare(ax, f"True {name}", f"Estimated {name}")
    rmse = np.sqrt(np.mean((estimated - true) ** 2))
    label = f"Groups: RMSE {rmse:.3g}"
    if np.ptp(true) > 0 and np.ptp(estimated) > 0:
        label += f", correlation {np.corrcoef(true, estimated)[0, 1]:.2f}"
    points(ax, true, estimated, len(true), label=label)
    ax.axline((true[0], true[0]), slope=1, color=RED, ls="--", lw=1.2, label="No error")
    legend(ax)
    return ax


def error_against_truth(
    fit: Fit,
    truth: ArrayLike,
    *,
    quantity: Quantity = "mean",
    span: float = 0.3,
    ax: Axes | None = None,
) -> Axes:
    """Each group's error against its true value, with a lowess curve that shows the bias.

    `span` is the share of the groups in each local fit. Outliers get full weight, because bias
    is the average error. `truth` is as in :func:`estimate_against_truth`.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess

    name = quantity_name(quantity)
    true, estimated = _pairs(fit, truth, quantity)
    share = max(probability("span", span), min(1.0, 10 / len(true)))
    ax = prepare(ax, f"True {name}", f"Estimated minus true {name}")
    points(ax, true, estimated - true, len(true), label="Groups")
    ax.axhline(0, color=GREY, ls="--", lw=1, label="No error")
    curve = lowess(estimated - true, true, frac=share, it=0, delta=0.01 * np.ptp(true))
    ax.plot(curve[:, 0], curve[:, 1], color=RED, lw=2, label="Average error (lowess)")
    legend(ax)
    return ax
