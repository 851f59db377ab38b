"""Words for what is wrong in an assessment file, with all problems in one list."""

import dataclasses
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from pysnowcrab.assessment.age_file import StateFile
from pysnowcrab.assessment.sections import Prepared, Recruitment, StockFile
from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.io.limits import require_projection_within

_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
_MISSING = ("missing", "missing_argument")


def refuse(name: str, problems: Sequence[str]) -> None:
    """Raise one InputError that lists the problems, if there are any."""
    if len(problems) == 1:
        raise InputError(f"{name}: {problems[0]}")
    if problems:
        raise InputError("\n  - ".join([f"{name} has {len(problems)} problems:", *problems]))


def schema_problems(error: ValidationError, kind: type, given: Mapping[str, Any]) -> list[str]:
    """Describe pydantic's findings by the file's own keys, one line for each key."""
    lines: dict[str, list[str]] = {}
    for found in error.errors():
        keys = _keys_in_file(found["loc"], given, keep_last=found["type"] in _MISSING)
        if found["type"] in _UNKNOWN_KEY:
            text = f"this key is not known. {suggest(keys[-1], _known_keys(kind, keys[:-1]))}"
        elif found["type"] in _MISSING:
            text = "this key is missing. Add it."
        elif found["type"] == "literal_error":
            allowed = found["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            text = f"{found['input']!r} is not known. {suggest(found['input'], allowed)}"
        elif found["type"] == "value_error":
            text = str(found["ctx"]["error"]).removeprefix("table: ")
        else:
            wanted = found["msg"].split(", unable")[0].replace("Input", "it")
            text = f"{wanted.replace('valid tuple', 'list')}; got {found['input']!r}."
        lines.setdefault(".".join(map(str, keys)), []).append(text)
    # A value that fits no member of a union fails once for each; a list of names says the most.
    chosen = {
        at: next((t for t in ts if t[0].isupper() or "known" in t), ts[0])
        for at, ts in lines.items()
    }
    deepest = [at for at in chosen if not any(other.startswith(f"{at}.") for other in chosen)]
    return [f"{at}: {chosen[at]}" if at else chosen[at] for at in deepest]


def _keys_in_file(location: Sequence[Any], given: Any, keep_last: bool) -> list[Any]:
    """Drop the names of union members that pydantic puts among the keys."""
    keys = []
    for position, key in enumerate(location):
        in_list = isinstance(given, list) and isinstance(key, int) and key < len(given)
        if in_list or (isinstance(given, Mapping) and key in given):
            keys.append(key)
            given = given[key]
        elif keep_last and position == len(location) - 1:
            keys.append(key)
    return keys


def _fields(annotation: Any) -> dict[str, Any]:
    """Return the keys of a section, looking through unions, lists and mappings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {name: field.annotation for name, field in annotation.model_fields.items()}
    if dataclasses.is_dataclass(annotation):
        return {field.name: field.type for field in dataclasses.fields(annotation)}
    return {k: v for inner in typing.get_args(annotation) for k, v in _fields(inner).items()}


def _known_keys(kind: Any, keys: Sequence[Any]) -> list[str]:
    for key in keys:
        # A list position, or a name of the user's choosing, leaves the section as it is.
        kind = _fields(kind).get(key, kind)
    return list(_fields(kind))


def contradictions(file: StockFile) -> Iterator[str]:
    """Find options that contradict each other."""
    sections: dict[str, Recruitment] = {"stock_recruit": file.stock_recruit}
    sections |= {
        f"alternative_stock_recruit.{n}": s for n, s in file.alternative_stock_recruit.items()
    }
    for at, section in sections.items():
        if section.bayesian:
            for name, clashes in {
                "adopted": section.adopted is not None,
                "per_draw": section.per_draw,
                "loss": section.loss != "l2",
                "curve": section.curve == "proportional",
                "autocorrelation": section.autocorrelation == "two-step",
            }.items():
                if clashes:
                    yield f"{at}.{name}: this does not go with bayesian = true. Remove one."
        elif section.priors is not None:
            yield f"{at}.priors: these need bayesian = true."
        if section.adopted is not None and section.per_draw:
            yield f"{at}.per_draw: an adopted curve is not refitted. Remove one."
    if isinstance(file, StateFile) and not (file.stock_recruit.adopted or file.data.history):
        yield "stock_recruit.adopted: give a and b, as there is no history to fit them to."
    if (advised := file.projection.advised_beta) not in file.projection.beta:
        yield f"projection.advised_beta: {advised} is not in projection.beta. Choose one that is."
    if file.reference_points.recovery_ban and file.reference_points.adopted:
        yield "reference_points.recovery_ban: the adopted points have their own ban. Remove one."


def data_problems(file: StockFile, prepared: Prepared) -> Iterator[str]:
    """Find settings whose years, ages or fisheries are not those of the data."""
    first, last, plan = prepared.years[0], prepared.years[-1], file.projection
    start = last + 2 if plan.first_rule_year is None else plan.first_rule_year
    if start <= last:
        yield f"projection.first_rule_year: {start} must be after the last assessed year, {last}."
    if last + plan.years < start + plan.horizon:
        yield (
            f"projection.years: the performance table runs to {start + plan.horizon}, which "
            f"needs {start + plan.horizon - last} years. Raise years, or lower horizon."
        )
    for year in plan.fixed_catch or ():
        if not last < year <= last + plan.years:
            yield f"projection.fixed_catch: {year} is not among {last + 1} to {last + plan.years}."
    try:
        paths = plan.simulations or 10_000
        require_projection_within(draws=paths, years=plan.years, scenarios=len(plan.beta) + 1)
    except InputError as error:
        yield f"projection: {error}"

    sections = {
        "stock_recruit": file.stock_recruit,
        "fishing": file.fishing,
        "biology": getattr(file, "biology", None),
        "projection.noise": plan.noise,
        "reference_points.noise": file.reference_points.noise,
    }
    classes = {str(each) for each in prepared.classes}
    for at, section in sections.items():
        for name, value in vars(section).items() if section else ():
            if name.endswith("years") and isinstance(value, tuple):
                if outside := [year for year in value if not first <= year <= last]:
                    yield f"{at}.{name}: {outside[0]} is not among the years {first} to {last}."
            elif isinstance(value, Mapping) and (unknown := set(map(str, value)) - classes):
                key = min(unknown)
                yield f"{at}.{name}: the stock has no {key!r}. {suggest(key, prepared.classes)}"
