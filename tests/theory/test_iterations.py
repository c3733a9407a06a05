import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import binhetop
from binhetop import theory
from tests.support import CUTS, ORDINARY, draw_table, probabilities, quiet_fit


def test_one_step_is_the_papers_update():
    shares = np.array(ORDINARY[0]) / 40
    z = (np.array([-np.inf, *CUTS, np.inf]) - 1600) / 90
    bins = stats.truncnorm(z[:-1], z[1:], 1600, 90)
    mean = shares @ bins.mean()
    sd = np.sqrt(shares @ (bins.var() + (bins.mean() - mean) ** 2))
    trace = theory.paper_iteration(ORDINARY[0], CUTS, start=(1600, 90))
    assert_allclose(trace[["mean", "sd"]].iloc[:2], [[1600, 90], [mean, sd]])


@pytest.mark.parametrize("iteration", [theory.paper_iteration, theory.newton_iteration])
@pytest.mark.parametrize("start", [None, (1300, 20), (2500, 900)])
def test_both_iterations_climb_to_the_maximum(iteration, start):
    trace = iteration(ORDINARY[0], CUTS, start=start, tolerance=1e-9)
    assert_allclose(trace[["mean", "sd"]].iloc[-1], [1643.077301, 125.8081046], rtol=1e-8)
    assert (trace["log_likelihood"].diff().dropna() > -1e-10).all()


def test_the_papers_iteration_stops_short_where_newton_does_not():
    assert abs(theory.paper_iteration([1000, 1, 1, 1], CUTS)["mean"].iloc[-1] + 468.79) > 50
    newton = theory.newton_iteration([1000, 1, 1, 1], CUTS)
    assert newton["mean"].iloc[-1] == pytest.approx(-468.7873599)
    assert len(newton) < 10


def test_running_out_of_steps_is_warned_of():
    with pytest.warns(binhetop.ConvergenceWarning, match="after 2 steps") as caught:
        assert len(theory.paper_iteration([100, 1, 0, 1], CUTS, max_steps=2)) == 3
    assert caught[0].filename == __file__


def test_a_trace_needs_one_identified_group():
    with pytest.raises(binhetop.CountsError, match="one group"):
        theory.paper_iteration(ORDINARY, CUTS)
    with pytest.raises(binhetop.IdentificationError, match="3 or more bins"):
        theory.newton_iteration([5, 5, 0, 0], CUTS)


def test_the_papers_cuts_match_the_pooled_shares_and_are_near_the_joint_maximum():
    counts, _, _ = draw_table(0)
    pooled = counts.sum(axis=0) / counts.sum()
    trace = theory.paper_cut_iteration(counts, pooled_mean=1640, pooled_sd=139, tolerance=1e-9)
    cuts = trace.filter(like="cut").to_numpy()
    assert_allclose(cuts[0], stats.norm.ppf(pooled.cumsum()[:-1], 1640, 139))
    table = quiet_fit(counts, cuts[-1]).table
    fitted = np.average(probabilities(cuts[-1], table["mean"], table["sd"]), 0, table["n"])
    assert_allclose(fitted, pooled, atol=5e-4)
    joint = quiet_fit(counts, pooled_mean=1640, pooled_sd=139)
    assert_allclose(cuts[-1], joint.cuts, atol=139 * 1e-3)
    assert quiet_fit(counts, cuts[-1]).log_likelihood < joint.log_likelihood
