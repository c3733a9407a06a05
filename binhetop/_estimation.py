"""Run the numerical steps of one fit in order."""

from dataclasses import dataclass

import numpy as np

from binhetop._core import shrinkage, unknown_cuts, wild_groups
from binhetop._core.arrays import Floats, Mask
from binhetop._core.estimates import Estimates, Status, fit_identified_groups
from binhetop._core.hidden_cells import fit_partly_hidden
from binhetop._core.known_cuts import is_identified
from binhetop._core.pooling import Pooled, Scale, pool
from binhetop._core.sparse_groups import fill_sparse_groups
from binhetop._counts import Counts
from binhetop._posterior_fit import PosteriorFit, fit_posterior
from binhetop._settings import Settings
from binhetop.errors import IdentificationError


@dataclass(frozen=True)
class Estimation:
    """Everything computed for one fit, on the scale whose outer cuts are -1 and 1."""

    counts: Counts
    cuts: Floats
    ml: Estimates
    ml_pooled: Pooled
    wild: Mask
    shrunken: shrinkage.Shrunken | None = None
    posterior: PosteriorFit | None = None
    failure: str | None = None
    """Why there are no estimates at all."""

    @property
    def estimates(self) -> Estimates:
        beyond_ml = self.posterior or self.shrunken
        return beyond_ml.estimates if beyond_ml else self.ml

    @property
    def pooled(self) -> Pooled:
        return self.posterior.pooled if self.posterior else self.ml_pooled

    def scale(self, settings: Settings) -> Scale:
        if self.posterior:
            return self.posterior.scale
        if settings.cuts is None:
            return Scale.matching(self.ml_pooled, *settings.pooled)
        return Scale.of_cuts(settings.cuts)


def _fit_ml(counts: Counts, cuts: Floats, settings: Settings) -> Estimates:
    ml = fit_identified_groups(counts.values, cuts, settings.scope)
    if counts.totals is not None:
        fit_partly_hidden(ml, counts.values, counts.totals, cuts, settings.scope)
    attempted = ml.has(Status.OK).any() or ml.has(Status.NOT_CONVERGED).any()
    if attempted and settings.sparse == "borrow":
        fill_sparse_groups(ml, counts.values, cuts, settings.scope)
    if not (attempted or ml.has(Status.PARTLY_HIDDEN).any() or settings.estimator == "posterior"):
        raise _no_identified_group(counts)
    if counts.unsized is not None:
        for needs_size in (ml.mean_variance, ml.log_sd_variance, ml.chisq, ml.min_expected):
            needs_size[counts.unsized] = np.nan
    if settings.cuts is None and np.count_nonzero(ml.has(Status.OK)) == 1:
        # The cuts were chosen to fit that one group exactly, which leaves nothing to test.
        ml.chisq[:] = np.nan
    return ml


def estimate(counts: Counts, settings: Settings) -> Estimation:
    if len(counts.bins) == 2:
        cuts = np.zeros(1)
    elif settings.cuts is None:
        cuts = unknown_cuts.estimate_cuts(counts_for_cuts(counts))
    else:
        cuts = Scale.of_cuts(settings.cuts).from_scores(settings.cuts)
    ml = _fit_ml(counts, cuts, settings)
    wild = wild_groups.find_wild_groups(ml, settings.scope)
    return Estimation(
        counts,
        cuts,
        ml,
        pool(ml.n, ml.mean, ml.sd),
        wild,
        _shrink(ml, counts, wild) if settings.estimator == "eb" else None,
        fit_posterior(counts, cuts, ml, settings) if settings.estimator == "posterior" else None,
    )


def without_estimates(counts: Counts, settings: Settings, failure: str) -> Estimation:
    """Keep the rows of a test that cannot be fitted, each with a status."""
    cuts = np.full(len(counts.bins) - 1, np.nan)
    ml = fit_identified_groups(counts.values, cuts, settings.scope)
    nobody = np.zeros(len(ml.n), dtype=np.bool_)
    return Estimation(counts, cuts, ml, pool(ml.n, ml.mean, ml.sd), nobody, failure=failure)


def counts_for_cuts(counts: Counts) -> Floats:
    """The identified groups, once it is clear that they populate every bin."""
    identified = counts.values.compress(is_identified(counts.values), axis=1)
    if not identified.size:
        raise _no_identified_group(counts)
    for position in np.flatnonzero(identified.sum(axis=1) == 0):
        elsewhere = (counts.values[position] > 0).any()
        raise IdentificationError(
            f"The cuts cannot be estimated, because {counts.name_bin(int(position))} is empty in "
            f"every group{' with 3 or more populated bins' if elsewhere else ''}. "
            "Pass the published cuts, or merge that bin with a neighbour."
        )
    return identified


def _no_identified_group(counts: Counts) -> IdentificationError:
    hidden = np.isnan(counts.values.sum(axis=0))
    reason = f" Cells are hidden in {counts.name_rows(hidden)}." if hidden.any() else ""
    return IdentificationError(
        "No row of counts is complete and has students in 3 or more bins, so no SD can be "
        f"estimated or borrowed.{reason} Add larger groups that took the same test, or pass the "
        "cuts and use estimator 'posterior'."
    )


def _shrink(ml: Estimates, counts: Counts, wild: Mask) -> shrinkage.Shrunken:
    if (groups := np.count_nonzero(~np.isnan(ml.log_sd_variance))) < shrinkage.FEWEST_GROUPS:
        raise IdentificationError(
            f"estimator 'eb' learns from the spread of at least {shrinkage.FEWEST_GROUPS} groups "
            f"with 3 or more populated bins and a known size, but counts has {groups}. "
            "Use estimator 'ml'."
        )
    return shrinkage.shrink(ml, counts.values, wild)
