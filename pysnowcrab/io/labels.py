"""What a single cell says: a year, an age, a total, a remark or a missing value."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

# Text as typed, or a number that a workbook or a DataFrame stored as one.
Cell: TypeAlias = str | float

FIRST_YEAR, LAST_YEAR = 1800, 2299

# Not NFKC, which would turn the footnote mark of 5.3① or 12² into a further digit.
_NARROW: dict[int, int | None] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u3000\u00a0\u2009\u202f"), ord(" ")),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), None),
    0x2212: ord("-"),
}
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "欠測", "欠損"}
_MISSING |= {*"-‐‑–—―ーｰ─.…", "--", "---", "..", "..."}

# The year before each era's first, and the highest count in use (plans ran on past Heisei 31).
_ERAS = {
    **dict.fromkeys(("明治", "明"), (1867, 45)),
    **dict.fromkeys(("大正", "大"), (1911, 15)),
    **dict.fromkeys(("昭和", "昭", "s"), (1925, 64)),
    **dict.fromkeys(("平成", "平", "h"), (1988, 45)),
    **dict.fromkeys(("令和", "令", "r"), (2018, 99)),
}
_YEAR = re.compile(
    rf"(?:(?:x|fy|西暦)?([12],?[0-9]{{3}})(?:\.0+)?(?:/([0-9]{{2}}|[0-9]{{4}}))?"
    rf"|({'|'.join(_ERAS)})\.?([0-9]{{1,2}}|元))(?:年度?|년)?(?:漁期年?)?"
)
_AGE = re.compile(
    r"(?:age[_.]?|年齢|x)?(≥|≧|>=)?([0-9]{1,3})(?:\.0+)?(\+)?(?:[歳才]魚?|[齢岁龄세])?"
    r"(\+|以上|이상|[~〜≦≤]|_?plus|\+gp)?"
)
_PROVISIONAL = re.compile(r"(?:速報|暫定|概数)値?$|provisional$|prelim(?:inary|\.)?$")
_BRACKETS = re.compile(r"[(\[【〔]([^()\[\]【】〔〕]*)[)\]】〕]")
_FOOTNOTE_MARK = re.compile(r"^[*※†‡]+|[*※†‡]+[0-9]?$|[¹²³⁴-⁹①-⑳]+\)?$")
_TOTAL = re.compile(
    r"(?:雌雄|雄|雌|年)?(?:総合|総|合|小|累)?計|[合总]计|합계|総数|(?:grand|sub)?totals?|sum"
)
_TOTAL_HINT = re.compile("[計総计계]|total|sum", re.IGNORECASE)
_REMARK_START = re.compile(
    r"[*※†‡#]|[(\[]?(?:注記?|備考|出典|出所|資料|単位|暫定値?|(?:foot)?notes?|sources?|units?)"
    r"(?: ?[0-9]* ?[:)\]]|[0-9]*\.|は|$|(?<=[^ -~])[0-9]* )",
    re.IGNORECASE,
)
_YEAR_WORDS = re.compile(
    r"(?:fishing|fiscal|survey|calendar)?(?:years?|yr)|season|"
    r"(?:調査|漁獲|漁期|操業|暦)?年[度次]?|漁期|西暦年?|和暦年?|年份|[연년]도"
)
_AGE_WORDS = re.compile(r"ages?|age(?:class|group)|年[齢令龄]|歳|연령")
_UNIT = re.compile(
    r"(?:[千万億]|百万|1,?000 ?)?(?:尾|匹|個体|トン|t|tonnes|k?g|k?m[2²]|[cm]m|%)(?:/.{1,8})?|"
    r"thousands|millions|months|1?/(?:年|year|yr)"
)


def tidy(text: str) -> str:
    """Return text without stray spaces, and with full-width letters and digits made narrow."""
    return (
        text.strip()
        if text.isascii()
        else unicodedata.normalize("NFC", text.translate(_NARROW)).strip()
    )


def as_text(cell: Cell) -> str:
    """Return a cell as it shows: the number 12.0 is ``12``."""
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Return the form in which names are compared: without case, width, spaces or punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    # Digits stay apart, or n_1_2 would be n_12.
    plain = re.sub(r"(?<=[0-9])[\s_.\-]+(?=[0-9])", "\0", plain)
    return re.sub(r"[\s_.\-・()\[\]【】〔〕^]", "", plain)


def split_brackets(text: str) -> tuple[str, str]:
    """Return what stands outside and inside brackets: a name and its unit, usually."""
    return _BRACKETS.sub("", text).strip(), " ".join(_BRACKETS.findall(text)).strip()


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is blank or marks a missing value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_total(cell: Cell) -> bool:
    """Say whether a label stands for the sum of other rows or columns."""
    if not isinstance(cell, str) or not _TOTAL_HINT.search(cell):
        return False
    return bool(_TOTAL.fullmatch(fold(split_brackets(cell)[0])))


def starts_remark(cell: Cell) -> bool:
    """Say whether text opens as footnotes and unit lines do."""
    return isinstance(cell, str) and bool(_REMARK_START.match(cell))


def is_remark(cell: Cell) -> bool:
    """Say whether text reads as a footnote rather than as a name."""
    if not isinstance(cell, str):
        return False
    return (
        starts_remark(cell)
        or cell.endswith(("。", "."))
        or bool(re.fullmatch(r"[-=_~`─]{3,}", cell))
        or cell.count(" ") >= 3
        or (len(cell) >= 12 and bool(re.search("[ぁ-ん]", cell)))
    )


def is_remark_heading(cell: Cell) -> bool:
    """Say whether a heading is that of a column of comments or units."""
    words = r"備考|注記?|摘要|単位|出典|コメント|notes?|remarks?|comments?|units?"
    return bool(re.fullmatch(words, fold(as_text(cell))))


def is_unit(cell: Cell) -> bool:
    """Say whether a cell holds only a unit, such as 千尾 or kg/網."""
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell))


def stated_unit(cell: Cell) -> str | None:
    """Return the unit of a cell such as 千尾, 漁獲量(トン) or 単位: 千尾, or None."""
    text = as_text(cell)
    parts = (text, *_BRACKETS.findall(text))
    bare = (re.sub(r"(?i)^.*(?:単位|units?)[ :は]*|。$", "", part).strip() for part in parts)
    return next(filter(is_unit, bare), None)


def _label(cell: Cell) -> tuple[str, str]:
    """Return a short label without spaces or footnote marks, and what it had in brackets."""
    text = as_text(cell)
    if len(text) > 40:
        return "", ""
    if re.fullmatch(r"[0-9](\.[0-9]+)?[eE]\+0?[0-3]", text):
        text = as_text(float(text))
    outside, inside = split_brackets("".join(text.lower().split()))
    return _FOOTNOTE_MARK.sub("", outside), inside


@lru_cache(maxsize=4096)
def parse_year(cell: Cell) -> int | None:
    """Return the year that a cell names, or None. A season such as 1996/97 is its first year."""
    label, aside = _label(cell)
    label = (
        _PROVISIONAL.sub("", label)
        .replace("㍻", "平成")
        .replace("㍼", "昭和")
        .replace("㋿", "令和")
    )
    found = _YEAR.fullmatch(label)
    if not found:
        # A year may have two names, as H31/R1 has.
        names = re.split("[/・]", label)
        years = set(map(parse_year, names)) if len(names) == 2 else set()
        return years.pop() if len(years) == 1 else None
    western, following, era, count = found.groups()
    if western:
        year = int(western.replace(",", ""))
        if following and not str(year + 1).endswith(following):
            return None
    else:
        start, length = _ERAS[era]
        year = start + (1 if count == "元" else int(count))
        if not start < year <= start + length:
            return None
    if aside and parse_year(aside) not in (None, year):
        return None
    return year if FIRST_YEAR <= year <= LAST_YEAR else None


def is_qualified_year(cell: Cell) -> bool:
    """Say whether a label says more than its year, as 2023(暫定) and 1996/97 do."""
    if not isinstance(cell, str) or parse_year(cell) is None:
        return False
    label, aside = _label(cell)
    is_marked = _FOOTNOTE_MARK.search(cell) or _PROVISIONAL.search(label)
    return bool(is_marked or re.search("/[0-9]+$", label) or (aside and not parse_year(aside)))


def abridged_years(cells: Iterable[Cell]) -> dict[int, int]:
    """Return, by position, the years that only count on from the one before: H8, 9, 10."""
    years: dict[int, int] = {}
    year = count = None
    for at, cell in enumerate(cells):
        label = _label(cell)[0]
        short = re.fullmatch(r"'?([0-9]{1,2}|元)(?:年度?)?", label)
        if full := parse_year(cell):
            digits = re.search("[0-9]+$", re.split("[/・年]", label)[0])
            # Of two names, such as H31/R1, the count goes on from the new era's.
            is_first = re.search("[/・](?:r|令和?|h|平成?)", label)
            year, count = full, 1 if is_first or not digits else int(digits[0]) % 100
        elif short and year and count is not None:
            number = 1 if short[1] == "元" else int(short[1])
            opens_era = number == 1 and any(year == start for start, _ in _ERAS.values())
            if opens_era or number == (count + 1) % 100:
                year, count = year + 1, number
                years[at] = year
            else:
                year = None
        else:
            year = None
    return years


@lru_cache(maxsize=4096)
def _age(cell: Cell) -> tuple[int | None, bool]:
    label, aside = _label(cell)
    # R turns the heading 6+ into X6. when it reads a file.
    label = re.sub(r"^(x[0-9]+)\.$", r"\1+", label.replace("当歳", "0歳"))
    found = _AGE.fullmatch(label)
    if not found:
        return None, False
    return int(found[2]), bool(found[1] or found[3] or found[4] or aside in ("+", "以上"))


def parse_age(cell: Cell) -> int | None:
    """Return the age that a cell names, or None."""
    return _age(cell)[0]


def is_plus_group(cell: Cell) -> bool:
    """Say whether an age is marked as including all older ones."""
    return _age(cell)[1]


def plus_age_in(name: str) -> int | None:
    """Return the plus age in a name such as ``3+``, ``survey_3+`` or 3歳以上CPUE."""
    if is_plus_group(name):
        return parse_age(name)
    found = re.search(r"(?<![0-9.])([0-9]{1,2})(?:[歳才]魚?以上|[歳才]?\+(?! ?[^\W_歳才]))", name)
    return int(found[1]) if found else None


def _heads(words: re.Pattern[str], cell: Cell) -> bool:
    # The corner of a matrix may name both of its sides: 年齢＼年.
    sides = re.split(r"[\\/¥]", split_brackets(as_text(cell))[0])
    return (
        len(sides) <= 2 and not is_unit(cell) and any(words.fullmatch(fold(side)) for side in sides)
    )


def is_year_heading(cell: Cell) -> bool:
    """Say whether a heading announces years."""
    return _heads(_YEAR_WORDS, cell)


def is_age_heading(cell: Cell) -> bool:
    """Say whether a heading announces ages."""
    return _heads(_AGE_WORDS, cell)
