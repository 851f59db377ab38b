"""Messages and identifiers in English or Japanese.

The catalogue is the TOML files in ``ja/`` and each model's ``ja.toml``, merged. One may hold::

    [messages]
    "{count} pairs were fitted." = "{count} 組のデータに当てはめました。"

    [terms]
    spawning_biomass = { en = "Spawning biomass", ja = "親魚量" }

    [units]
    male_8_immature = "thousands"
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from pysnowcrab.core.errors import require_choice
from pysnowcrab.core.messages import Message

Language = Literal["en", "ja"]

_SUBSCRIPTED = re.compile(r"(\w+)\[(.+)\]")
_F_AT_AGE = re.compile(r"fishing_mortality\[(\d+)\]")
CATCH_AT_AGE = re.compile(r"catch_(\d+)")
# A year, but not as a part of 年級群 (year class), 年間 (for so many years) and the like.
_YEAR = re.compile(r"\{(\w+)\} ?年(?![漁級間分度])")
_YEARS = re.compile(r"(?:19|2[01])\d\d(?:\D+\d{4})*")
# The templates whose interval is that of the stock's draws.
_OF_THE_DRAWS = re.compile(
    r"\{percent:\.4g\}% interval$|90% interval: |SBmin is that of |.*, with 90% intervals$"
)


@dataclass(frozen=True)
class Wording:
    """The Japanese that depends on the stock.

    Attributes
    ----------
    fishing_years
        Whether a year is a 年漁期.
    interval
        What the interval of the stock's draws is called.
    names
        Words for series, by their names.
    """

    fishing_years: bool = False
    interval: str = "区間"
    names: Mapping[str, str] = field(default_factory=dict)

    def template(self, message: Message) -> str:
        """Return the Japanese template of a message."""
        found: str = catalogue("messages").get(message.template, message.template)
        if _OF_THE_DRAWS.match(message.template):
            found = re.sub("% ?区間", f"%{self.interval}", found)
        if not self.fishing_years:
            return found
        if message.template == "Year":
            return "漁期年"
        return _YEAR.sub(
            lambda year: year[0] + "漁期" * bool(_YEARS.fullmatch(str(message.values[year[1]]))),
            found,
        )


_WORDING: ContextVar[Wording | None] = ContextVar("wording", default=None)


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Use one stock's Japanese in all that is translated or drawn inside the block."""
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


def require_language(lang: object) -> None:
    """Raise an InputError unless `lang` is one of the languages."""
    require_choice("lang", lang, get_args(Language))


@cache
def catalogue(section: Literal["messages", "terms", "units"]) -> dict[str, Any]:
    """Return one section of all the catalogue's files."""
    merged: dict[str, Any] = {}
    for file in catalogue_files():
        merged |= tomllib.loads(file.read_text(encoding="utf-8")).get(section, {})
    return merged


def catalogue_files() -> list[Path]:
    """Return the shared files, and then the models' own."""
    package = Path(__file__).parents[1]
    return [*sorted(package.glob("report/ja/*.toml")), *sorted(package.glob("models/*/ja.toml"))]


def translate(text: str, lang: Language) -> str:
    """Put a `Message` into the language. Any other text is the user's, and stays as it is.

    Values that are messages, or identifiers that `label` knows, are translated with it.
    """
    require_language(lang)
    if lang == "en" or not isinstance(text, Message):
        return str(text)
    values = {
        name: label(value, lang) if isinstance(value, str) else value
        for name, value in text.values.items()
    }
    return (_WORDING.get() or Wording()).template(text).format(**values)


def label(name: object, lang: Language) -> str:
    """Return the words for an identifier or a column name, or else the name itself.

    A subscripted name, such as ``observation_sd[male_8_immature]``, is labelled part by part.
    """
    require_language(lang)
    if isinstance(name, Message):
        return translate(name, lang)
    text, terms = str(name), catalogue("terms")
    if lang == "ja" and (wording := _WORDING.get()):
        if text in wording.names:
            return translate(wording.names[text], lang)
        if text == "year":
            return translate(Message("Year"), lang)
    if text in terms:
        return terms[text][lang]
    if parts := CATCH_AT_AGE.fullmatch(text):
        return translate(Message("Catch at age {age}", age=parts[1]), lang)
    if parts := _F_AT_AGE.fullmatch(text):
        return translate(Message("F at age {age}", age=parts[1]), lang)
    if (parts := _SUBSCRIPTED.fullmatch(text)) and parts[1] in terms:
        inside = ", ".join(label(part.strip(), lang) for part in parts[2].split(","))
        return f"{terms[parts[1]][lang]} [{inside}]"
    return text
