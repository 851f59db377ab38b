"""The crab's catch by instar, from the widths of landed crabs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import noted
from pysnowcrab.survey.lengths.weight import LengthWeight
from pysnowcrab.survey.overlooked import account_for
from pysnowcrab.survey.rows import plain_label, read_rows, spelled_as

_CATEGORIES = {
    "male_soft": ("soft", "mizugani", "ミズガニ", "水ガニ"),
    "male_hard": ("hard", "katagani", "カタガニ"),
    "female": ("kuroko", "クロコ", "雌"),
}
_HEADINGS = {"銘柄": "category", "甲幅": "width", "carapace_width_mm": "width", "府県": "area"}
_HEADINGS |= {"尾数": "count", "漁獲量": "tonnes"}
_SAMPLE = ["year", "category", "area"]
# Widths in cm, or a relation in kg, give a landed crab a weight far outside these grams.
_LIGHTEST, _HEAVIEST = 20, 5000


def slice_catch(
    measured: TableSource,
    landings: TableSource,
    *,
    cuts: Mapping[int, float],
    weight: Mapping[str, LengthWeight | float],
) -> pd.DataFrame:
    """Split the landings into instars by cutting the measured widths at fixed sizes.

    Each area's sample is raised to that area's landings. Areas without a sample get the
    composition of the sampled areas' landings together.

    Parameters
    ----------
    measured
        Landed crabs: columns year, category (soft, hard or female) and width in mm. It may also
        have area, and count if a row stands for several crabs.
    landings
        Columns year, category and tonnes, and area if `measured` has it.
    cuts
        The width at which each instar of males begins, such as ``{13: 120}``. Smaller males
        belong to the instar before the first. Females are all of instar 11.
    weight
        For each category, a `LengthWeight` on the width, or the mean weight in grams. Females
        with a mean weight need not be measured.

    Returns
    -------
    pandas.DataFrame
        Thousands of crabs by year, laid out as the catch of `CrabData`. A cell is blank where
        crabs were landed but none were measured.
    """
    first, edges = _checked_cuts(cuts)
    crabs = _read(measured, "measured crabs", {"width": "number", "count": "number"})
    landed = _read(landings, "landings", {"tonnes": "number"})
    if ("area" in crabs.frame) != ("area" in landed.frame):
        raise InputError(f"Give both {crabs.name} and {landed.name} a column area, or neither.")
    sample, tonnes = (
        each.frame.assign(area=each.frame.get("area", "")) for each in (crabs, landed)
    )
    sample = sample.assign(area=spelled_as(sample["area"], tonnes["area"]))
    totals = tonnes.groupby(_SAMPLE)["tonnes"].sum()
    has_landings = pd.MultiIndex.from_frame(sample[_SAMPLE]).isin(totals.index)
    crabs.require(
        pd.Series(has_landings, sample.index, name="category"),
        f"{landed.name} has no row for this year, category and area",
        "Add those landings, or correct the label.",
    )
    weights = _checked_weights(weight, set(tonnes["category"]))
    sample = sample.assign(count=sample.get("count", 1.0)).query("count > 0")

    males = sample.loc[sample["category"] != "female", "width"]
    if len(males) and not males.min() / 2 < edges.mean() < 2 * males.max():
        raise InputError(
            f"The cuts lie far from every measured male, of {males.min():g} to {males.max():g}. "
            "Give the cuts and the widths in mm."
        )

    columns: dict[str, pd.Series] = {}
    for category, grams in weights.items():
        own, its = sample[sample["category"] == category], totals.xs(category, level="category")
        by_year = its.groupby("year").sum()
        if category == "female":
            names, instar = ["female_11_kuroko"], np.zeros(len(own), int)
        else:
            shell = category.removeprefix("male_")
            names = [f"male_{first + at}_{shell}" for at in range(len(edges) + 1)]
            instar = np.searchsorted(edges, own["width"], side="right")
        if category == "female" and not isinstance(grams, LengthWeight):
            columns[names[0]] = 1000 * by_year / grams
            continue
        per_tonne = _thousands_per_tonne(own.assign(instar=instar), its, grams, category)
        per_tonne = per_tonne.reindex(index=by_year.index, columns=range(len(names)))
        unknown = per_tonne.isna().all(axis=1) & (by_year > 0)
        thousands = per_tonne.fillna(0).mul(by_year.mask(unknown), axis=0)
        columns |= dict(zip(names, (thousands[at] for at in thousands), strict=True))
        if unknown.any():
            years = spans(by_year.index[unknown].tolist())
            reason = Message(
                "No {category} was measured in {years}, so that catch is left blank.",
                category=category,
                years=years,
            )
            noted(crabs.name, "assumed", reason, doubtful=True)
    order = sorted(columns, key=lambda name: (name[0] == "f", name[:7], name.endswith("hard")))
    return pd.DataFrame(columns)[order].sort_index().rename_axis("year").reset_index()


def _thousands_per_tonne(
    sample: pd.DataFrame, tonnes: pd.Series, weight: LengthWeight | float, category: str
) -> pd.DataFrame:
    """Return them by year and instar, with each sampled area weighted by its landings."""
    grams = weight.weight(sample["width"]) if isinstance(weight, LengthWeight) else weight
    sample = sample.assign(grams=sample["count"] * grams)
    if sample.empty:
        return pd.DataFrame(dtype=float)
    if not _LIGHTEST < (mean := sample["grams"].sum() / sample["count"].sum()) < _HEAVIEST:
        raise InputError(
            f"A measured {category} would weigh {mean:.3g} g. Give widths in mm, and weight in g."
        )
    places = ["year", "area"]
    counts = sample.groupby([*places, "instar"])["count"].sum().unstack(fill_value=0)
    sampled = tonnes.reindex(counts.index)
    raised = counts.mul(1000 * sampled / sample.groupby(places)["grams"].sum(), axis=0)
    return raised.groupby("year").sum().div(sampled.groupby("year").sum(), axis=0)


def _read(source: TableSource, what: str, amounts: Mapping[str, str]) -> Table:
    columns = {"year": "year", "category": "text", "area": "text", **amounts}
    aliases = {heading: name for heading, name in _HEADINGS.items() if name in columns}
    rows = read_rows(source, what, columns, optional=("area", "count"), aliases=aliases)
    table, frame = rows.table, rows.table.frame
    table.require(frame.notna(), "a value is missing", "Fill it in, or remove the row.")
    numbers = frame[[name for name in amounts if name in frame]]
    table.require(np.isfinite(numbers) & (numbers >= 0), "this cannot be negative", "Correct it.")
    category = frame["category"].map(_category)
    table.require(category.notna(), "this category is not known", "Write soft, hard or female.")
    account_for(rows)
    return rows.assign(category=category).table


def _category(label: object) -> str | None:
    text = plain_label(label)
    return next((name for name, others in _CATEGORIES.items() if text in (name, *others)), None)


def _checked_cuts(cuts: Mapping[int, float]) -> tuple[int, np.ndarray]:
    """Return the first instar, and the widths at which the later ones begin."""
    require_type("cuts", cuts, Mapping)
    for instar, width in cuts.items():
        require_number("Each instar of cuts", instar, at_least=2, at_most=30, whole=True)
        require_number(f"The cut of instar {instar}", width, above=0)
    instars = sorted(cuts)
    edges = np.array([cuts[each] for each in instars], dtype=float)
    if not instars or (np.diff(instars) != 1).any() or (np.diff(edges) <= 0).any():
        raise InputError("cuts needs instars in a row with rising widths, such as {13: 120}.")
    return instars[0] - 1, edges


def _checked_weights(
    weight: Mapping[str, LengthWeight | float], landed: set[str]
) -> dict[str, LengthWeight | float]:
    require_type("weight", weight, Mapping)
    found = {}
    for label, grams in weight.items():
        require_choice("A category of weight", name := _category(label) or label, _CATEGORIES)
        if not isinstance(grams, LengthWeight):
            require_number(f"The weight of {label} in g", grams, above=_LIGHTEST, below=_HEAVIEST)
        found[name] = grams
    if lacking := sorted(landed - set(found)):
        raise InputError(f"weight lacks {lacking[0]}, which was landed. Add it.")
    return {name: found[name] for name in _CATEGORIES if name in landed}
