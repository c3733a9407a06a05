"""What the posterior estimator must achieve where the truth is known."""

import pandas as pd
import pytest

import binhetop
from benchmarks import cases

pytestmark = pytest.mark.filterwarnings("ignore::binhetop.BinhetopWarning")


@pytest.mark.parametrize(("with_mean", "most_rmse"), [(False, 0.075), (True, 0.062)])
def test_the_twelve_texas_tests(data, with_mean, most_rmse):
    scores = pd.DataFrame(
        case.score(
            estimator="posterior", pooled_mean=case.facts["pooled_mean"] if with_mean else None
        )
        for case in cases.agency_cases(data / "truth")
        if case.name.startswith("texas")
    )
    assert len(scores) == 12
    assert scores["rmse"].mean() <= most_rmse
    assert 0.92 <= scores["coverage"].mean() <= 0.97
    assert scores["coverage"].min() >= 0.85


def test_given_the_pooled_facts_it_is_no_worse_than_eb_on_any_table(data):
    for case in cases.agency_cases(data / "truth"):
        eb, posterior = case.score(estimator="eb"), case.score(estimator="posterior", **case.facts)
        for measure in ("rmse", "sd_rmse") if "sd" in case.truth else ("rmse",):
            assert posterior[measure] <= 1.02 * eb[measure], (case.name, measure)


def test_every_colorado_school_with_a_visible_cell_gets_an_estimate(data):
    case, n = cases.hidden_cells_case(data / "truth")
    visible, hidden = case.counts.notna().any(axis=1), case.counts.isna().any(axis=1)
    table = binhetop.fit(
        case.counts, case.cuts, n=n, scope="population", estimator="posterior"
    ).table
    assert table["mean"].notna().equals(visible)
    assert (table["status"] == "partly_hidden").equals(visible & hidden)
    for rows in (visible, visible & hidden):
        assert case.score(rows, n=n, estimator="posterior")["coverage"] >= 0.90


@pytest.mark.parametrize("scope", ["population", "sample"])
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_it_loses_little_to_eb_on_normal_scores_and_covers(scope, seed):
    case = cases.simulated_case(75, scope, seed)
    eb, posterior = case.score(estimator="eb"), case.score(estimator="posterior")
    assert posterior["rmse"] <= 1.05 * eb["rmse"]
    assert 0.93 <= posterior["coverage"] <= 0.99
    assert 0.93 <= posterior["sd_coverage"] <= 0.995


def test_on_real_students_the_facts_beat_eb_and_published_means_sharpen_the_sds():
    for case, scores in cases.student_cases():
        eb, posterior = case.score(estimator="eb"), case.score(estimator="posterior", **case.facts)
        assert posterior["rmse"] < 0.85 * eb["rmse"], case.name
        assert posterior["sd_rmse"] < eb["sd_rmse"], case.name
        with_means = case.score(estimator="posterior", group_means=case.truth["mean"], **case.facts)
        assert with_means["sd_rmse"] < posterior["sd_rmse"], case.name
        assert with_means["rmse"] < 1e-4
        with_histogram = case.score(estimator="posterior", histogram=scores.value_counts())
        assert with_histogram["rmse"] < 0.85 * eb["rmse"], case.name
