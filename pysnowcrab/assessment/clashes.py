"""Finds the settings of the advice that clash with each other or with the data, before the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import pysnowcrab as sc
from pysnowcrab.advice.points import checked_levels
from pysnowcrab.advice.recruitment.pairs import require_pair_count
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.errors import require_choice, require_number
from pysnowcrab.diagnostics.known_truth import MOST_SIMULATIONS
from pysnowcrab.io.limits import require_projection_within
from pysnowcrab.specification.evaluation import check_evaluation
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.projection import check_projected_years, check_projection
from pysnowcrab.specification.sections import CurveSection, Prepared, StockFile
from pysnowcrab.stock.assumptions import aligned, year_positions
from pysnowcrab.survey.yearly import one_series_by_year


def find_clashes(file: StockFile, prepared: Prepared | None, problems: Problems) -> None:
    """Note every clash that does not depend on the fitted stock, or on a value in doubt."""
    for at, section in file.curves().items():
        _curve(at, section, prepared, problems)
    if not file.takes_curve:
        for at in sorted({"stock_recruit", "alternative_stock_recruit"} & file.model_fields_set):
            problems.add(at, "this model takes no stock-recruitment curve. Remove it.")
    _points(file, problems)
    file.fishery.check(problems)
    check_projection(file.projection, problems)
    if refits := file.diagnostics.simulations:
        with problems.noting("diagnostics"):
            require_number("simulations", refits, at_least=2, at_most=MOST_SIMULATIONS)
    if prepared is None:
        return
    if file.proxy_points is not None:
        file.proxy_points.check_years(prepared.years, problems)
    check_projected_years(file.projection, prepared.years[-1], problems)
    others = list(file.alternative_stock_recruit)
    check_evaluation(file.evaluation, file.projection, others, prepared.years[-1], problems)
    for at, future in file.future().items():
        _future(at, future, prepared, problems)
    file.check_future(prepared, problems)
    for at in ("reference_points", "projection"):
        noise = getattr(file, at).noise
        if noise and noise.years and prepared.pairing:
            with problems.noting(f"{at}.noise.years"):
                prepared.pairing.require(noise.years)


def _curve(at: str, section: CurveSection, prepared: Prepared | None, problems: Problems) -> None:
    is_sound = problems.is_clear(at)
    if section.bayesian:
        for name, clashes in {
            "adopted": section.adopted is not None,
            "per_draw": section.per_draw,
            "loss": section.loss != "l2",
            "curve": section.curve == "proportional",
            "autocorrelation": section.autocorrelation == "two-step",
        }.items():
            if clashes:
                problems.add(f"{at}.{name}", "this does not go with bayesian = true. Remove one.")
    elif section.priors is not None and is_sound:
        problems.add(f"{at}.priors", "these need bayesian = true.")
    if section.covariate is not None:
        for name in ("adopted", "bayesian", "per_draw"):
            if getattr(section, name):
                problems.add(f"{at}.{name}", "this does not go with a covariate. Remove one.")
        with problems.noting(f"{at}.covariate"):
            one_series_by_year(section.covariate.table, "covariate")
    if section.adopted is not None and section.per_draw:
        problems.add(f"{at}.per_draw", "an adopted curve is not refitted. Remove one.")
    if section.adopted is not None and is_sound:
        with problems.noting(f"{at}.adopted"):
            sc.StockRecruit(section.curve, **dict(section.adopted))
    if prepared is None or prepared.pairing is None:
        return
    is_fitted = is_sound and section.adopted is None
    if is_fitted and len(prepared.data.years) == 1:
        problems.add(f"{at}.adopted", "give a and b, as there is no history to fit them to.")
    elif is_fitted or section.years:
        with problems.noting(f"{at}.years" if section.years else at):
            prepared.pairing.require(section.years)
            if is_fitted:
                size = StockRecruitSettings(
                    curve=section.curve, autocorrelation=section.autocorrelation
                )
                require_pair_count(
                    len(section.years or prepared.pairing.years), size.parameter_count
                )


def _points(file: StockFile, problems: Problems) -> None:
    wanted = file.reference_points
    if file.proxy_points is not None:
        for key in sorted(wanted.model_fields_set - {"adopted"}):
            problems.add(
                f"reference_points.{key}",
                "this is for points from MSY, but the file's points are those of [proxy_points]. "
                "Remove it.",
            )
    if file.stock_recruit.curve == "proportional":
        problems.add(
            "stock_recruit.curve",
            "a proportional curve has no MSY. Give it as [alternative_stock_recruit.NAME].",
        )
    with problems.noting("reference_points.target"):
        checked_levels({"target": wanted.target})
    if wanted.equilibrium is not None:
        with problems.noting("reference_points.equilibrium"):
            run = wanted.equilibrium
            require_projection_within(draws=run.simulations, years=run.years or run.averaged_years)
    if wanted.recovery_ban and wanted.adopted:
        problems.add(
            "reference_points.recovery_ban", "the adopted points have their own ban. Remove one."
        )
    elif isinstance(wanted.limit, float) and not wanted.adopted:
        candidates = wanted.recovery_ban.candidates if wanted.recovery_ban else None
        for name, level in {"ban": wanted.ban, "recovery_ban": max(candidates or [0.0])}.items():
            if isinstance(level, float) and level > wanted.limit:
                problems.add(
                    f"reference_points.{name}",
                    f"{level:,.0f} t is above the limit, {wanted.limit:,.0f} t. Lower it.",
                )


def _future(at: str, section: Any, prepared: Prepared, problems: Problems) -> None:
    """Check the years, and the values by age or fishery, of ``[fishing]`` or ``[biology]``."""
    years, classes = np.array(prepared.years), prepared.classes
    for name, value in vars(section).items() if section else ():
        if not problems.is_clear(f"{at}.{name}"):
            continue
        with problems.noting(f"{at}.{name}"):
            if name.endswith("years"):
                year_positions(name, value, 1, years)
            elif name == "spawning_weight" and isinstance(value, Mapping):
                # At the year's end, the oldest fish are weighed as the age before.
                is_spared = section.spawning == "year-end" or not problems.is_clear(
                    f"{at}.spawning"
                )
                aligned(name, {classes[-1]: 0.0, **value} if is_spared else value, classes)
            elif isinstance(value, Mapping) and name != "by_year":
                aligned(name, value, classes)
            elif name == "density_dependence":
                for line in value:
                    year_positions("years", line.years, 1, years)
                    for age in line.ages or ():
                        require_choice("ages", age, classes)
