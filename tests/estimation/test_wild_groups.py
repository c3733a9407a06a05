import pandas as pd
import pytest

import binhetop
from tests.support import CUTS, bins_of, draw_table


def table_with(groups, **rows):
    ordinary = pd.DataFrame(draw_table(3, groups)[0]).rename(index=str)
    return pd.concat([ordinary, pd.DataFrame(rows.values(), index=list(rows))])


@pytest.mark.parametrize("scope", ["sample", "population"])
@pytest.mark.parametrize(
    ("groups", "rows", "effect"),
    [
        (20, {"odd": [1, 500, 1, 0], "small": [3, 2, 0, 0]}, "borrowed SD by -"),
        (20, {"odd": [50, 1, 1, 50], "small": [3, 2, 0, 0]}, r"borrowed SD by \+"),
        (1000, {"odd": [1000, 1, 1, 1]}, "pooled scale behind the ICC"),
        (1000, {"odd": [5000, 1, 0, 0]}, "pooled scale behind the ICC"),
        (1000, {"odd": [10, 1, 0, 1], "low": [6, 0, 0, 0]}, "which is wild, to row 'low'"),
        (1000, {"odd": [1, 0, 1, 10], "high": [0, 0, 0, 6]}, "which is wild, to row 'high'"),
    ],
)
def test_a_wild_row_that_drags_others_is_named(scope, groups, rows, effect):
    with pytest.warns(binhetop.WildGroupWarning, match=f"'odd'.*{effect}") as caught:
        fit = binhetop.fit(table_with(groups, **rows), CUTS, scope=scope)
    assert fit.wild["odd"]
    assert str(caught[0].message) in fit.notes
    assert caught[0].filename == __file__


def test_with_estimated_cuts_the_warning_says_that_every_estimate_moves():
    with pytest.warns(binhetop.WildGroupWarning, match="'odd'.*every estimate"):
        binhetop.fit(table_with(200, odd=[1000, 1, 1, 1]), scope="sample")


def test_a_harmless_wild_row_is_only_noted():
    fit = binhetop.fit(table_with(1000, odd=[10, 1, 0, 1]), CUTS, scope="sample")
    assert fit.wild[fit.wild].index.tolist() == ["odd"]
    assert "'odd'" in fit.notes[0]


def test_the_worst_of_many_wild_rows_is_named_first(texas):
    counts = bins_of(texas).copy()
    for number in range(6):
        counts.loc[f"small{number}"] = [10, 1, 0, 1]
    counts.loc["large"] = [1000, 1, 1, 1]
    with pytest.warns(binhetop.WildGroupWarning, match="of rows 'large', "):
        binhetop.fit(counts, CUTS, scope="population")


@pytest.mark.parametrize(
    ("rows", "wild"),
    [
        ([[1, 500, 1, 0], [8, 13, 13, 6]], [0]),
        ([[1000, 1, 1, 1], [10, 1, 0, 1], [8, 13, 13, 6], [0, 5, 5, 0]], [0, 1]),
        ([[1000, 1, 1, 1], [0, 5, 5, 0]], [0]),
    ],
)
def test_the_right_rows_are_blamed_in_a_tiny_table(rows, wild):
    with pytest.warns(binhetop.WildGroupWarning, match="borrowed SD|pooled scale"):
        fit = binhetop.fit(rows, CUTS, scope="sample")
    assert fit.wild[fit.wild].index.tolist() == wild
