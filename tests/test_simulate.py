import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import binhetop
from binhetop import simulate
from tests.support import CUTS


def test_groups_have_the_moments_asked_for():
    groups = simulate.groups(200_000, median_size=40, pooled_mean=50, pooled_sd=10, icc=0.2, seed=0)
    between, within = groups["mean"].var(), (groups["sd"] ** 2).mean()
    found = [groups["n"].median(), groups["mean"].mean(), between, within]
    assert found == pytest.approx([40, 50, 20, 80], rel=0.01)


@pytest.mark.parametrize(
    ("options", "skewness"),
    [({}, 0), ({"skewness": 0.76}, 0.76), ({"skewness": -1}, -1), ({"shape": stats.expon(3)}, 2)],
)
def test_scores_have_their_shape_and_counts_agree_with_them(options, skewness):
    scores = simulate.scores(400_000, 1640, 139, seed=1, **options)
    assert [scores.mean(), scores.std()] == pytest.approx([1640, 139], abs=1)
    assert scores.skew() == pytest.approx(skewness, abs=0.04)
    counts = simulate.counts(400_000, 1640, 139, CUTS, seed=2, **options)
    assert_allclose(counts / 400_000, simulate.bin_scores(scores, CUTS) / 400_000, atol=0.004)


def test_a_seed_fixes_the_draw_and_labels_carry_over():
    n = pd.Series([30, 0, 12], index=list("abc"))
    first, again, other = (simulate.counts(n, 0, 1, [-1, 1], seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first.sum(axis=1).equals(n)
    assert simulate.scores(n, 0, 1, seed=1).index.value_counts().to_dict() == {"a": 30, "c": 12}


def test_a_score_on_a_cut_goes_in_the_upper_bin():
    counts = simulate.bin_scores(pd.Series([1535, 1536, 1772, 1653], index=list("zzaz")), CUTS)
    assert counts.T.to_dict("list") == {"z": [1, 1, 1, 0], "a": [0, 0, 0, 1]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.scores(2.5, 0, 1), "whole numbers"),
        (lambda: simulate.scores(5, 0, 1, skewness=1, shape=stats.t(5)), "only one"),
        (lambda: simulate.scores(5, 0, 1, shape=stats.cauchy()), "finite SD"),
        (lambda: simulate.scores(pd.Series([1, 2]), pd.Series([0, 0], [1, 0]), 1), "indexes"),
        (lambda: simulate.counts(5, 0, 1, CUTS, shape=stats.binom(9, 0.5)), "continuous"),
        (lambda: simulate.counts(5, 0, 1, CUTS, shape=stats.t), "frozen"),
        (lambda: simulate.groups(5, seed=-1), "seed is -1"),
        (lambda: simulate.groups(5, icc=1), "below 1"),
        (lambda: simulate.bin_scores(pd.Series([1, np.nan]), CUTS), "missing"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(binhetop.ArgumentError, match=message):
        call()
