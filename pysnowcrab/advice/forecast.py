"""The result of a projection, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.by_class import class_table
from pysnowcrab.advice.points import LEVELS, Points
from pysnowcrab.advice.quantiles import interval_columns
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.scenario_name import ScenarioName
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.fit import UNITS

CURRENT = "current"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Displayed):
    """A stock's future under each scenario, from `project`.

    In every table the column ``beta`` names the scenario, as text: ``"0.8"``, ``"current"`` or
    the name of your rule. It also compares with numbers, so ``table.query("beta == 0.8")`` picks
    that scenario's rows. Probabilities are percentages of the paths strictly above a level.

    Attributes
    ----------
    points
        The reference points that it is measured against, if any.
    first_rule_year, horizon, fixed_catch, biology, fishing, noise, simulations, seed
        What was run.
    full_uncertainty
        Whether it carries the curve's error, and measures each draw against its own levels.
    """

    points: Points | None
    first_rule_year: int
    horizon: int
    fixed_catch: Mapping[int, float]
    biology: Biology | None
    fishing: Fishing | None
    noise: RecruitmentNoise
    simulations: int
    seed: int
    full_uncertainty: bool
    _summary: xr.Dataset
    _scores: Mapping[str, Mapping[str, float]]
    _betas: Mapping[str, float]
    _current_f: float
    _checks: Checks

    @property
    def years(self) -> np.ndarray:
        """The projected years."""
        return self._summary["year"].to_numpy()

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios, in the order of the tables."""
        return tuple(self._scores)

    @property
    def paths(self) -> xr.Dataset:
        """The kept paths of each quantity, by (beta, year, path), with each path's ``draw``."""
        paths = self._summary["kept"].to_dataset("quantity")
        return paths.assign({name: paths[name].assign_attrs(units=UNITS[name]) for name in UNITS})

    def table(self, quantity: str, *, interval: float = 0.9) -> pd.DataFrame:
        """Return one quantity by scenario and year.

        Parameters
        ----------
        quantity
            ``"spawning_biomass"``, ``"biomass"``, ``"catch"``, ``"recruits"``,
            ``"fishing_mortality"`` or ``"exploitation"``, each as in the stock's history.
        interval
            The probability inside the interval.

        Returns
        -------
        pandas.DataFrame
            Columns beta, year, mean, median, lower, upper, sd.
        """
        require_choice("quantity", quantity, UNITS)
        part = self._summary.sel(quantity=quantity)
        ends = interval_columns(part["quantiles"].to_numpy(), interval)
        columns = {"mean": part["mean"].to_numpy(), **ends, "sd": part["sd"].to_numpy()}
        labels = pd.MultiIndex.from_product([self.scenarios, self.years], names=["beta", "year"])
        table = pd.DataFrame({name: v.ravel() for name, v in columns.items()}, labels).reset_index()
        table.attrs = {"units": UNITS[quantity], "interval": interval}
        return self._named(table)

    def spawning_biomass(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return tonnes: beta, year, mean, median, lower, upper, sd."""
        return self.table("spawning_biomass", interval=interval)

    def catch(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return tonnes: beta, year, mean, median, lower, upper, sd."""
        return self.table("catch", interval=interval)

    def catch_by_part(self) -> pd.DataFrame:
        """Return beta, year, part and the mean catch in tonnes, as the model splits it.

        The parts are fisheries and sexes, or landings and discards. Without any it is empty.
        """
        return self._named(self._summary["parts"].to_dataframe("mean").reset_index())

    def by_class(self, quantity: str) -> pd.DataFrame:
        """Return one quantity by scenario, year, and age, stage, fishery or sex.

        Parameters
        ----------
        quantity
            ``"numbers"`` (thousands), ``"biomass"`` or ``"catch"`` (tonnes), or
            ``"fishing_mortality"``. A fish also has ``"weight"`` (g) and ``"maturity"``. The crab
            has ``"fishery_recruits"``, the thousands of each sex that reach the fishery.

        Returns
        -------
        pandas.DataFrame
            Columns beta, year, the class, mean, median, lower, upper. The mean is that of all
            paths. The median and the 90% interval come from up to 1,000 evenly spaced ones.
        """
        return self._named(class_table(self._summary, quantity))

    def mean_spawning_biomass(self) -> pd.DataFrame:
        """Return tonnes, with a row for each scenario and a column for each year."""
        return self._wide(self._summary["mean"].sel(quantity="spawning_biomass"), "tonnes")

    def mean_catch(self) -> pd.DataFrame:
        """Return tonnes, with a row for each scenario and a column for each year."""
        return self._wide(self._summary["mean"].sel(quantity="catch"), "tonnes")

    def probability_above(self, level: str) -> pd.DataFrame:
        """Return the percent chance, by scenario and year, of spawning biomass above a level.

        The level is ``"target"``, ``"limit"`` or ``"ban"``.
        """
        require_choice("level", level, LEVELS)
        return self._wide(self._above().sel(level=level), "percent")

    def catch_advice(self, *, year: int | None = None, interval: float = 0.9) -> pd.DataFrame:
        """Return one year's catch in tonnes, by default that of the first year of the rule.

        Returns
        -------
        pandas.DataFrame
            Columns beta, year, mean, median, lower, upper, and the means spawning_biomass,
            exploitation and f_over_current.
        """
        year = self._year(self.first_rule_year if year is None else year)
        table = self.catch(interval=interval).drop(columns="sd")
        means = self._summary["mean"].sel(year=year).to_pandas()
        return (
            table[table["year"] == year]
            .reset_index(drop=True)
            .assign(
                spawning_biomass=means["spawning_biomass"].to_numpy(),
                exploitation=means["exploitation"].to_numpy(),
                f_over_current=means["fishing_mortality"].to_numpy() / (self._current_f or np.nan),
            )
        )

    def performance(self) -> pd.DataFrame:
        """Return one row for each scenario, over the `horizon` years from `first_rule_year`.

        Returns
        -------
        pandas.DataFrame
            Columns beta; first_catch and mean_catch, in tonnes; above_target_midway_percent and
            above_target_final_percent, half and all of the horizon after the first year;
            years_below_limit and years_above_f_msy, as means; catch_variation_percent, the mean
            change from one year to the next; and final_spawning_biomass. A cell is blank if the
            projection is too short for it. ``attrs`` holds the years.
        """
        table = pd.DataFrame.from_dict(dict(self._scores), orient="index")
        table = table.rename_axis("beta").reset_index()
        steps = {"first_year": 0, "midway_year": self.horizon // 2, "final_year": self.horizon}
        table.attrs = {name: self.first_rule_year + step for name, step in steps.items()}
        return self._named(table)

    def first_year_above(self, *, percent: float = 50) -> pd.DataFrame:
        """Return the first year, from `first_rule_year` on, with this chance above each level.

        Returns
        -------
        pandas.DataFrame
            Columns beta, target, limit, ban; blank where no projected year has that chance.
        """
        require_number("percent", percent, above=0, at_most=100)
        met = self._above().sel(year=slice(self.first_rule_year, None)) >= percent
        first = met.idxmax("year").where(met.any("year")).to_pandas()
        return self._named(first.astype("Int64").rename_axis(columns=None).reset_index())

    def largest_beta(self, *, percent: float = 50, year: int | None = None) -> float | None:
        """Return the largest beta run that has this chance above the target, or None.

        The year is by default `horizon` years after `first_rule_year`.
        """
        require_number("percent", percent, above=0, at_most=100)
        year = self._year(self.first_rule_year + self.horizon if year is None else year)
        chance = self._above().sel(level="target", year=year).to_pandas()
        return max((b for name, b in self._betas.items() if chance[name] >= percent), default=None)

    def quota(self) -> xr.Dataset:
        """Return the kept paths' accounts in tonnes, by (beta, year, path).

        They are the advice; what was carried_in; what is requested, carried_out and expired after
        banking; and what the limits then allowed. Years outside the rule are NaN.
        """
        return self._summary["account"].to_dataset("entry")

    def check(self) -> Checks:
        """Return the checks on what the forecast rests on, and on any fixed catch."""
        return self._checks

    def _scenario(self, chosen: str | float) -> str:
        """Return the name of a scenario that is given by its name or by its beta."""
        if isinstance(chosen, str):
            return chosen
        return next((n for n, b in self._betas.items() if abs(b - chosen) < 1e-9), str(chosen))

    def _above(self) -> xr.DataArray:
        if self.points is None:
            raise InputError("This forecast has no reference points. Give project points=...")
        return self._summary["above"]

    def _year(self, year: int) -> int:
        require_number("year", year, whole=True)
        if year not in self.years:
            raise InputError(
                f"The forecast runs from {self.years[0]} to {self.years[-1]}, so it has no {year}. "
                "Project more years, or give another year."
            )
        return int(year)

    def _wide(self, values: xr.DataArray, units: str) -> pd.DataFrame:
        table = pd.DataFrame(values.to_numpy(), columns=self.years.tolist())
        table.insert(0, "beta", list(self.scenarios))
        table.attrs = {"units": units}
        return self._named(table)

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        """Let the table's column of scenarios be compared with numbers too."""
        names = {name: ScenarioName(name, self._betas.get(name, np.nan)) for name in self._scores}
        column = [names[name] for name in table["beta"]]
        return table.assign(beta=pd.Series(column, table.index, dtype=object))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {
            "years": f"{self.years[0]} to {self.years[-1]}",
            "paths": self.simulations,
            "checks": self.check()._title(),
            "seed": self.seed,
        }
        title = f"Forecast: the catch of {self.first_rule_year}, in tonnes"
        return title, facts, self.catch_advice().drop(columns="year")
