"""The headings, codes and dates of a database's export."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pysnowcrab.core.errors import InputError, one_or_several, require_choice, require_type
from pysnowcrab.io.labels import as_text, fold, is_missing
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import is_undetermined, parse_flag, parse_sex
from pysnowcrab.survey.rows import Rows, column_among, plain_label

Columns = Mapping[str, str | Sequence[str]]
Code = str | int

_YEAR = "(?:1[89]|2[012])[0-9]{2}"
_YEAR_FIRST = re.compile(rf"({_YEAR})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)|(\d\d)(\d\d))(?!\d)")
_YEAR_LAST = re.compile(rf"(\w{{1,9}})[-/. ]+(\w{{1,9}})[-/., ]+({_YEAR})(?![0-9])")


@dataclass(frozen=True)
class Export:
    """The user's headings for the package's columns, and the meanings of their codes."""

    headings: Mapping[str, Sequence[str]]
    sexes: Mapping[str, str | None]
    valid: frozenset[str] | None

    @classmethod
    def of(
        cls,
        known: Iterable[str],
        columns: Columns | None,
        valid_codes: Code | Iterable[Code] | None,
        sex_codes: Mapping[Code, str | None] | None = None,
    ) -> "Export":
        """Check the options. `known` are the columns that may be given another heading."""
        require_type("columns", columns, Mapping | None)
        require_type("sex_codes", sex_codes, Mapping | None)
        names, headings = list(known), dict[str, list[str]]()
        for given, own in (columns or {}).items():
            name = column_among(given, names)
            require_choice("columns, as {our name: your heading}", name, names)
            for heading in one_or_several(own):
                require_type(f"columns, {name}", heading, str)
                headings.setdefault(name, []).append(heading)
        folded = [each for own in headings.values() for each in set(map(fold, own))]
        if len(set(folded)) < len(folded):
            raise InputError("columns: one heading is given for two columns. Give each its own.")
        sexes = {}
        for code, meaning in (sex_codes or {}).items():
            sexes[_code(code)] = sex = parse_sex(str(meaning))
            if sex is None and meaning is not None and not is_undetermined(str(meaning)):
                raise InputError(
                    f"sex_codes: {meaning!r} is not male, female or unknown. Write the codes as "
                    '{1: "male", 2: "female", 0: "unknown"}.'
                )
        valid = None if valid_codes is None else frozenset(map(_code, one_or_several(valid_codes)))
        return cls(headings, sexes, valid)

    def require_found(self, *tables: Rows | None) -> None:
        """Raise an InputError for a heading that is in none of the tables."""
        read = [each for each in tables if each]
        for name, own in self.headings.items():
            for heading in own:
                if not any(each.renamed.get(name) == heading for each in read):
                    spare = dict.fromkeys(repr(column) for each in read for column in each.others)
                    raise InputError(
                        f"columns: no table that needs {name} has a column {heading!r}. The "
                        f"columns left over are: {', '.join(spare) or 'none'}."
                    )

    def sex(self, table: Table) -> pd.Series:
        """Return male, female or None for each row."""
        typed = table.frame["sex"]
        codes = {text: _code(text) for text in typed.dropna().unique()}
        meanings = {text: self.sexes.get(code, parse_sex(text)) for text, code in codes.items()}
        unknown = [
            text
            for text, code in codes.items()
            if not (
                meanings[text] or code in self.sexes or is_undetermined(text) or is_missing(text)
            )
        ]
        table.require(
            ~typed.isin(unknown),
            "not a sex",
            "Write male or female, M or F, 雄 or 雌; leave unknowns blank. Or say what each code "
            'means: sex_codes={1: "male", 2: "female", 0: "unknown"} (for decompose, '
            "--sex-code 1=male).",
        )
        sex = typed.map(meanings).astype(object)
        return sex.where(sex.notna(), None)

    def is_valid(self, tows: Table) -> pd.Series:
        """Say of each tow whether it counts."""
        if "valid" not in tows.frame:
            if self.valid is not None:
                raise InputError(
                    f"valid_codes is given, but {tows.name} has no column 'valid'. Name it with "
                    'columns={"valid": "HEADING"} (for decompose, --column valid=HEADING).'
                )
            return pd.Series(True, tows.frame.index)
        typed = tows.frame["valid"]
        tows.require(typed.notna(), "it is not said whether the tow is valid", "Fill it in.")
        if self.valid is not None:
            return typed.map(_code).isin(self.valid)
        flags = typed.map(parse_flag)
        tows.require(
            flags.notna(),
            "neither yes nor no",
            "Write 1 for a valid tow and 0 for a failed one, or list the codes of valid tows in "
            "valid_codes (for decompose, --valid-code).",
        )
        return flags == 1


def _code(code: Hashable) -> str:
    """Return a code in the form in which it is compared: 1, 1.0 and "01" are alike."""
    try:
        return as_text(float(plain_label(code)))
    except ValueError:
        return plain_label(code)


def read_dates(table: Table) -> pd.Series:
    """Return each row's date as year-month-day, without its time.

    Where the year comes last, the order of day and month cannot always be told. They are left as
    they stand, after a slash, so that such a date matches only one that is written the same way.
    """
    typed = table.frame["date"]
    dates = typed.map({text: _date(text) for text in typed.dropna().unique()})
    table.require(
        dates.notna(),
        "not a date with its full year",
        "Write dates like 2031-08-02, in the same way in every table.",
    )
    return dates


def _date(text: str) -> str | None:
    if found := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in found.groups() if part)
        return f"{year}-{month:02}-{day:02}" if 1 <= month <= 12 and 1 <= day <= 31 else None
    if found := _YEAR_LAST.match(text):
        return f"{found[3]}/{found[1].zfill(2)}/{found[2].zfill(2)}".lower()
    return None
