"""Seeded property tests of the parsing of numbers and headers."""

import math
import random
import string

import numpy as np
import pytest

from binhetop._reading.cells import Column, Kind, kind_of, match_key, number_of, text_of
from binhetop._reading.headers import make_headers, squeezed

SEEDS = pytest.mark.parametrize("seed", range(5))


def header(*parts):
    return make_headers([[part] for part in parts], {})[0]


@SEEDS
def test_any_spelling_of_a_number_reads_back(seed):
    rng = random.Random(seed)
    for _ in range(2000):
        places = rng.choice([0, 0, 1, 2, 3])
        value = round(rng.choice([1, -1]) * 10 ** rng.uniform(-1, 8), places)
        decimal = rng.choice(".,")
        group = rng.choice(["", {".": ",", ",": "."}[decimal], " ", "\u00a0", "\u202f", "'"])
        text = f"{value:,.{places}f}".translate({ord(","): group, ord("."): decimal})
        text = rng.choice(["{}", "  {}", "{}\t", "{}%", "{} %", '="{}"', "\u00a0{} "]).format(text)
        assert number_of(text, decimal) == value, text
        assert kind_of(text) == Kind.NUMBER


@SEEDS
def test_a_bound_or_range_is_never_a_number(seed):
    rng = random.Random(seed)
    forms = ["<{}", "< {}", "<={}", "≤{}", " ≥ {}", "> {}.0%", "N<{}", "{}-99", "{} to 99", "GE{}"]
    for _ in range(500):
        text = rng.choice(forms).format(rng.randrange(99))
        assert math.isnan(number_of(text, rng.choice(".,"))), text
        assert kind_of(text) == Kind.MARK, text


@SEEDS
def test_random_text_is_a_number_only_if_python_agrees(seed):
    rng = random.Random(seed)
    texts = ["".join(rng.choices("0123456789.-+e*<_ a", k=rng.randint(1, 5))) for _ in range(9000)]
    one_by_one = [number_of(text, ".") for text in texts]
    for text, value in zip(texts, one_by_one, strict=True):
        assert math.isnan(value) or value == float(text.replace(" ", "")), text
    # A column with this many distinct cells takes the fast way, which must agree.
    np.testing.assert_allclose(Column.of(np.array(texts, object)).numbers("."), one_by_one, 1e-14)


@pytest.mark.parametrize(
    "text",
    ["", "*", "s", "- -", "NR", "12*", "1,23", "12²", "1_000", "inf", "nan", "0x10", "1 2", "."],
)
def test_near_numbers_are_not_numbers(text):
    assert math.isnan(number_of(text, "."))


def test_labels_and_their_matching():
    assert [text_of(cell) for cell in ('="0123"', 2063.0, " a\u00a0 b\n", "e\u0301")] == [
        "0123",
        "2063",
        "a b",
        "é",
    ]
    assert len({match_key(cell) for cell in (4, "4", "04", 4.0, " 4.0")}) == 1
    assert match_key("1" * 20) != match_key("1" * 19 + "2")
    assert match_key("4e1") != match_key(40)


def restyled(rng, text):
    joiner, style = (
        rng.choice([" ", "_", "  ", "\n", "-", "."]),
        rng.choice([str.upper, str.lower, str.title]),
    )
    return rng.choice(["", " "]) + joiner.join(map(style, text.split())) + rng.choice(["", " "])


@SEEDS
def test_a_headers_meaning_survives_any_styling(seed):
    rng = random.Random(seed)
    names = ["Did Not Meet", "Partially Met", "Approaching", "Met Expectations", "Exceeded"]
    for _ in range(200):
        unit, number = rng.choice(["Number", "Count", "Percent", "Pct"]), rng.randint(1, 5)
        form = rng.choice([f"{unit} {{}}", f"{{}} {unit}"])
        numbered = header(restyled(rng, form.format(f"Level {number}")))
        assert (numbered.level.number, numbered.is_percent) == (number, unit[0] == "P")
        named = [header(restyled(rng, form.format(name))) for name in names]
        ranks = [each.level.rank for each in named]
        assert ranks == sorted(set(ranks))
        assert len({each.family for each in named}) == 1
        assert header(restyled(rng, form.format(f"Level {number} or above"))).level.and_above
        assert squeezed(restyled(rng, form.format(names[0]))) == squeezed(form.format(names[0]))


@pytest.mark.parametrize(
    "text",
    [
        "Level 3+4",
        "Level 3&4Met or Exceeded",
        "L3-L4_PCT",
        "Levels 3 and 4",
        "Met/Exceeded",
        "M+E #",
    ],
)
def test_sums_of_levels(text):
    assert header(text).level.combined


@SEEDS
def test_every_column_gets_a_name_of_its_own(seed):
    rng = random.Random(seed)
    for _ in range(200):
        cells = ["", "", "%", "N", "a", "A", "Math", rng.choice(string.printable)]
        rows = [
            [text_of(cell) for cell in rng.choices(cells, k=8)] for _ in range(rng.randint(1, 4))
        ]
        names = [each.name for each in make_headers(rows, {})]
        assert len(set(names)) == 8
        assert all(names)
