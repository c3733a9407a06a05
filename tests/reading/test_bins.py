"""Made-up tables in many agencies' styles, each of which holds the same counts."""

import numpy as np
import pytest

import binhetop
from binhetop import AmbiguousFileError, ReadError
from tests.reading.support import (
    COUNTS,
    IDS,
    MEANS,
    NAMES,
    N,
    cells_of,
    count,
    notes_of,
    percent,
    read,
    rows_of,
)

LEVELS = (1, 2, 3, 4)
MEAN = MEANS.round()
ABSENT = np.arange(len(N)) % 7


def each(form, values, names=LEVELS):
    return {form.format(name): values(level) for level, name in zip(LEVELS, names, strict=True)}


def paired(counts, percents):
    return dict(
        pair for both in zip(counts.items(), percents.items(), strict=True) for pair in both
    )


def flipped(columns):
    return dict(reversed(columns.items()))


def above(level):
    return count(*range(level, 5))


WORDS = ["Below Basic", "Basic", "Proficient", "Advanced"]
STYLES = {
    "counts beside percents, with a sum": {
        "Number Tested": N,
        **paired(each("# Level {}", count), each("% Level {}", percent)),
        "# Level 3+4": count(3, 4),
        "Mean Scale Score": MEAN,
    },
    "a sum among the bins": {
        "Total": N,
        "L1_COUNT": count(1),
        "L2_COUNT": count(2),
        "L3-L4_COUNT": count(3, 4),
        "L3_COUNT": count(3),
        "L4_COUNT": count(4),
        "MEAN_SCALE_SCORE": MEAN,
    },
    "an unmarked sum among named bins": {
        "Tested": N,
        "Below": count(1),
        "Approaches": count(2),
        "Meets": count(3),
        "Proficient": count(3, 4),
        "Exceeds": count(4),
    },
    "a sum called total proficient": {
        **each("ELA {} Proficiency", count, ["Below", "Approaching", "At", "Above"]),
        "ELA Total Proficient": count(3, 4),
        "ELA Total Tested": N,
        "ELA Proficient %": percent(3, 4),
    },
    "level 1 is the highest": {
        **each("Level {}", lambda level: count(5 - level)),
        "Percent Proficient": percent(3, 4),
        "N": N,
    },
    "names in alphabetical order": dict(sorted(each("{}", count, WORDS).items())),
    "initials and a mean": {
        "Tested": N,
        **flipped(each("countLevel{}", count, "DPME")),
        "AvgSS": MEAN,
    },
    "untested students beside the bins": {
        "Enrolled": N + ABSENT,
        "Tested": N,
        "Not Tested": ABSENT,
        **each("{}", count, WORDS),
    },
    "demographics that also sum to the total": {
        "Tested": N,
        "White": N // 2,
        "Black": N // 4,
        "Other": N - N // 2 - N // 4,
        **each("n_{}", count, ["below", "approaching", "on_track", "mastered"]),
    },
    "blocks of counts and percents": {
        "NUM_TESTED_CNT": N,
        **each("{}_CNT", count, ["BEGIN", "DEVELOPING", "PROFICIENT", "DISTINGUISHED"]),
        **each("{}_PCT", percent, ["BEGIN", "DEVELOPING", "PROFICIENT", "DISTINGUISHED"]),
    },
    "percents, highest first": {"Number Scored": N, **flipped(each("% {}", percent, WORDS))},
    "percent signs in the cells": {
        "N": N,
        **each("{}", lambda k: [f"{p}%" for p in percent(k)], WORDS),
    },
    "shares": {"N": N, **each("{}", lambda level: count(level) / N, WORDS)},
    "percents with several totals": {
        "Registered": N + 9,
        "Total Enrolled": N + ABSENT,
        "Valid Scores": N,
        "Mean Score": MEAN,
        **each("L{} Percent", percent),
    },
    "percents with a cumulative one among them": {
        "Students Tested": N + ABSENT,
        "Percentage Standard Exceeded": percent(4),
        "Percentage Standard Met": percent(3),
        "Percentage Standard Met and Above": percent(3, 4),
        "Percentage Standard Nearly Met": percent(2),
        "Percentage Standard Not Met": percent(1),
        "Students with Scores": N,
    },
    "a first bin without a number": {
        "num_tested": N,
        "pct_notprof": percent(1),
        "pct_l3": percent(2),
        "pct_l4": percent(3),
        "pct_l5": percent(4),
        "avg_score": MEAN,
    },
    "cumulative after the first": {
        "Below Basic": count(1),
        "At or above Basic": above(2),
        "At or above Proficient": above(3),
        "Advanced": count(4),
    },
    "cumulative, unlabelled": {
        "docs": N,
        "unsatisfactory": count(1),
        "approaches": above(2),
        "meets": above(3),
        "masters": above(4),
    },
    "cumulative from the total": each("Level {}+", above),
    "cumulative without the lowest": {
        "Tested": N,
        "Approaches or Above": above(2),
        "Meets or Above": above(3),
        "Masters": above(4),
    },
    "cumulative percents without the lowest": {
        "Tested": N,
        "% Level 2 and above": percent(2, 3, 4),
        "% Level 3 and above": percent(3, 4),
        "% Level 4": percent(4),
    },
    "cumulative downward": {
        "Tested": N,
        "Level 1": count(1),
        "Level 2 or below": count(1, 2),
        "Level 3 or below": count(1, 2, 3),
        "Level 4": count(4),
    },
}


