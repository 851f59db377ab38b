"""The ban level as the lowest spawning biomass from which the stock recovers in time."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pysnowcrab.advice.fishing import f_at_spr
from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.points import AdoptedPoints, Points, assumed, spr_at_f_msy
from pysnowcrab.advice.procedures import PerfectKnowledge
from pysnowcrab.advice.quantiles import too_close_to_call
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.rules import HarvestRule
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, one_or_several, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.io.limits import require_projection_within
from pysnowcrab.stock.assumptions import Biology, Fishing
from pysnowcrab.stock.dynamics import required_life_table
from pysnowcrab.stock.fit import Fit

_USUAL_STEPS = 30


@dataclass(frozen=True, eq=False, repr=False)
class RecoveryBan(Displayed):
    """The search for a ban level, from `recovery_ban_level`.

    Attributes
    ----------
    candidates, recovered_percent
        Tonnes of spawning biomass, and the chance of being above the target in time from each.
    beta, years, percent, seed
        What was asked.
    """

    candidates: np.ndarray
    recovered_percent: np.ndarray
    beta: float
    years: int
    percent: float
    seed: int
    _checks: Checks
    # The chances under each of the other betas.
    _others: Mapping[float, np.ndarray] = field(default_factory=dict)

    @property
    def sb_ban(self) -> float:
        """The smallest candidate that recovers with the chance asked for; NaN if none does."""
        return self._smallest(self.recovered_percent)

    def _smallest(self, chances: np.ndarray) -> float:
        enough = self.candidates[chances >= self.percent]
        return float(enough.min()) if enough.size else np.nan

    def table(self) -> pd.DataFrame:
        """Return spawning_biomass and recovered_percent."""
        columns = {"spawning_biomass": self.candidates, "recovered_percent": self.recovered_percent}
        return pd.DataFrame(columns)

    def by_beta(self) -> pd.DataFrame:
        """Return the percent chance of recovery under `beta` and each of ``other_betas``.

        Returns
        -------
        pandas.DataFrame
            A row for each beta, largest first. The columns are beta, sb_ban (the ban level that
            it would give) and each candidate in tonnes.
        """
        chances = {**self._others, self.beta: self.recovered_percent}
        betas = sorted(chances, reverse=True)
        table = pd.DataFrame([chances[beta] for beta in betas], columns=self.candidates.tolist())
        table.insert(0, "sb_ban", [self._smallest(chances[beta]) for beta in betas])
        table.insert(0, "beta", betas)
        return table

    def check(self) -> Checks:
        """Return whether the candidates enclose the level."""
        finding = Message(
            "The chance of recovery runs from {low:.0f}% to {high:.0f}%.",
            low=self.recovered_percent[0],
            high=self.recovered_percent.max(),
        )
        name = Message("Candidates for the ban level")
        if np.isnan(self.sb_ban):
            remedy = Message("None recovers often enough. Lower beta, or allow more years.")
            return self._checks + Checks((Check(name, "fail", finding, remedy),))
        remedy = Message("Even the smallest recovers. Add smaller candidates.")
        inside = self.sb_ban > self.candidates[0]
        return self._checks + Checks((Check(name, "pass" if inside else "warn", finding, remedy),))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"ban level (t)": self.sb_ban, "beta": self.beta, "seed": self.seed}
        return f"Recovery to the target in {self.years} years", facts, self.table()


def recovery_ban_level(
    stock: Fit,
    recruitment: StockRecruit | None,
    points: Points,
    *,
    candidates: Iterable[float] | None = None,
    beta: float = 0.8,
    years: int = 10,
    percent: float = 50,
    biology: Biology | None = None,
    fishing: Fishing | None = None,
    noise: RecruitmentNoise | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    other_betas: Iterable[float] = (),
) -> RecoveryBan:
    """Find the lowest spawning biomass from which the rule brings the stock back to the target.

    Each path takes the composition, selectivity and weights of a random past year, and is scaled
    to the candidate, which is also the rule's ban level. Its Fmsy is the multiple of that
    selectivity that has the %SPR of Fmsy.

    Parameters
    ----------
    stock, recruitment, biology, fishing, noise, simulations, seed
        As for `project`. Autocorrelated noise starts from no known residual.
    points
        They give Fmsy, the target and the limit.
    candidates
        Tonnes, none above the limit. By default 30 even steps up to it.
    beta
        The rule's multiplier of Fmsy.
    years, percent
        The stock must be above the target this many years after its start, with this chance.
    other_betas
        More betas to run, for the table `RecoveryBan.by_beta`. They do not change ``sb_ban``.

    Returns
    -------
    RecoveryBan
    """
    require_type("points", points, Points)
    require_type("noise", noise, RecruitmentNoise | None)
    require_number("The limit level of points", points.sb_limit, above=0)
    require_number("beta", beta, at_least=0, at_most=10)
    betas = [beta, *one_or_several(other_betas)]
    for each in betas:
        require_number("Each of other_betas", each, at_least=0, at_most=10)
    betas = list(dict.fromkeys(round(float(each), 10) for each in betas))
    require_number("years", years, at_least=1, whole=True)
    require_number("percent", percent, above=0, at_most=100)
    tonnes = _candidates(candidates, points.sb_limit)
    biology, fishing = assumed(points, biology, fishing)
    simulation = Simulation(
        stock,
        recruitment,
        biology=biology,
        fishing=fishing,
        noise=replace(noise or RecruitmentNoise(), start="stationary"),
        simulations=simulations,
        seed=seed,
    )
    runs = len(tonnes) * len(betas)
    require_projection_within(draws=len(simulation.draws), years=years + 1, scenarios=runs)
    past, selectivity = _past_patterns(simulation, points)
    fixed = {"f_msy": 1, "sb_target": points.sb_target, "sb_limit": points.sb_limit}
    by_beta = {}
    for each in betas:
        rules = [HarvestRule(AdoptedPoints(**fixed, sb_ban=ban), beta=each) for ban in tonnes]
        by_beta[each] = np.array(
            [_recovery(simulation, r, past, selectivity, years) for r in rules]
        )
    chances, checks = by_beta.pop(betas[0]), simulation.checks
    if (close := tonnes[too_close_to_call(chances, percent, len(simulation.draws))]).size:
        finding = Message(
            "From {tonnes:,.0f} t the chance of recovery is within simulation error of "
            "{percent:g}%. Another seed may give another ban level.",
            tonnes=float(close[0]),
            percent=percent,
        )
        remedy = Message("Report that level as borderline, or raise simulations.")
        checks += Checks((Check(Message("Ban level"), "warn", finding, remedy),))
    found = RecoveryBan(
        tonnes, chances, float(beta), int(years), percent, simulation.seed, checks, by_beta
    )
    warn_about(found.check())
    return found


def _candidates(given: Iterable[float] | None, limit: float) -> np.ndarray:
    if given is None:
        return np.linspace(0, limit, _USUAL_STEPS + 1)[1:]
    require_type("candidates", given, Iterable)
    listed = list(given)
    if not listed:
        raise InputError("candidates is empty. List tonnes of spawning biomass, or leave it out.")
    for tonnes in listed:
        require_number("Each of candidates", tonnes, above=0, at_most=limit)
    return np.unique(np.array(listed, dtype=float))


def _past_patterns(simulation: Simulation, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Return each path's past year, and that year's F by class scaled to the %SPR of Fmsy."""
    dynamics, draws = simulation.dynamics, simulation.draws
    usable = dynamics.restart_years
    usable = usable[(dynamics.scale_of(dynamics.past_f[:, :, usable]) > 0).all(axis=0)]
    if not usable.size:
        raise InputError("The ban level needs a past year with every age, spawners and a catch.")
    past = generator(simulation.seed, "past year").choice(usable, len(draws))
    f = np.nan_to_num(dynamics.past_f[:, draws, past])
    wanted = spr_at_f_msy(points, dynamics, simulation.pattern.mean_selectivity)
    multiple = f_at_spr(
        dynamics.life_table_of(draws, past) or required_life_table(dynamics), f, wanted
    )
    if not np.isfinite(multiple).all():
        year = dynamics.years[past[~np.isfinite(multiple)][0]]
        raise InputError(f"No multiple of the F of {year} has a %SPR as low as that of Fmsy.")
    return past, multiple * f


def _recovery(
    simulation: Simulation, rule: HarvestRule, past: np.ndarray, selectivity: np.ndarray, years: int
) -> float:
    (only,) = rule._rules().values()
    procedure = PerfectKnowledge(simulation, only, selectivity, simulation.first_year, np.empty(0))
    paths = simulation.dynamics.restart(past, rule.points.sb_ban)
    (last,) = deque(simulation.run(paths, procedure, years + 1), maxlen=1)
    return 100 * float(np.mean(last.spawning_biomass > rule.points.sb_target))
