"""Puts English text that is already finished, such as an error's, into Japanese.

The files in ``ja/terminal/`` hold single sentences and phrases without their full stop::

    "there is no sheet {0}" = "シート {0} がありません"

Text is matched against them, and against the templates of `Message`. What stands in a gap is
carried over, so no number or name can change, and what matches nothing stays in English.
"""

import re
import string
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from pysnowcrab.report.language import catalogue

_QUOTED = r"""(?<!\w)(?:'.*?'|".*?")(?!\w)"""
_SENTENCE_END = r"(?<=[.?]) +"
_PROSE = re.compile(r"(?<!\S)[a-z]+ [a-z]+ [a-z]+(?!\S)")
_NUMBER_OR_QUOTED = re.compile(rf"[A-Z]*[-+]?\d[\d,.e+-]*|{_QUOTED}")
# Beyond these, trying every way to part a text would take too long.
_LONGEST, _MOST_PIECES = 2000, 8


class _Version(NamedTuple):
    """A translation, and how many letters of the English its templates account for."""

    letters: int
    text: str


@dataclass(frozen=True)
class _Template:
    literals: tuple[str, ...]
    gaps: tuple[str, ...]
    japanese: str

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile("(.+?)".join(map(re.escape, self.literals)))

    @cached_property
    def longest(self) -> str:
        return max(self.literals, key=len)

    @cached_property
    def words(self) -> int:
        return len(re.findall("[A-Za-z]+", " ".join(self.literals)))

    def applied(self, text: str) -> _Version | None:
        found = all(words in text for words in self.literals) and self._pattern.fullmatch(text)
        if not (found and all(map(self._may_fill_a_gap, found.groups()))):
            return None
        inner = {gap: _phrase(each) for gap, each in zip(self.gaps, found.groups(), strict=True)}
        # A few words are easily met inside some other sentence.
        if self.words < 4 and any(_PROSE.search(_unquoted(each.text)) for each in inner.values()):
            return None
        parts = string.Formatter().parse(self.japanese)
        return _Version(
            sum(map(len, self.literals)) + sum(each.letters for each in inner.values()),
            "".join(words + (inner[gap].text if gap else "") for words, gap, _, _ in parts),
        )

    def _may_fill_a_gap(self, text: str) -> bool:
        if self.words < 2:
            return bool(_NUMBER_OR_QUOTED.fullmatch(text))
        bare = _unquoted(text)
        closed = all(bare.count(left) == bare.count(right) for left, right in ("()", "[]", "{}"))
        return closed and not re.search(r"[.?] +[A-Z]", bare)


@cache
def terminal_catalogue() -> dict[str, str]:
    """Return the Japanese of each sentence and phrase."""
    merged: dict[str, str] = {}
    for file in sorted((Path(__file__).parent / "ja" / "terminal").glob("*.toml")):
        merged |= tomllib.loads(file.read_text(encoding="utf-8"))
    return merged


@cache
def _templates() -> list[_Template]:
    """Return the phrases, and the messages that an error may quote: sentences and titles."""
    sentences = {
        english.removesuffix("."): version.removesuffix("。")
        for english, version in catalogue("messages").items()
        if (english.endswith(".") and len(re.findall(r"[A-Za-z]+ ", english)) > 2)
        or re.fullmatch(r"[A-Z][a-z-]+( [A-Za-z-]+)+\.?", english)
    }
    templates = []
    for english, version in (sentences | terminal_catalogue()).items():
        literals, gaps = [""], list[str]()
        for words, gap, _, _ in string.Formatter().parse(english):
            literals[-1] += words
            if gap is not None:
                literals, gaps = [*literals, ""], [*gaps, gap]
        if len(set(gaps)) == len(gaps):
            templates.append(_Template(tuple(literals), tuple(gaps), version))
    return templates


def japanese(text: str) -> str:
    """Translate what can be matched, line by line, and keep the rest."""

    def line(found: re.Match[str]) -> str:
        return found[1] + (_sentences(found[2]).text if len(found[2]) <= _LONGEST else found[2])

    return re.sub(r"(?m)^( *(?:- )?)(.+)$", line, text)


def sentences_of(text: str) -> list[str]:
    """Part text at its full stops, but not inside quotes."""
    return _pieces(text, _SENTENCE_END)


def _unquoted(text: str) -> str:
    return re.sub(_QUOTED, "''", text)


def _pieces(text: str, separator: str) -> list[str]:
    cuts = [found for found in re.finditer(f"{_QUOTED}|({separator})", text) if found[1]]
    starts, ends = [0, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), len(text)]
    return [text[start:end] for start, end in zip(starts, ends, strict=True)]


def _best(versions: list[_Version]) -> _Version:
    """Return the one that accounts for most; of equals, the first."""
    return max(versions, key=lambda version: version.letters)


@lru_cache(maxsize=1024)
def _sentences(text: str) -> _Version:
    """Translate a line. A message of up to three sentences may match as one."""
    pieces = sentences_of(text)
    best = [_Version(0, "")]
    for end in range(1, len(pieces) + 1):
        versions = []
        for start in range(end - 1, max(end - 4, -1), -1):
            run = " ".join(pieces[start:end])
            bare = run.removesuffix(".")
            letters, said = _phrase(bare) if start == end - 1 else _whole(bare)
            if bare != run:
                said += "." if said[-1:].isascii() and not letters else "。"
            before = best[start].text
            space = " " * (bool(before) and not before.endswith(("。", "？")))
            versions.append(_Version(best[start].letters + letters, before + space + said))
        best.append(_best(versions))
    return best[-1] if best[-1].letters else _Version(0, text)


@lru_cache(maxsize=4096)
def _phrase(text: str) -> _Version:
    """Translate a part of a sentence: whole, or as a place and its problem, or as a list."""
    versions = [_Version(0, text)]
    for separator in (": ", "; ", ", "):
        pieces = _pieces(text, separator)
        if len(pieces) > 1:
            ways = [pieces]
            if separator == ": " and len(pieces) <= _MOST_PIECES:
                cuts = range(1, len(pieces))
                ways += [[": ".join(pieces[:at]), ": ".join(pieces[at:])] for at in cuts]
            for way in ways:
                letters, texts = zip(*map(_phrase, way), strict=True)
                versions.append(_Version(sum(letters), separator.join(texts)))
            break
    # A comma more often lies inside a gap, as in "has no row for 1991, 1992", than a colon does.
    versions.insert(1 if separator == ", " else len(versions), _whole(text))
    return _best(versions)


def _whole(text: str) -> _Version:
    # A single word may be the name of a setting, a column or a file.
    fitting = [each for each in _templates() if each.longest in text] if " " in text else []
    return _best([_Version(0, text), *filter(None, (each.applied(text) for each in fitting))])
