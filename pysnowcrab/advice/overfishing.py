"""The overfishing limit: the catch that the sloped rule gives each draw, at its own points."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.loop import Procedure, Simulation
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.roots import solve_rising
from pysnowcrab.advice.rules import f_for_catch
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, one_or_several, require_number, require_type
from pysnowcrab.core.intervals import summarise
from pysnowcrab.stock.dynamics import Paths
from pysnowcrab.stock.fit import Fit, require_fit

# The North Pacific Fishery Management Council's P* for crabs.
USUAL_CHANCE = 49.0
_CHANCES = (5, 10, 20, 25, 30, 40, 45, USUAL_CHANCE, 50)
_LEAST_PATHS = 2000
_MOST_YEARS_AHEAD = 10


@dataclass(frozen=True, eq=False, repr=False)
class OverfishingLimit(Displayed):
    """The distribution of one year's overfishing limit, from `overfishing_limit`.

    Attributes
    ----------
    year
        The year of the catch.
    draws
        By path: ``overfishing_limit`` in tonnes, any parts of it, the rule's ``f``, and the
        ``spawning_biomass`` under that F, with its ``sb_ratio`` to the path's own target.
    chance
        The percent chance of exceeding the limit that `catch` accepts by default.
    percent_closed
        The chance that the rule allows no directed fishing.
    """

    year: int
    draws: pd.DataFrame
    chance: float
    percent_closed: float
    seed: int
    _checks: Checks

    def catch(self, chance: float | None = None) -> float:
        """Return the tonnes that have this percent chance of exceeding the limit."""
        chance = self.chance if chance is None else chance
        require_chance(chance)
        return float(self.draws["overfishing_limit"].quantile(chance / 100))

    def by_chance(self, chances: Iterable[float] | None = None) -> pd.DataFrame:
        """Return chance_percent and catch, for these chances or for the usual ones."""
        listed = sorted({*_CHANCES, self.chance}) if chances is None else one_or_several(chances)
        return pd.DataFrame({"chance_percent": listed, "catch": [*map(self.catch, listed)]})

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return quantity, mean, median, lower and upper of each of `draws`."""
        return summarise(xr.DataArray(self.draws, dims=("draw", "quantity")), interval)

    def summary(self) -> dict[str, float]:
        """Return the headline numbers by name."""
        spread = self.table().iloc[0, 1:].to_dict()
        chosen = {"chance_percent": self.chance, "catch_at_chance": self.catch()}
        return {"year": self.year, **spread, **chosen, "percent_closed": self.percent_closed}

    def check(self) -> Checks:
        """Return the checks on what the limit rests on."""
        return self._checks

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {f"catch at a {self.chance:g}% chance of exceeding it (t)": self.catch()}
        return f"Overfishing limit of {self.year}", facts, self.table()


@dataclass(frozen=True, eq=False)
class _ToTheLimit(Procedure):
    """A known catch or current F until `year`, and then each path's own sloped rule."""

    simulation: Simulation
    points: ProxyPoints
    year: int
    fixed_catch: Mapping[int, float]

    def own(self, point: str) -> np.ndarray:
        return self.points._own[point].to_numpy()[self.simulation.draws]

    def decide(self, year: int, paths: Paths) -> np.ndarray:
        selectivity = self.simulation.selectivity
        if year < self.year:
            if year not in self.fixed_catch:
                return self.simulation.current_f(year)
            return f_for_catch(paths, selectivity, self.fixed_catch[year])[0] * selectivity
        proxy, target = self.own("f_proxy"), self.own("sb_proxy")

        def excess(f: np.ndarray) -> np.ndarray:
            ratio = paths.spawners_after(f * selectivity) / target
            return f - proxy * self.points._share_of_f(ratio)

        return solve_rising(excess, np.maximum(proxy, 1e-12)) * selectivity


def overfishing_limit(
    stock: Fit,
    recruitment: StockRecruit | None,
    points: ProxyPoints,
    *,
    chance: float = USUAL_CHANCE,
    year: int | None = None,
    fixed_catch: Mapping[int, float] | None = None,
    noise: RecruitmentNoise | None = None,
    full_uncertainty: bool = False,
    seed: int | None = None,
) -> OverfishingLimit:
    """Return the catch at the sloped rule's F, by draw, each with its own proxy points.

    Where fishing comes before spawning, the F and the spawning biomass are solved together.

    Parameters
    ----------
    stock, recruitment
        As for `project`. A size-structured stock takes None for the curve.
    points
        The `proxy_points` of this stock.
    chance
        The percent chance of exceeding the limit that is accepted, up to 50.
    year
        By default the first after the assessed ones. Years before it are fished at current F.
    fixed_catch
        Tonnes by year, in place of current F in those years.
    noise, full_uncertainty, seed
        As for `project`.

    Returns
    -------
    OverfishingLimit
    """
    require_fit(stock)
    require_type("points", points, ProxyPoints)
    require_chance(chance, most=50)
    if (count := stock.trajectories.sizes["draw"]) != len(points._own):
        raise InputError(
            f"The proxy points are of {len(points._own):,} draws, but this stock has {count:,}. "
            "Find them for this stock."
        )
    recruits = stock.trajectories["recruits"].reindex(year=list(points.recruitment_years))
    if not np.allclose(recruits.mean("year", skipna=False), points._own["mean_recruits"]):
        raise InputError(
            "The proxy points are of another fit, so its draws do not go with this stock's. "
            "Find them for this stock."
        )
    simulation = Simulation(
        stock,
        recruitment,
        biology=points.biology,
        fishing=points.fishing,
        noise=noise,
        simulations=count * -(-_LEAST_PATHS // count),
        seed=seed,
        full_uncertainty=full_uncertainty,
    )
    first = simulation.first_year
    year = first if year is None else year
    require_number("year", year, at_least=first, below=first + _MOST_YEARS_AHEAD, whole=True)
    for known, tonnes in (fixed_catch or {}).items():
        require_number("Each year of fixed_catch", known, at_least=first, below=year, whole=True)
        require_number(f"fixed_catch of {known}", tonnes, at_least=0)
    procedure = _ToTheLimit(simulation, points, year, fixed_catch or {})
    *_, last = simulation.run(
        simulation.dynamics.start(long_run=False), procedure, year - first + 1
    )
    f = last.f.max(axis=0) / simulation.selectivity.max(axis=0)
    draws = {"overfishing_limit": last.catch, **last.paths.catch_parts(last.f), "f": f}
    draws["spawning_biomass"] = last.spawning_biomass
    draws["sb_ratio"] = last.spawning_biomass / procedure.own("sb_proxy")
    closed = 100 * float((f == 0).mean())
    return OverfishingLimit(
        int(year), pd.DataFrame(draws), float(chance), closed, simulation.seed, simulation.checks
    )


def require_chance(chance: float, most: float = 99) -> None:
    """Check a chance. One below 1 is refused, since it is most likely a fraction."""
    require_number("chance, in percent,", chance, at_least=1, at_most=most)
