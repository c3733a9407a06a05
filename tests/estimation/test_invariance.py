"""Changes to the input that must change the answer only as they should."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import CUTS, draw_table, quiet_fit

LOCATIONS = ["mean", "mean_ci_lower", "mean_ci_upper"]
SPREADS = ["mean_se", "sd", "sd_se", "sd_ci_lower", "sd_ci_upper"]
UNITLESS = ["n", "chisq", "df", "p", "min_exp"]

pytestmark = [
    pytest.mark.parametrize("estimator", ["ml", "eb"]),
    pytest.mark.parametrize("scope", ["sample", "population"]),
]


@pytest.fixture(params=range(3))
def counts(request):
    drawn, _, _ = draw_table(request.param, median_size=15)
    awkward = [[9, 0, 0, 0], [0, 0, 0, 4], [0, 7, 0, 0], [5, 0, 5, 0], [0] * 4, [np.nan, 1, 2, 3]]
    return np.vstack([drawn, awkward])


@pytest.mark.parametrize(("shift", "factor"), [(1e9, 1), (-1e-6, 1), (0, 1e-6), (0, 1e9), (-9, 3)])
def test_shifting_and_scaling_the_cuts(counts, scope, estimator, shift, factor):
    base = quiet_fit(counts, CUTS, scope=scope, estimator=estimator)
    moved = quiet_fit(counts, shift + factor * np.array(CUTS), scope=scope, estimator=estimator)
    assert_allclose(
        (moved.table[LOCATIONS] - shift) / factor, base.table[LOCATIONS], atol=1e-6, rtol=0
    )
    assert_allclose(moved.table[SPREADS] / factor, base.table[SPREADS], rtol=1e-9)
    assert_allclose(moved.table[UNITLESS], base.table[UNITLESS], rtol=1e-9)
    assert moved.table["status"].equals(base.table["status"])
    assert moved.icc == pytest.approx(base.icc, rel=1e-9)


@pytest.mark.parametrize("known", [True, False])
def test_mirroring_the_bins(counts, scope, estimator, known):
    cuts, mirrored_cuts = (CUTS, -np.array(CUTS)[::-1]) if known else (None, None)
    base = quiet_fit(counts, cuts, scope=scope, estimator=estimator)
    mirror = quiet_fit(counts[:, ::-1], mirrored_cuts, scope=scope, estimator=estimator)
    assert_allclose(-mirror.table["mean"], base.table["mean"], atol=1e-7)
    assert_allclose(-mirror.table["mean_ci_upper"], base.table["mean_ci_lower"], atol=1e-7)
    assert_allclose(mirror.table[SPREADS + UNITLESS], base.table[SPREADS + UNITLESS], rtol=1e-6)
    assert_allclose(-mirror.cuts[::-1], base.cuts, atol=1e-9)


@pytest.mark.parametrize("cuts", [CUTS, None])
def test_reordering_the_rows(counts, scope, estimator, cuts):
    order = np.random.default_rng(0).permutation(len(counts))
    base = quiet_fit(counts, cuts, scope=scope, estimator=estimator).table
    shuffled = quiet_fit(counts[order], cuts, scope=scope, estimator=estimator).table
    numbers = LOCATIONS + SPREADS + UNITLESS
    assert_allclose(shuffled[numbers], base[numbers].iloc[order], rtol=1e-9, atol=1e-11)
    assert shuffled["status"].tolist() == base["status"].iloc[order].tolist()
