"""What a column's header says about it. The words are English, and no one agency's."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

PROFICIENT = 5

_MEETS = r"(?:met|meets?|meeting|proficien\w+|mastery|satisfactory)"
# Names of levels, lowest to highest. Longer phrases come first, as they hold shorter ones.
_LEVEL_NAMES = [
    (0, r"(?:far|well|significantly|substantially) below(?: basic| proficien\w+)?"),
    (1, rf"(?:did |does |do )?(?:not|non) (?:yet )?(?:{_MEETS}|pass\w*|on track|achieved)"),
    (1, rf"below(?: basic| {_MEETS})?|minimal\w*(?: {_MEETS})?|needs? support|not yet"),
    (2, rf"partial\w*(?: {_MEETS})?|approaching basic|needs improvement"),
    (4, rf"(?:appro(?:ach|gl)\w*|near(?:ly|ing)?)(?: {_MEETS})?"),
    (8, r"advanced plus"),
    (7, r"highly proficient|above(?: proficien\w+)?"),
    (1, r"unsat\w*|novice|begin\w*|warning|fail\w*|limited|inadequate|emerging|low|lowest"),
    (2, r"apprentice|developing|marginal"),
    (3, r"basic|intermediate|(?:middle|medium|mid)(?! school)"),
    (PROFICIENT, r"met|meets?(?:gl)?|meeting|proficient|prof|at proficiency|satisfactory"),
    (PROFICIENT, r"on track|pass(?:ed|ing)?"),
    (6, r"mast(?:er|rgl)\w*|accelerated|accomplished"),
    (7, r"exceed\w*|advanced|adv|distinguished|exemplary|commended|high(?:est)?(?! school)"),
]
_LEVEL_NAME = re.compile("|".join(rf"\b({pattern})\b" for _, pattern in _LEVEL_NAMES))
_ROMAN = {numeral: value for value, numeral in enumerate(["i", "ii", "iii", "iv", "v", "vi"], 1)}
_LEVEL_NUMBER = re.compile(
    r"\b(?:levels?|lvl?|lev|l|bin|pl|band|tier|nivel|niveau) (\d\d?|i{1,3}|iv|vi?)\b|^(\d\d?)$"
)
_SEVERAL_LEVELS = re.compile(
    r"\b(?:levels?|lvl?|lev|l) \d (?:[+&/] |or |and |to )?(?:(?:level|lvl?|lev|l) )?\d\b"
)
# A plus sign means "and above" unless a second level follows it.
_AND_ABOVE = re.compile(
    r"(?:\b(?:at )?or|\band|&) (?:above|higher|better|up|more)\b|\+(?! \w)|\+ (?=count|perc|pct)"
)
_AND_BELOW = re.compile(r"\b(?:at )?(?:or|and) (?:below|lower|less)\b")
_FILLER = {"expectations", "expectation", "standard", "standards", "level", "grade", "at", "the"}

_PERCENT = re.compile(r"%|\b(?:percent\w*|pct|perc|per cent|pc|shares?|proportion|prop|rate)\b")
_COUNT = re.compile(r"#|\b(?:counts?|number|num|no|n|cnt|freq\w*|students)\b")
_TOTAL = re.compile(
    r"\b(?:tested|valid|scored|included|takers|taken|participants|totals?|students|pupils|n|count"
    r"|number|num|enrol\w*|docs|size|denominator|all levels|overall)\b|#"
)
_UNTESTED = re.compile(
    r"\b(?:(?:not|no|non) (?:test\w*|scores?|scored|assessed|particip\w+)|untested|absent|exempt\w*"
    r"|incomplete|unscored|invalid|missing|opt\w*|refus\w+)\b"
)
_OTHER_COUNTS = re.compile(
    r"\b(?:male|female|white|black|hispanic|asian|multiracial|native|disab\w+|disadvantaged"
    r"|schools|districts|teachers|items)\b"
)
SUBJECT = r"ela|math\w*|reading|writing|science|english(?: language arts)?|social studies"
_MEAN = re.compile(r"\b(?:mean|average|avg|median|scaled? score)\b")
_NOT_A_SCORE = re.compile(
    r"\b(?:size|age|rank\w*|growth|sgp|income|ratio|change|se|sd|error|dev\w*)\b"
)
_PLACE = r"(?:district|dist|school|sch|campus|county|region|building|site|lea|entity|system|org\w*)"
_TEST = r"(?:grade|subject|year|test|assessment|exam|content|course|administration|section)"
_ID = re.compile(
    rf"\b(?:id|code|name|key)\b|^(?:tested |academic )?(?:(?:{_PLACE}|{_TEST}|group) ?)+"
    r"(?:number|num|no|nbr|#|level|area|tested)?$"
)


def words(text: str) -> str:
    """Lower-case words with single spaces: 'pct_Lvl3&4' gives 'pct lvl 3 & 4'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[%#+&/]", text.casefold()))


def squeezed(text: str) -> str:
    """Equal for spellings of a name that differ in case, spacing or punctuation."""
    return words(text).replace(" ", "")


def find_legend(titles: Sequence[str]) -> dict[str, str]:
    """Abbreviations that the text around a table explains, as in 'AB = Approaching Basic'."""
    pairs = re.findall(
        r"\b([A-Z]{1,4}) ?[=:] ?([A-Z][a-z]+(?: [A-Z]?[a-z]+){0,4})", "; ".join(titles)
    )
    return {short.casefold(): words(long) for short, long in pairs}


@dataclass(frozen=True)
class Level:
    """What a header says about the score level in its column."""

    number: int | None = None
    rank: int | None = None
    """Where its name falls among the usual names of levels."""
    combined: bool = False
    """Two or more levels in one column."""
    and_above: bool = False
    and_below: bool = False

    def __bool__(self) -> bool:
        return self.number is not None or self.rank is not None or self.combined


def level_in(part: str) -> tuple[Level, str]:
    """The level that some words name, and the words that are left."""
    rest, above = _AND_ABOVE.subn(" ", part)
    rest, below = _AND_BELOW.subn(" ", rest)
    rest = " ".join(rest.split())
    numbers = [match[1] or match[2] for match in _LEVEL_NUMBER.finditer(rest)]
    ranks = {_LEVEL_NAMES[(match.lastindex or 1) - 1][0] for match in _LEVEL_NAME.finditer(rest)}
    joined = re.search(r"[+&/]|\b(?:or|and)\b", rest)
    combined = bool(
        _SEVERAL_LEVELS.search(rest) or (joined and len(ranks) > 1) or re.search(r"\w \+ \w", rest)
    )
    number = (_ROMAN.get(numbers[0]) or int(numbers[0])) if numbers else None
    level = Level(number, max(ranks, default=None), combined, bool(above), bool(below))
    return level, _LEVEL_NAME.sub(" ", _LEVEL_NUMBER.sub(" ", rest))


@dataclass(frozen=True, eq=False)
class Header:
    position: int
    name: str
    """As short as it can be and still differ from every other column's."""
    parts: tuple[str, ...]
    """From each header row, top to bottom."""
    legend: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _pieces(self) -> list[str]:
        """The parts as words, the most specific first."""
        pieces = [words(piece) for part in self.parts for piece in part.split("|")]
        return [self.legend.get(piece, piece) for piece in reversed(pieces)] or [""]

    @cached_property
    def own_words(self) -> str:
        """Without headings that span it, unless it would say nothing by itself."""
        return " ".join(self._pieces[1::-1]) if _is_bare(self._pieces[0]) else self._pieces[0]

    @cached_property
    def level(self) -> Level:
        if self.is_mean or _UNTESTED.search(self.own_words):
            return Level()
        # "Count" takes its level from the heading above it; "Number tested" does not.
        for piece in self._pieces[: 2 if _is_bare(self._pieces[0]) else 1]:
            if level := level_in(piece)[0]:
                return level
        return Level()

    @cached_property
    def family(self) -> frozenset[str]:
        """The words that this column shares with the other bins of its test."""
        rest = " ".join(level_in(piece)[1] for piece in self._pieces)
        return frozenset(rest.split()) - _FILLER - set("+&/")

    @cached_property
    def is_percent(self) -> bool:
        telling = (p for p in self._pieces if _PERCENT.search(p) or _COUNT.search(p))
        return bool(_PERCENT.search(next(telling, "")))

    @cached_property
    def is_mean(self) -> bool:
        return bool(_MEAN.search(self.own_words))

    @cached_property
    def is_mean_score(self) -> bool:
        return self.is_mean and not _NOT_A_SCORE.search(self.own_words)

    @cached_property
    def is_id(self) -> bool:
        return bool(_ID.search(self._pieces[0])) and not self.is_mean

    @cached_property
    def is_total(self) -> bool:
        other = self.level or self.is_percent or self.is_id or self.is_mean or self.is_no_bin
        return bool(_TOTAL.search(self.own_words)) and not other

    @cached_property
    def is_no_bin(self) -> bool:
        """Counts of something other than the students with a score."""
        text = self.own_words
        return not self.level and bool(_UNTESTED.search(text) or _OTHER_COUNTS.search(text))

    @cached_property
    def subject(self) -> str:
        """The first letter of a subject that it names, with English and reading as one."""
        named = re.search(rf"\b(?:{SUBJECT})\b", " ".join(self._pieces))
        return named[0][0].replace("r", "e") if named else ""

    @cached_property
    def may_count_untested(self) -> bool:
        return bool(re.search(r"\b(?:enrol|regist|eligib|expected|records)", self.own_words))

    @cached_property
    def names_a_test(self) -> bool:
        return self.is_id and bool(re.search(rf"\b{_TEST}\b", self._pieces[0]))

    def spellings(self) -> set[str]:
        """Its own part after any of the headings above it, squeezed."""
        pieces = [squeezed(piece) for part in self.parts for piece in part.split("|")][-6:]
        found = set(pieces[-1:])
        for piece in reversed(pieces[:-1]):
            found |= {piece + spelling for spelling in found}
        return found | {squeezed(self.name), squeezed("".join(self.parts[-1:]))}


def _is_bare(text: str) -> bool:
    """Whether the words give only a unit, such as 'count' or '% of students'."""
    rest = _COUNT.sub("", _PERCENT.sub("", text))
    return not set(rest.split()) - {"of", "in", "value"}


def _spread_headings(rows: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Each column's parts, with a heading carried right over the columns that it spans."""
    parts: list[tuple[str, ...]] = []
    above: list[str] = [""] * len(rows)
    for cells in zip(*rows, strict=True):
        filled = [depth for depth, cell in enumerate(cells) if cell]
        first = filled[0] if filled else 0
        above = [*above[:first], *cells[first:]]
        parts.append(tuple(dict.fromkeys(filter(None, above))))
        # Only a cell with another below it is a heading.
        above = above[: filled[-1] if filled else 0] + [""] * len(rows)
    return parts


def make_headers(rows: Sequence[Sequence[str]], legend: Mapping[str, str]) -> list[Header]:
    parts = _spread_headings(rows)
    # Each column's possible names, shortest first.
    offers = [
        [" | ".join(way) for way in (own[-1:], own[-2:], own[:1] + own[1:][-1:], own)]
        for own in parts
    ]
    claims = Counter(key for names in offers for key in set(map(squeezed, names)))

    def name(position: int) -> str:
        vague = len(parts[position]) > 1 and _is_bare(words(parts[position][-1]))
        free = (each for each in offers[position][vague:] if each and claims[squeezed(each)] == 1)
        return next(free, f"{offers[position][-1]} (column {position})".strip())

    return [Header(position, name(position), own, legend) for position, own in enumerate(parts)]