def table_of(columns):
    return rows_of({"School Code": IDS, "School": NAMES, **columns})


@pytest.mark.parametrize("style", STYLES)
def test_each_style_needs_no_options_and_its_options_repeat_it(style):
    rows = table_of(STYLES[style])
    table = read(rows)
    assert cells_of(table) == COUNTS.tolist()
    assert table.n.tolist() == N.tolist()
    assert table.counts.index.names == ["School Code", "School"]
    assert not table._warnings
    assert read(rows, **table.options).counts.equals(table.counts)


def test_a_heading_over_count_and_percent_columns():
    top = ["", "", *(cell for name in WORDS for cell in (name, ""))]
    columns = [pair for level in LEVELS for pair in (("#", count(level)), ("%", percent(level)))]
    rows = [top, *rows_of([("School", NAMES), ("Tested", N), *columns])]
    assert cells_of(read(rows)) == COUNTS.tolist()
    assert cells_of(read(rows, bins=[f"{name} %" for name in WORDS])) == COUNTS.tolist()
    with pytest.raises(ReadError, match=r"'%', which could be 'Below Basic \| %' \(position 3\)"):
        read(rows, bins=["%", 5, 7, 9])


@pytest.mark.parametrize(
    ("columns", "question", "right"),
    [
        (
            {**each("Math {}", count, WORDS), **each("ELA {}", lambda k: count(k) + 1, WORDS)},
            "2 sets",
            0,
        ),
        (
            {"N": N, **each("{}", count, "WXYZ")},
            "whether 'W' is the lowest level or the highest",
            0,
        ),
        ({"N": N, **flipped(each("Level {}", count))}, "whether 'Level 1' is the lowest", 0),
        (paired(each("Level {}", count), each("Level {} %", percent)), "whether 'Level 1' is", 0),
        ({**each("{}", count, WORDS[::-1]), "Mean": MEAN}, "going by the levels' names, but", 1),
        (
            {"Tested": N, "Meets": above(3), "Approaches": above(2), "Masters": above(4)},
            "above it too",
            0,
        ),
    ],
)
def test_what_the_file_does_not_settle_is_asked_with_options_that_work(columns, question, right):
    with pytest.raises(AmbiguousFileError, match=question) as asked:
        read(table_of(columns))
    choice = asked.value.choices[right]
    assert all(f"{name}={value!r}" in str(asked.value) for name, value in choice.items())
    assert cells_of(read(table_of(columns), **choice)) == COUNTS.tolist()


def test_bins_out_of_order_are_caught_by_the_means():
    columns = {"N": N, "E": count(4), "M": count(3), "NM": count(1), "PM": count(2), "Mean": MEAN}
    with pytest.raises(AmbiguousFileError, match="not in order of level"):
        read(table_of(columns))


