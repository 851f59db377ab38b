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
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from pysnowcrab.core.errors import require_choice
from pysnowcrab.core.messages import Message

Language = Literal["en", "ja"]

_SUBSCRIPTED = re.compile(r"(\w+)\[(.+)\]")
_F_AT_AGE = re.compile(r"fishing_mortality\[(\d+)\]")
CATCH_AT_AGE = re.compile(r"catch_(\d+)")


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
    return catalogue("messages").get(text.template, text.template).format(**values)


def label(name: object, lang: Language) -> str:
    """Return the words for an identifier or a column name, or else the name itself.

    A subscripted name, such as ``observation_sd[male_8_immature]``, is labelled part by part.
    """
    require_language(lang)
    if isinstance(name, Message):
        return translate(name, lang)
    text, terms = str(name), catalogue("terms")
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
