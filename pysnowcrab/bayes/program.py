"""The Stan programs that ship with the package, as self-contained source text."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the programs inside the package; a checkout holds them beside it.
STAN_FOLDER = _PACKAGE / "stan" if (_PACKAGE / "stan").is_dir() else _PACKAGE.parent / "stan"

_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+(\S+)[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Program:
    """A Stan program with its includes written out, so that its text identifies it."""

    name: str
    source: str


def read_stan(relative_path: str) -> str:
    """Read a file under stan/, with each ``#include`` replaced by the file that it names."""
    text = (STAN_FOLDER / relative_path).read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: read_stan(match[1]), text)


def parameter_types(program: Program) -> dict[str, str]:
    """Return the type of each parameter, or of its elements, in the order of declaration."""
    source = re.sub(r"//[^\n]*|/\*.*?\*/", " ", program.source, flags=re.DOTALL)
    block = re.search(r"(?:\A|\})\s*parameters\s*\{(.*?;)\s*\}", source, flags=re.DOTALL)
    types: dict[str, str] = {}
    for declaration in block[1].split(";")[:-1] if block else ():
        # Sizes and bounds go, from the inside out, which leaves the type and the names.
        while (shorter := re.sub(r"\[[^][]*\]|<.*>", " ", declaration, flags=re.S)) != declaration:
            declaration = shorter
        kind, *names = (word for word in re.findall(r"\w+", declaration) if word != "array")
        types |= dict.fromkeys(names, kind)
    return types


@cache
def bundled(name: str) -> Program:
    """Return the program in stan/NAME.stan."""
    return Program(name, read_stan(f"{name}.stan"))
