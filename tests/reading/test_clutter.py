"""Small made-up files with columns and rows that could be mistaken for others."""

import pytest

import binhetop
from tests.reading.support import cells_of, read

LEVELS = "Below Basic,Basic,Proficient,Advanced"
TWO = [[28, 20, 45, 22], [20, 45, 42, 14]]


def read_lines(text, **options):
    """A slash divides the lines."""
    return read(text.replace(" / ", "\n").replace("LEVELS", LEVELS) + "\n", **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("School,Total,LEVELS,No Test / A,116,28,20,45,22,1 / B,123,20,45,42,14,2", TWO),
        ("School,Enrolled,LEVELS / A,160,58,20,45,*", [[58, 20, 45, None]]),
        ("School,N,LEVELS / A,130,28,20,45,22 / B,99,20,45,9,*", [TWO[0], [20, 45, 9, None]]),
        ("School,N,LEVELS / 1,2,3,4,5,6 / A,115,28,20,45,22 / B,121,20,45,42,14", TWO),
        ("School,N,LEVELS / (1),(2),(3),(4),(5),(6) / A,115,28,20,45,22", TWO[:1]),
        ("School,N,LEVELS / ,-,-,-,-,- / A,115,28,20,45,22", TWO[:1]),
        ("School,Tested,Level,,, / ,,1,2,3,4 / A,115,28,20,45,22 / B,121,20,45,42,14", TWO),
        (
            "School,Basic,Proficient,Sign,Advanced / A,9,20,<,5 / B,8,9,,7",
            [[9, 20, None], [8, 9, 7]],
        ),
        (
            "School,Total,Pass,Pass Proficient,Pass Advanced,Fail / A,30,21,15,6,9 / B,20,8,7,1,12",
            [[9, 15, 6], [12, 7, 1]],
        ),
        (
            ",School,Level,Students,Flag / 0,A,Basic,20,N / 1,A,Proficient,45,N"
            " / 2,A,Advanced,*,Y / 3,B,Basic,10,N / 4,B,Proficient,25,N / 5,B,Advanced,11,N",
            [[20, 45, None], [10, 25, 11]],
        ),
        (
            "School,Tested,CountMet,PctLevel1,PctLevel2,PctLevel3,PctLevel4"
            " / A,20,6,10,20,30,40 / B,40,30,50,25,15,10",
            [[8, 6, 4, 2], [4, 6, 10, 20]],
        ),
    ],
)
def test_clutter_is_seen_through(text, expected):
    assert cells_of(read_lines(text)) == expected


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("School,Not Met,Nearly Met,Met,Surpassed", "whether 'Surpassed' is one of the bins"),
        ("School,Basic,Proficient,Goal,Advanced", "whether 'Goal' is one of the bins"),
        ("School,Not Proficient,Level 3,Level 4,Level 5", "whether 'Not Proficient' is one"),
        ("School,Level 1,Level 2,Level 3,Level 4/5", "whether 'Level 4/5' is one"),
    ],
)
def test_a_level_with_an_unusual_name_is_not_dropped(text, question):
    text += " / A,28,20,45,22 / B,20,45,42,14"
    with pytest.raises(binhetop.AmbiguousFileError, match=question) as asked:
        read_lines(text)
    assert cells_of(read_lines(text, **asked.value.choices[0])) == TWO


def test_an_unknown_column_that_completes_the_total_is_not_ranked_by_name():
    text = "School,Total,LEVELS,Other / A,116,28,20,45,22,1 / B,123,20,45,42,14,2"
    with pytest.raises(binhetop.AmbiguousFileError) as asked:
        read_lines(text)
    assert cells_of(read_lines(text, **asked.value.choices[-1])) == TWO


def test_percents_with_a_hidden_cell_in_every_row():
    with pytest.raises(binhetop.AmbiguousFileError, match="values='percents'"):
        read_lines("School,Tested,LEVELS / A,200,<5,30,35,33 / B,120,25,35,38,<5")


@pytest.mark.parametrize(
    "column", ["Number of Teachers", "Students with Disabilities", "ELA Tested"]
)
def test_other_counts_are_not_the_total(column):
    text = f"School,{column},Math % Basic,Math % Proficient,Math % Advanced / A,20,25,50,25"
    assert read_lines(text).n.isna().all()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("School,Enrollment,% Basic,% Proficient,% Advanced / A,600,20,50,30", "includes untested"),
        ("School,Stat,LEVELS / A,N,5,10,20,15 / A,%,10,20,40,30", "pass where={'Stat': 'N'}"),
        (
            "School,Student Group ID,LEVELS / A,1,9,8,7,9 / A,3,4,5,6,2",
            "pass by=['Student Group ID']",
        ),
        ("School,LEVELS / Grade 3 / A,9,8,7,9 / Grade 4 / B,4,5,6,2", "pass by=['Section']"),
        (
            "School,LEVELS" + "".join(f" / S{k},{9 * k},87,67,22" for k in range(12)),
            "cumulative=True",
        ),
    ],
)
def test_doubts_are_warned_of(text, warning):
    assert warning in read_lines(text)._warnings[0]


def test_stacked_tables_are_told_apart_by_their_titles():
    text = "Grade 3 / School,LEVELS / A,28,20,45,22 / Grade 4 / School,LEVELS / A,20,45,42,14"
    table = read_lines(text, by="Section")
    assert table.counts.index.tolist() == [("Grade 3", "A"), ("Grade 4", "A")]
    assert cells_of(table) == TWO
