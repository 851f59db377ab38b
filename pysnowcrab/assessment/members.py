"""The members of an assessment's ensemble: read from their changes, fitted, and compared."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.models.ensemble.fit import EnsembleFit
from pysnowcrab.models.ensemble.mixing import checked_weights, ensemble
from pysnowcrab.models.registry import MODELS
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.schema import validated
from pysnowcrab.specification.sections import EnsembleSection, Fitted, Prepared, Run, StockFile
from pysnowcrab.stock.exhibits import Exhibit, FigureExhibit, TableExhibit
from pysnowcrab.stock.fit import Fit

Members = Mapping[str, tuple[StockFile, Prepared]]
# The shared keys that belong to a fit. All the others belong to the advice, which is one.
_OF_THE_FIT = {"model", "method", "sampling"}
_OF_THE_ADVICE = {*StockFile.model_fields, "biology"} - _OF_THE_FIT


def read_members(
    file: StockFile, given: Mapping[str, Any], context: dict[str, Any], problems: Problems
) -> Members:
    """Return each member's own file and data, and note what is wrong with them."""
    if (section := file.ensemble) is None or problems.lines:
        return {}
    names = [name for name in section.members if name not in section.beside]
    with problems.noting("ensemble.beside"):
        for name in section.beside:
            require_choice("beside", name, section.members)
    with problems.noting("ensemble.weights"):
        if not any(
            checked_weights(section.weights, names).values()
            if isinstance(section.weights, dict)
            else names
        ):
            raise InputError("no member has a weight. Give at least one a weight above zero.")
    if section.origins and section.weights != "stacking":
        problems.add("ensemble.origins", 'these are for weights = "stacking". Remove them.')
    members = {}
    for name, changes in section.members.items():
        at, own, model = f"ensemble.members.{name}", Problems(), changes.get("model", file.model)
        for key in sorted(_OF_THE_ADVICE & set(changes)):
            own.add(key, "the members share this. Set it outside [ensemble].")
        with own.noting("model"):
            require_choice("model", model, MODELS)
        if not own.lines:
            # Another model keeps the data and the way of sampling, but not this one's settings.
            kept = given.keys() if model == file.model else {*_OF_THE_ADVICE, *_OF_THE_FIT, "data"}
            base = {key: given[key] for key in given if key in kept and key != "ensemble"}
            member = validated(MODELS[model].file, _merged(base, changes), context, own)
            if (prepared := member.prepare(own)) is not None:
                members[name] = member, prepared
        problems.lines += [f"{at}.{line}" for line in own.lines]
    _note_unlike(members, problems)
    return members


def _note_unlike(members: Members, problems: Problems) -> None:
    """Note the members that could not be mixed, before any is fitted."""
    traits = {
        name: {"last year": prepared.years[-1], "ages or fisheries": list(prepared.classes)}
        for name, (_, prepared) in members.items()
    }
    for (before, expected), (name, found) in pairwise(traits.items()):
        for what in (what for what in found if found[what] != expected[what]):
            problems.add(
                f"ensemble.members.{name}",
                f"{before} and {name} differ in their {what} ({expected[what]} and "
                f"{found[what]}). The members of an ensemble must share that.",
            )


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def fit_members(section: EnsembleSection, members: Members, run: Run, folder: Folder) -> Fitted:
    """Fit every member, and mix them."""
    fits = {name: file.fit(prepared, run).stock for name, (file, prepared) in members.items()}
    options = section.model_dump(exclude={"members"})
    mixed = ensemble(fits, **options, seed=run["seed"], folder=folder, progress=run["progress"])
    return Fitted(mixed, mixed)


def member_exhibits(
    mixed: EnsembleFit, advice_of: Callable[[Fit], Mapping[str, float]]
) -> list[Exhibit]:
    """Return the table and the figure of the members, each with the advice that it gives alone."""
    from pysnowcrab.models.ensemble.figures import members

    rows = [advice_of(fit) for fit in mixed.members.values()]
    names = {"mean": "catch", "lower": "catch_lower", "upper": "catch_upper"}
    table = mixed.table().assign(**{new: [row[old] for row in rows] for old, new in names.items()})
    caption = Message("Each member's weight, checks, last spawning biomass and catch advice (t)")
    return [
        TableExhibit("members", caption, table, shown=True),
        FigureExhibit(caption, members, table),
    ]
