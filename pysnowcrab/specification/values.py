"""The kinds of value that the sections of an assessment file are made of."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.files import existing_file
from pysnowcrab.io.source import TableFile

Positive = Annotated[float, Field(gt=0)]

Count = Annotated[int, Field(ge=1)]

Beta = Annotated[float, Field(ge=0, le=10)]


class Section(BaseModel):
    """A table of the file. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def locate(table: TableFile, folder: Path) -> TableFile:
    """Find a table's file from the assessment file's folder. Windows separators do anywhere."""
    if any(letter < " " for letter in str(table.path)):
        raise InputError(
            f"in double quotes, a backslash changes the letter after it: {table.path!r}. Write a "
            "Windows path with / or in single quotes."
        )
    path = Path(str(table.path).replace("\\", "/")).expanduser()
    return replace(table, path=existing_file(folder / path, "table"))


def _path_or_options(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


def _located(table: TableFile, info: ValidationInfo) -> TableFile:
    assert info.context is not None
    found = locate(table, info.context["folder"])
    info.context["tables"].append(found)
    return found


File = Annotated[TableFile, BeforeValidator(_path_or_options), AfterValidator(_located)]
