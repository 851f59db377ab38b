"""Checks on a size-structured stock, apart from the sampler's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.size.history import History
from pysnowcrab.models.size.step import MATURE
from pysnowcrab.models.size.structure import Structure
from pysnowcrab.models.size.tables import WIDTH

# Grams per cubic mm of carapace width. A snow crab has about 0.0004, and a king crab 0.0008.
_DENSITY = (2e-5, 1e-2)
_CATCH_OVER_SURVEY = (2e-3, 10.0)
_BIOMASS_AGREES = 1.5
_BEYOND_THE_TOP = 0.1
_CATCH_MISSED, _PRIOR_SDS = 3.0, 2.0
_GROWTH_AGREES = 1.2


def input_checks(structure: Structure) -> Checks:
    """Look for mixed-up units, and for parts of the model that no data inform."""
    found = (_weight_units(structure), _catch_units(structure), *_survey_biomass(structure))
    return Checks((*found, *_plus_group(structure), *_uninformed(structure)))


def _weight_units(structure: Structure) -> Check:
    grams, grid = 1000 * structure.biology.weight_kg[: structure.grid.classes], structure.grid
    density = float(np.median(grams / grid.widths**3))
    return Check(
        Message("Units of weight"),
        "pass" if _DENSITY[0] < density < _DENSITY[1] else "warn",
        Message(
            "A crab of {width:g} mm weighs {grams:,.4g} g.", width=grid.widths[-1], grams=grams[-1]
        ),
        Message("Give weights in grams and widths in mm."),
    )


def _catch_units(structure: Structure) -> Check:
    biology = structure.biology
    tonnes = structure.typical_survey.sum(axis=0) / biology.efficiency @ biology.weight_kg
    ratio = float(np.nansum(structure.catches.tonnes, axis=0).mean() / tonnes)
    low, high = _CATCH_OVER_SURVEY
    return Check(
        Message("Units of survey and catch"),
        "fail" if ratio > high else "pass" if low < ratio < 1 else "warn",
        Message("The mean catch is {ratio:.3g} times the survey's biomass.", ratio=ratio),
        Message("Give the catch in tonnes, the survey in thousands, and weights in grams."),
    )


def _survey_biomass(structure: Structure) -> Iterator[Check]:
    """Compare the given biomass with the numbers times the weights, in the year of most doubt."""
    grid = structure.grid
    for sex, rows in grid.data.survey_biomass.groupby("sex"):
        if (numbers := structure.survey.numbers.get((str(sex), "mature"))) is None:
            continue
        weighed = numbers @ structure.biology.weight_kg[grid.cells_of(str(sex))]
        ratios = (rows.set_index("year")["mature_biomass_tonnes"] / weighed).dropna()
        if len(ratios):
            year = np.abs(np.log(ratios)).idxmax()
            yield Check(
                Message("Survey biomass against numbers"),
                "pass" if 1 / _BIOMASS_AGREES < ratios[year] < _BIOMASS_AGREES else "warn",
                Message(
                    "{series} differs most in {year}, when it is {ratio:.3g} times the survey's "
                    "numbers times the weights.",
                    series=f"{sex}_mature",
                    year=int(year),
                    ratio=float(ratios[year]),
                ),
                Message("Both tables must be of the same crabs, in tonnes and in thousands."),
            )


def _plus_group(structure: Structure) -> Iterator[Check]:
    grid, survey = structure.grid, structure.grid.data.survey
    rows = survey[survey["sex"].isin(grid.settings.sexes)]
    bulk = rows["thousands"] * rows[WIDTH] ** 3
    if (share := float(bulk[rows[WIDTH] >= grid.edges[-1]].sum() / bulk.sum())) > 0:
        yield Check(
            Message("The largest class"),
            "warn" if share > _BEYOND_THE_TOP else "pass",
            Message(
                "About {share:.0%} of the survey's weight is of crabs of {width:g} mm or more, "
                "which are given the weight of the largest class.",
                share=share,
                width=grid.edges[-1],
            ),
            Message("Add larger classes to widths_mm and to the weights."),
        )


def _uninformed(structure: Structure) -> Iterator[Check]:
    settings, biology, name = structure.settings, structure.biology, Message("Left to the priors")
    sampled = {each.fleet for each in structure.compositions}
    if blind := [settings.fleets[at].name for at in settings._directed if at not in sampled]:
        finding = Message("No sizes of the catch of {fleets} are given.", fleets=joined(blind))
        remedy = Message("Give catch_sizes, or a narrow prior capture_midpoint.")
        yield Check(name, "warn", finding, remedy)
    if biology.efficiency_sd is None:
        finding = Message(
            "There is no table of the survey's efficiency, so the size of the stock rests largely "
            "on the prior efficiency_level."
        )
        remedy = Message("Give the table efficiency, or try other values of that prior.")
        yield Check(name, "warn", finding, remedy)
    if lacking := [s for at, s in enumerate(settings.sexes) if at not in set(biology.moults["at"])]:
        finding = Message("No moult increments are given for: {sexes}.", sexes=joined(lacking))
        yield Check(
            name, "warn", finding, Message("Give the table growth, or a narrow prior increment.")
        )
    survey = structure.survey
    last = survey.years[np.isfinite(survey.tonnes).any(axis=0)][-1]
    if late := [year for year in structure.die_off_years if year >= last]:
        finding = Message("No survey follows the die-off of {years}.", years=spans(late))
        remedy = Message("Its size is that of the prior die_off. Set that, or leave the year out.")
        yield Check(name, "warn", finding, remedy)
    split = {sex for sex, stage in structure.survey.numbers if stage == "mature"}
    if unseen := [sex for sex in biology.estimated_moult if sex not in split]:
        finding = Message("Nothing shows the size at maturity of: {sexes}.", sexes=joined(unseen))
        remedy = Message("Give the table terminal_moult, or the survey by maturity.")
        yield Check(name, "warn", finding, remedy)


def fit_checks(history: History, draws: xr.Dataset, catch_fit: pd.DataFrame) -> Checks:
    """Look for data that the fitted stock has overruled."""
    structure = history.structure
    found = (_catch(structure, catch_fit), *_growth(structure, draws), *_efficiency(history))
    return Checks(found)


def _growth(structure: Structure, draws: xr.Dataset) -> Iterator[Check]:
    given = structure.biology
    if len(given.moults):
        ends = draws["increment"].mean("draw").to_numpy() * given.growth_ends
        moults = given.moults.assign(fitted=given.moult_design @ ends.ravel()).groupby("at")
        ratios = moults["fitted"].sum() / moults["increment_mm"].sum()
        worst = np.abs(np.log(ratios)).idxmax()
        yield Check(
            Message("Growth against moults"),
            "pass" if 1 / _GROWTH_AGREES < ratios[worst] < _GROWTH_AGREES else "warn",
            Message(
                "The fitted increments are {ratio:.2f} times the observed ones ({sex}).",
                ratio=float(ratios[worst]),
                sex=structure.settings.sexes[int(worst)],
            ),
            Message("The shares by size pull growth away. Try other recruit_classes or widths_mm."),
        )


def _efficiency(history: History) -> Iterator[Check]:
    """Compare the efficiency for spawners with its prior, in the era where they differ most."""
    structure = history.structure
    given = structure.biology
    if given.efficiency_sd is not None:
        weights = structure.typical_survey[MATURE] * given.spawning_kg
        logs = np.log(history.rates.efficiency / given.efficiency).mean(axis=0)
        shifts = np.average(logs, axis=1, weights=weights)
        worst, sd = np.abs(shifts).argmax(), np.average(given.efficiency_sd, weights=weights)
        yield Check(
            Message("Survey efficiency against its prior"),
            "warn" if abs(shifts[worst]) > _PRIOR_SDS * sd + 1e-9 else "pass",
            Message(
                "For the spawners it is {ratio:.2f} times the prior's, in the era from {year}.",
                ratio=float(np.exp(shifts[worst])),
                year=structure.eras[worst],
            ),
            Message("The size of the stock is in doubt. Fit it again with another prior."),
        )


def _catch(structure: Structure, table: pd.DataFrame) -> Check:
    """Find the catch, of those that set F, that the stock is least able to give."""
    catches = structure.catches
    errors = table["residual"].to_numpy() / np.sqrt(catches.variance.ravel())
    worst = int(np.nanargmax(np.where(catches.follows.ravel(), np.nan, np.abs(errors))))
    row = table.iloc[worst]
    return Check(
        Message("Catch against stock"),
        "pass" if abs(errors[worst]) < _CATCH_MISSED else "warn",
        Message(
            "Of the catches that set F, {series} of {year} is fitted worst: {fitted:,.0f} t "
            "against {observed:,.0f} t.",
            series=row["series"],
            year=int(row["year"]),
            fitted=float(row["fitted"]),
            observed=float(row["observed"]),
        ),
        Message("Check that catch and the survey's efficiency."),
    )
