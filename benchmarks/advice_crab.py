"""The snow crab's advice, from the report's last year and from our posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import pysnowcrab as sc
from benchmarks.advice_fish import beside, percent_gap, printed
from benchmarks.crab_example import crab_data
from pysnowcrab.models.cohort.dynamics import CrabDynamics
from pysnowcrab.models.cohort.stages import FISHERIES, RATES, STAGES
from pysnowcrab.models.cohort.state import CrabState
from pysnowcrab.stock.fit import UNITS, Fit, label_trajectories

ADOPTED = sc.AdoptedPoints(f_msy=0.382, sb_target=2600, sb_limit=1500, sb_ban=200)
CURVE = sc.StockRecruit("hockey-stick", a=17.72, b=1490, sd=0.199, rho=0.677)
SCENARIOS = ["1.0", "0.8", "0.5", "current"]
RULE = sc.HarvestRule(ADOPTED, beta=[1, 0.8, 0.5])
_PRINTED_STAGES = {f"instar_{instar}": f"female_{instar}_immature" for instar in (8, 9, 10)}
_PRINTED_RATES = {
    **{f"instar_{i}_to_{i + 1}": f"eta_{i}_to_{i + 1}" for i in (8, 9, 10)},
    **{rate: f"eta_{rate}" for rate in RATES[3:9]},
}


@dataclass(frozen=True, eq=False, repr=False)
class StatedCrab(Fit):
    """A crab stock from a state, and its spawning biomass and recruits by (draw, year)."""

    state: CrabState
    spawners: np.ndarray
    past_recruits: np.ndarray

    @cached_property
    def trajectories(self):
        years = np.arange(-self.spawners.shape[1], 0) + self.state.year + 1
        given = {"spawning_biomass": self.spawners, "recruits": self.past_recruits}
        return label_trajectories(years, **dict.fromkeys(UNITS, np.nan * self.spawners) | given)

    @property
    def recruitment_lag(self):
        return self.state.settings.recruitment_lag

    def check(self):
        return sc.Checks()

    def _dynamics(self, assumptions):
        return CrabDynamics(self.state, assumptions)


def published_crab():
    """Return the report's mean numbers of 2024, its rates and its F of 2022 to 2024."""
    numbers, rates = printed("snow_crab", "numbers_thousands"), printed("snow_crab", "parameters")
    current = printed("snow_crab", "fishing_mortality").tail(3).mean()
    state = CrabState(
        year=2024,
        settings=sc.CohortSettings(),
        numbers=numbers.loc[[2024], [_PRINTED_STAGES.get(s, s) for s in STAGES]].to_numpy(float).T,
        catch=crab_data().catch.loc[2024, list(FISHERIES)].to_numpy(),
        rates=rates.loc[[_PRINTED_RATES.get(rate, rate) for rate in RATES]].to_numpy(),
        current_f={name: np.array([f]) for name, f in current.items()},
    )
    spawners = printed("snow_crab", "spawning_biomass_tonnes").to_numpy(float).T
    return StatedCrab(state, spawners, numbers[["female_10_immature"]].to_numpy(float).T)


def fitted_curve(fit, **options):
    return sc.fit_stock_recruit(
        fit, "hockey-stick", loss="l1", autocorrelation="two-step", **options
    )


def mean_gaps(forecast, scenarios=SCENARIOS):
    """Return the largest gaps in percent: of mean catch, and of mean spawning biomass."""
    tables = {"catch": forecast.mean_catch(), "spawning_biomass": forecast.mean_spawning_biomass()}
    return [
        percent_gap(*beside(ours, printed("snow_crab", f"mean_{name}_kt").loc[scenarios], 1000))
        for name, ours in tables.items()
    ]


def published_state_gaps():
    stock, still = published_crab(), sc.RecruitmentNoise(kind="none")
    catch, spawners = mean_gaps(sc.project(stock, CURVE, RULE, years=3, noise=still, simulations=1))
    return {
        "Published 2024 state: %SPR at F = 0.382 (points from 17.6)": (
            abs(sc.per_recruit(stock).spr_percent(0.382) - 17.6),
            0.3,
        ),
        "Published 2024 state: catch, 2025 to 2027 (%)": (catch, 5),
        "Published 2024 state: spawning biomass, 2025 to 2027 (%)": (spawners, 5),
    }


def crab_points(stock, curve, *, early_bycatch=True, simulations=2500):
    return sc.reference_points(
        stock,
        curve,
        fishing=sc.Fishing(bycatch_before_recruitment=early_bycatch),
        equilibrium=sc.Equilibrium(simulations=simulations),
        limit="sb-min",
        seed=1,
    )


def posterior_gaps(fit):
    catch, spawners = mean_gaps(sc.project(fit, fitted_curve(fit), RULE, seed=1))
    return {
        "Our posterior: %SPR at F = 0.382 (points from 17.6)": (
            abs(sc.per_recruit(fit).spr_percent(0.382) - 17.6),
            0.3,
        ),
        "Our posterior: mean catch, 2025 to 2036 (%)": (catch, 15),
        "Our posterior: mean spawning biomass, 2025 to 2036 (%)": (spawners, 15),
    }
