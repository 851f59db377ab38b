"""What each table of an assessment holds, and in which units."""

from collections.abc import Mapping

import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import translate

CONTENTS: dict[str, str] = {
    "catch_advice": Message("Catch in the first year of the rule (t)"),
    "performance": Message("Performance of each β; catch and biomass in tonnes"),
    "prob_above_target": Message("Chance that spawning biomass is above the target (%)"),
    "prob_above_limit": Message("Chance that spawning biomass is above the limit (%)"),
    "prob_above_ban": Message("Chance that spawning biomass is above the ban level (%)"),
    "mean_catch": Message("Mean catch (t)"),
    "mean_spawning_biomass": Message("Mean spawning biomass (t)"),
    "first_year_above": Message("First year with a 50% chance of being above each level"),
    "forecast_catch": Message("Forecast catch (t)"),
    "forecast_spawning_biomass": Message("Forecast spawning biomass (t)"),
    "kobe": Message("Spawning biomass over the target, F over Fmsy, and %SPR"),
    "status_probabilities": Message("Chance of each Kobe quadrant and above each level (%)"),
    "reference_points": Message("Estimated long-run means at constant F (t)"),
    "f_msy_by_class": Message("Selectivity, and F at the estimated Fmsy (per year)"),
    "yield_curve": Message("Long-run means by F (t; recruits in thousands)"),
    "per_recruit": Message("%SPR and yield per recruit (g) by F"),
    "stock_recruit": Message("Parameters of the curve; a is in thousands of recruits per tonne"),
    "stock_recruit_comparison": Message(
        "Curves fitted to this assessment, without autocorrelation"
    ),
    "stock_recruit_residuals": Message("Spawners (t), their recruits (thousands) and residuals"),
    "spawning_biomass": Message("Spawning biomass (t)"),
    "biomass": Message("Biomass (t)"),
    "recruits": Message("Recruits (thousands)"),
    "fishing_mortality": Message("Summary F (per year)"),
    "exploitation": Message("Catch over biomass"),
    "catch": Message("Catch (t)"),
    "recovery_ban": Message("Chance of recovery (%) from each candidate ban level (t)"),
    "predictive_check": Message("Tests of the residuals against replicated data"),
    "inputs": Message("What became of each input: used, unused or assumed"),
    "forecast_catch_by_part": Message("Mean forecast catch, by part (t)"),
    "checks": Message("Checks"),
}


def contents_table(contents: Mapping[str, str]) -> pd.DataFrame:
    """Return table, content and content_ja: the first sheet of the workbook."""
    rows = [(name, str(text), translate(text, "ja")) for name, text in contents.items()]
    return pd.DataFrame(rows, columns=["table", "content", "content_ja"])
