"""Matches names in a file, in English or Japanese, to the names that a model expects."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pysnowcrab.io.labels import (
    Cell,
    as_text,
    fold,
    is_age_heading,
    is_year_heading,
    split_brackets,
)


def _meanings(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, listed in words.items() for word in listed.split()}


_SEXES = _meanings(
    male="male males 雄 オス おす ♂ 雄ガニ オスガニ",
    female="female females 雌 メス めす ♀ 雌ガニ メスガニ",
)
_STAGES = _meanings(
    immature="immature 未成熟 未熟 未成体",
    mature="mature 成熟 成体",
    soft="soft softshell mizugani ミズガニ みずがに 水ガニ 水がに",
    hard="hard hardshell katagani カタガニ かたがに 硬ガニ 堅ガニ",
    akako="akako アカコ あかこ 赤子",
    kuroko="kuroko クロコ くろこ 黒子",
)
_SEX_OF_STAGE = {"soft": "male", "hard": "male", "akako": "female", "kuroko": "female"}
_FLAGS = _meanings(mature="1 true t yes y ○ 〇 有", immature="0 false f no n × 無")
_UNDETERMINED = {"unknown", "undetermined", "unsexed", "u", "?", "不明"}
_HEADINGS = _meanings(
    sex="sex 性 性別 雌雄",
    mature="mature maturity 成熟 成熟度 成熟状態",
    instar="instar 齢 齢期 脱皮齢 脱皮齢期",
    stage="stage shell 銘柄 成熟段階",
)
_WORD = re.compile(
    "(" + "|".join(sorted([*_SEXES, *_STAGES], key=len, reverse=True)) + ")"
    r"|(?:instar|第)?([0-9]{1,2})(?![0-9])(?:齢期?|令期?|歳)?"
)
# Other spellings of the units that end the package's own column names.
_UNITS = {
    "mm": "ミリ",
    "cm": "センチ",
    "m": "メートル",
    "km": "",
    "m2": "平方メートル",
    "km2": "平方キロ",
    "g": "グラム",
    "kg": "キログラム",
    "tonnes": "t トン",
    "thousands": "千尾",
    "fraction": "割合",
}


class CrabSeries(NamedTuple):
    """The parts of a name such as ``male_12_soft``; those that it leaves out are empty."""

    sex: str
    instar: str
    stage: str

    @property
    def name(self) -> str:
        """The name in the package's spelling."""
        return "_".join(filter(None, self))

    def fits(self, full: "CrabSeries") -> bool:
        """Say whether every part that is given agrees with `full`."""
        return all(mine in ("", theirs) for mine, theirs in zip(self, full, strict=True))


def crab_series(parts: Iterable[str]) -> CrabSeries | None:
    """Return the sex, instar and stage that the parts of a name spell, in any order, or None."""
    sexes, instars, stages = set(), set(), set()
    for part in map(fold, parts):
        if _WORD.sub("", part):
            return None
        for word, instar in _WORD.findall(part):
            if instar:
                instars.add(str(int(instar)))
            elif word in _SEXES:
                sexes.add(_SEXES[word])
            else:
                stages.add(_STAGES[word])
    sexes |= {_SEX_OF_STAGE[stage] for stage in stages if stage in _SEX_OF_STAGE}
    if not (sexes or stages) or max(map(len, (sexes, instars, stages))) > 1:
        return None
    return CrabSeries(*("".join(found) for found in (sexes, instars, stages)))


def crab_heading(cell: Cell) -> str | None:
    """Return "sex", "mature", "instar" or "stage" for a heading that means it."""
    return _HEADINGS.get(fold(split_brackets(as_text(cell))[0]))


def parse_sex(cell: Cell) -> str | None:
    """Return "male" or "female", or None. Codes such as 1 and 2 differ between surveys."""
    word = fold(as_text(cell))
    return _SEXES.get(word) or {"m": "male", "f": "female"}.get(word)


def parse_flag(cell: Cell) -> float | None:
    """Return 1.0 for yes or mature, 0.0 for no or immature, or None."""
    word = re.sub(r"(?<=[01])[.,]0+$", "", as_text(cell).lower())
    meaning = _FLAGS.get(word) or _STAGES.get(fold(word))
    return {"mature": 1.0, "immature": 0.0}.get(meaning or "")


def is_undetermined(cell: Cell) -> bool:
    """Say whether a cell says that sex or maturity could not be told."""
    return as_text(cell).lower() in _UNDETERMINED


class Names:
    """The expected names, found whatever their case, width, spacing or language."""

    def __init__(self, known: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.known = list(dict.fromkeys(known))
        self._exact = {fold(name): name for name in self.known}
        self._aliases = {fold(other): name for other, name in (aliases or {}).items()}
        self._crabs = {name: found for name in self.known if (found := crab_series([name]))}

    def rank(self, text: str) -> int:
        """Return 0 for a name as it is expected, and 1 for one that needs translating."""
        return int(fold(text) not in self._exact)

    def find(self, *parts: str) -> str | None:
        """Return the expected name that a heading, given in one or several cells, stands for."""
        text = "_".join(parts)
        name = self._spelled(text) or self._crab(parts)
        if name:
            return name
        bare, unit = split_brackets(text)
        name = self._spelled(bare) or self._crab([bare])
        if name is None:
            stems = {fold(each.rpartition("_")[0]): each for each in self.known if _unit_of(each)}
            name = stems.get(fold(bare)) if unit else None
        # A width headed "(cm)" must not pass for the column that is kept in mm.
        ours = _unit_of(name or "")
        return name if not ours or fold(unit) in (ours, *_UNITS[ours].split()) else None

    def _spelled(self, text: str) -> str | None:
        folded = fold(text)
        if folded in self._exact or folded in self._aliases:
            return self._exact.get(folded) or self._aliases[folded]
        if is_year_heading(text) or is_age_heading(text):
            return self._exact.get("year" if is_year_heading(text) else "age")
        return self._exact.get(crab_heading(text) or "?")

    def _crab(self, parts: Iterable[str]) -> str | None:
        given = crab_series(parts)
        if given is None:
            return None
        if name := self._spelled(given.name):
            return name
        fitting = [name for name, full in self._crabs.items() if given.fits(full)]
        return fitting[0] if len(fitting) == 1 else None


def _unit_of(name: str) -> str | None:
    """Return the unit in which one of the package's column names ends, if any."""
    ending = name.rpartition("_")[2]
    return ending if "_" in name and ending in _UNITS else None
