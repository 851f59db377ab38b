"""Matches the names in a file to the names that a model expects."""

from collections.abc import Iterable, Mapping

from pysnowcrab.io.labels import fold, is_age_heading, is_year_heading, split_brackets
from pysnowcrab.io.vocabulary import crab_heading, crab_series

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
            stems = {fold(each.rpartition("_")[0]): each for each in self.known if unit_of(each)}
            name = stems.get(fold(bare)) if unit else None
        # A width headed "(cm)" must not pass for the column that is kept in mm.
        ours = unit_of(name or "")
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


def unit_of(name: str) -> str | None:
    """Return the unit in which one of the package's column names ends, if any."""
    ending = name.rpartition("_")[2]
    return ending if "_" in name and ending in _UNITS else None
