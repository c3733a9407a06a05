import pickle

import pandas as pd

import binhetop
from tests.support import CUTS, ORDINARY, quiet_fit


def test_the_summary_is_short_and_states_the_fit():
    fit = binhetop.fit([*ORDINARY, [3, 2, 0, 0], [0] * 4], CUTS, scope="population", level=0.9)
    summary = " ".join(fit.summary().split())
    for phrase in (
        "maximum likelihood: 7 groups, 308 students, 4 bins",
        "5 ok, 1 borrowed_sd",
        "1 empty",
        "90% intervals",
        "1536, 1653, 1772 (given)",
        f"ICC {fit.icc:.3f}",
    ):
        assert phrase in summary
    assert repr(fit) == fit.summary()
    assert len(fit.summary().splitlines()) <= 12


def test_labels_stay_text_in_html():
    hostile = "<img src=x onerror=alert(1)>"
    counts = pd.DataFrame([[1000, 1, 1, 1], *ORDINARY], index=[hostile, *"abcde"])
    counts.index.name = "<script>"
    with_many = binhetop.fit_many({hostile: counts[1:]}, CUTS, scope="sample")
    for html in (quiet_fit(counts, CUTS)._repr_html_(), with_many._repr_html_()):
        assert "<img" not in html
        assert "<script" not in html
        assert "&lt;img src=x" in html


def test_html_shows_only_the_first_rows():
    html = quiet_fit(ORDINARY * 100, CUTS)._repr_html_()
    assert "The first 10 of 500 rows" in html
    assert len(html) < 10_000


def test_a_fit_survives_pickling():
    fit = quiet_fit([*ORDINARY, [1000, 1, 1, 1]], estimator="eb")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.table.equals(fit.table)
    assert copy.summary() == fit.summary()
