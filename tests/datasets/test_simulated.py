import numpy as np
import pytest
from numpy.testing import assert_allclose

from binhetop.datasets import simulated_texas


@pytest.mark.parametrize("seed", [2018, 1])
def test_it_has_the_papers_published_figures(seed):
    data = simulated_texas(seed)
    scores, n = data.scores, data.table["n"]
    assert data.counts.sum().tolist() == [92_627, 130_187, 97_065, 67_753]
    assert (len(n), n.min(), n.max()) == (1151, 5, 13_181)
    assert [scores.mean(), scores.std()] == pytest.approx([1640, 139], abs=0.01)
    assert scores.skew() == pytest.approx(0.76, abs=0.001)
    assert (scores.nunique(), scores.min(), scores.max()) == (39, 1062, 2143)


def test_the_table_describes_the_students():
    data = simulated_texas()
    for district, row in data.table.iloc[::100].iterrows():
        scores = data.scores[district].to_numpy()
        counts = np.histogram(scores, [0, *data.cuts, 9999])[0]
        assert data.counts.loc[district].tolist() == counts.tolist()
        assert_allclose([row["true_mean"], row["true_sd"]], [scores.mean(), scores.std()])


def test_it_is_seeded_and_labelled_as_simulated():
    data = simulated_texas()
    assert data.table.equals(simulated_texas().table)
    assert not data.table.equals(simulated_texas(1).table)
    assert data.simulated
    assert repr(data).startswith("Simulated")
    assert data.table["name"].str.fullmatch(r"Simulated district \d{4}").all()