def test_an_order_that_is_only_assumed_is_said_to_be():
    with pytest.warns(binhetop.ReadWarning, match="'Level 1' is assumed to be the lowest"):
        binhetop.read_counts(b"school,Level 1,Level 2,Level 3\nA,1,5,9\n")
    assert "assumed" in notes_of(read(table_of(each("bin{}", count))))
    assert "assumed" in notes_of(read(table_of(each("{}", count, "WXYZ")), bins=list("WXYZ")))


def test_given_bins_win_but_contrary_evidence_is_warned_of():
    bins = [f"Level {level}" for level in LEVELS]
    table = read(table_of(STYLES["level 1 is the highest"]), bins=bins)
    assert cells_of(table) == COUNTS[:, ::-1].tolist()
    assert f"pass bins={bins[::-1]}" in table._warnings[0]
    assert table._warnings[0] in binhetop.fit(table, scope="sample").notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"bins": ["# Level 1", "# Level 2", "# Level 3", "# Level 4", "# Level 3+4"]},
            "sum of other",
        ),
        ({"bins": ["% Level 1", "% Level 2", "% Level 3"]}, "do not add up to 100"),
        ({"bins": ["# Level 1", "# Levl 2", "# Level 3"]}, "Did you mean '# Level 2'"),
        ({"bins": ["# Level 1", 3, 5]}, "names a column twice"),
        ({"bins": [1, 3, 5]}, "'School', which holds text"),
        ({"bins": [3, 5, 99]}, "from 0 to 12"),
        ({"n": "School"}, "not a column of totals"),
        ({"sheet": 0}, "no sheets"),
    ],
)
def test_options_that_do_not_fit_the_file(options, message):
    with pytest.raises(ReadError, match=message):
        read(table_of(STYLES["counts beside percents, with a sum"]), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"bins": {"a", "b", "c"}},
        {"where": "Grade=4"},
        {"values": "n"},
        {"header": 0},
        {"long": ["a"]},
    ],
)
def test_malformed_options(options):
    with pytest.raises(binhetop.ArgumentError, match=next(iter(options))):
        read(table_of(each("bin{}", count)), **options)


def long_rows(names, extra=lambda row, level: []):
    return [
        [IDS[row], NAMES[row], name, COUNTS[row, level], *extra(row, level)]
        for row in range(len(N))
        for level, name in sorted(enumerate(names), key=lambda pair: pair[1])
    ]


@pytest.mark.parametrize("options", [{}, {"bins": WORDS}, {"long": [2, 3], "ids": [0, 1], "n": 6}])
def test_a_long_table(options):
    header = ["Code", "School", "Result", "Student Count", "Result Code", "Percent", "Group Count"]
    rows = long_rows(WORDS, lambda row, level: [level + 1, percent(level + 1)[row], N[row]])
    table = read([header, *rows], **options)
    assert cells_of(table) == COUNTS.tolist()
    assert table.counts.index.tolist() == list(zip(IDS, NAMES, strict=True))
    assert "sum to 'Group Count' in all 40" in notes_of(table)


@pytest.mark.parametrize("options", [{}, {"bins": [1, 2, 3, 4]}])
def test_a_long_table_with_numbered_levels_and_an_absent_row(options):
    table = read([["id", "school", "level", "count"], *long_rows(LEVELS)[1:]], **options)
    assert cells_of(table) == [[None, *COUNTS[0, 1:]], *COUNTS[1:].tolist()]


def test_a_long_table_with_total_rows_or_one_group():
    header, totals = (
        ["id", "school", "level", "n"],
        [[*key, "Total", n] for *key, n in zip(IDS, NAMES, N, strict=True)],
    )
    assert cells_of(read([header, *long_rows(WORDS)[1:], *totals])) == COUNTS.tolist()
    assert cells_of(read([header, *long_rows(WORDS)], where={"id": 2})) == COUNTS[1:2].tolist()


def test_a_long_table_never_merges_rows():
    rows = long_rows(WORDS)
    with pytest.raises(ReadError, match="more than once: see rows 2 and 162"):
        read([["id", "school", "level", "count"], *rows, rows[0]])
