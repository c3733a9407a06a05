"""Run the numerical steps of one fit in order, and say what the user should know of them."""

from dataclasses import dataclass

import numpy as np

from binhetop._arguments import Settings
from binhetop._core import shrinkage, unknown_cuts, wild_groups
from binhetop._core.arrays import Floats, Mask
from binhetop._core.estimates import Estimates, Status, fit_identified_groups
from binhetop._core.known_cuts import is_identified
from binhetop._core.pooling import Pooled, Scale, pool
from binhetop._core.sparse_groups import fill_sparse_groups
from binhetop._counts import Counts
from binhetop._wording import listing, name_rows, plural
from binhetop.errors import (
    BinhetopWarning,
    ConvergenceWarning,
    IdentificationError,
    ShrinkageWarning,
    WildGroupWarning,
)

# Wild groups are warned of once they move a shared quantity by this share of an SD.
_NOTICEABLE = 0.01


@dataclass(frozen=True)
class Estimation:
    """Everything computed for one fit, on the scale whose outer cuts are -1 and 1."""

    counts: Counts
    cuts: Floats
    ml: Estimates
    pooled: Pooled
    wild: Mask
    shrunken: shrinkage.Shrunken | None
    warnings: tuple[BinhetopWarning, ...]


def estimate(counts: Counts, settings: Settings) -> Estimation:
    if settings.cuts is None:
        cuts = unknown_cuts.estimate_cuts(counts_for_cuts(counts))
    else:
        cuts = Scale.of_cuts(settings.cuts).from_scores(settings.cuts)
    ml = fit_identified_groups(counts.values, cuts, settings.scope)
    if not (ml.has(Status.OK).any() or ml.has(Status.NOT_CONVERGED).any()):
        raise _no_identified_group(counts)
    if settings.sparse == "borrow":
        fill_sparse_groups(ml, counts.values, cuts, settings.scope)
    pooled = pool(ml.n, ml.mean, ml.sd)
    wild = wild_groups.find_wild_groups(ml, settings.scope)
    shrunken = _shrink(ml, counts, wild) if settings.estimator == "eb" else None
    warnings = [
        *counts.warnings,
        _scale_warning(settings),
        _convergence_warning(counts, ml),
        _wild_group_warning(counts, ml, pooled, wild, settings),
        shrunken and _shrinkage_warning(counts, ml, shrunken, wild),
    ]
    return Estimation(counts, cuts, ml, pooled, wild, shrunken, tuple(filter(None, warnings)))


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
        f"estimated or borrowed.{reason} Add larger groups that took the same test."
    )


def _shrink(ml: Estimates, counts: Counts, wild: Mask) -> shrinkage.Shrunken:
    if (groups := np.count_nonzero(ml.has(Status.OK))) < shrinkage.FEWEST_GROUPS:
        raise IdentificationError(
            f"estimator 'eb' learns from the spread of at least {shrinkage.FEWEST_GROUPS} groups "
            f"with 3 or more populated bins, but counts has {groups}. Use estimator 'ml'."
        )
    return shrinkage.shrink(ml, counts.values, wild)


def _scale_warning(settings: Settings) -> BinhetopWarning | None:
    if settings.cuts is not None or settings.pooled_sd_given or not settings.pooled_mean:
        return None
    return BinhetopWarning(
        "pooled_mean was given but pooled_sd was not, so estimates are in SDs around that mean, "
        "not in score points. Pass pooled_sd too."
    )


def _convergence_warning(counts: Counts, ml: Estimates) -> ConvergenceWarning | None:
    if not (failed := ml.has(Status.NOT_CONVERGED)).any():
        return None
    return ConvergenceWarning(
        f"The maximum was not found for {counts.name_rows(failed)}: status is 'not_converged' "
        "and the estimates are NaN. Check those counts. No other row depends on them."
    )


def _wild_group_warning(
    counts: Counts, ml: Estimates, pooled: Pooled, wild: Mask, settings: Settings
) -> WildGroupWarning | None:
    if (influence := wild_groups.measure_influence(ml, pooled, wild)) is None:
        return None
    effects = []
    if abs(influence.borrowed_sd_change) > _NOTICEABLE:
        effects.append(f"change the borrowed SD by {influence.borrowed_sd_change:+.1%}")
    if max(abs(influence.pooled_sd_change), abs(influence.pooled_mean_shift)) > _NOTICEABLE:
        rests = "the ICC and standardized()" if settings.cuts is not None else "every estimate"
        effects.append(
            f"move the pooled scale behind {rests} (its mean by "
            f"{influence.pooled_mean_shift:+.2f} SD, its SD by {influence.pooled_sd_change:+.1%})"
        )
    if influence.placed_extreme_groups and settings.estimator == "ml":
        effects.append(
            f"set the mean of {plural(influence.placed_extreme_groups, 'end-bin group')}"
        )
    if not effects:
        return None
    return WildGroupWarning(
        f"The ML estimates of {name_wild_rows(counts, ml, wild)} are wild, and {listing(effects)}. "
        "Check those counts, or refit without those rows (fit.wild marks them)."
    )


def name_wild_rows(counts: Counts, ml: Estimates, wild: Mask) -> str:
    """Those with the most pull on the pooled variance come first."""
    rows = np.flatnonzero(wild)
    pull = ml.n[rows] * (ml.sd[rows] ** 2 + ml.mean[rows] ** 2)
    return name_rows(counts.index, rows[np.argsort(-pull, kind="stable")])


def _shrinkage_warning(
    counts: Counts, ml: Estimates, shrunken: shrinkage.Shrunken, wild: Mask
) -> ShrinkageWarning | None:
    priors = {"means": shrunken.mean_prior, "log SDs": shrunken.log_sd_prior}
    causes = {
        "too small": "is too close to zero, as happens with few or small groups",
        "too large": "is inflated by imprecise groups",
        "wild groups": "is driven by wild estimates",
    }
    problems = [
        f"of the {name} {causes[prior.breakdown]}"
        for name, prior in priors.items()
        if prior.breakdown
    ]
    if not problems:
        return None
    named = f" Estimates are wild in {name_wild_rows(counts, ml, wild)}." if wild.any() else ""
    return ShrinkageWarning(
        f"The paper's estimate of the between-group variance {'; that '.join(problems)}. "
        f"A precision-weighted estimate was used instead.{named}"
    )


def remarks(estimation: Estimation) -> list[str]:
    """What is worth knowing, but affects only the rows it names."""
    counts, ml, cuts = estimation.counts, estimation.ml, estimation.cuts
    said = []
    warned = any(isinstance(warning, WildGroupWarning) for warning in estimation.warnings)
    if estimation.wild.any() and not warned:
        said.append(
            f"The ML estimates of {name_wild_rows(counts, ml, estimation.wild)} are wild: "
            "the mean is barely known, or the SD is far from the other groups'."
        )
    mean = (estimation.shrunken.estimates if estimation.shrunken else ml).mean
    misplaced = np.where(counts.values[0] > 0, mean > cuts[0], mean < cuts[-1])
    if (misplaced := misplaced & ml.has(Status.EXTREME_BIN)).any():
        said.append(
            f"The end-bin rule put the mean of {counts.name_rows(misplaced)} outside the bin "
            "that holds all its students, because no other group's mean is that extreme."
        )
    return said
