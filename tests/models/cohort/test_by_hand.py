"""The forecast of a few distinct draws, against the equations worked one number at a time."""

from dataclasses import replace
from math import exp, log
from types import SimpleNamespace

import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab.models.cohort.process import AR1_PARAMETERS
from pysnowcrab.stock.assumptions import Assumptions

pytestmark = pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")

SHORT = [
    "n8",
    "n9",
    "n10",
    "i11",
    "s11",
    "h11",
    "i12",
    "s12",
    "h12",
    "s13",
    "h13",
    "akako",
    "kuroko",
]
GRAMS = {"s12": 373, "h12": 403, "s13": 728, "h13": 799, "kuroko": 177, "h11": 200, "akako": 150}
FISHERIES = ["s12", "h12", "s13", "h13", "kuroko"]
SOFT, HARD = exp(-0.35 * 3 / 12), exp(-0.2 / 12)
# Recruits in proportion to the spawners of 6 years before, so that the pairing matters too.
SLOPE, RULE_F, YEARS = 9.0, 0.6, 8
MALES = {
    "reference_fishery": "male_hard",
    "spawning_stages": ["male_11_hard", "male_12_soft", "male_13_hard", "female_11_akako"],
    "weight_g": {"male_11_hard": 200, "female_11_akako": 150},
}
CHOICES = {
    "report": ({}, "kuroko", ["kuroko"]),
    "males": (MALES, "hard", ["h11", "s12", "h13", "akako"]),
}


@pytest.fixture(scope="module", params=CHOICES)
def stock(request, crab_fit):
    """The choice of F and of spawners leaves the posterior as it is."""
    options, reference, spawning = CHOICES[request.param]
    tree = crab_fit.tree.isel(draw=slice(None, None, 250), missing_dims="ignore")
    return replace(crab_fit, settings=sc.CohortSettings(**options), tree=tree), reference, spawning


def fishable_tonnes(n):
    numbers = [(n["i12"] + n["s12"]) * SOFT, n["h12"] * HARD, n["s13"] * SOFT, n["h13"] * HARD]
    return {k: v * GRAMS[k] / 1000 for k, v in zip(FISHERIES, [*numbers, n["kuroko"]], strict=True)}


def observed_f(n, data, year):
    biomass, landed = fishable_tonnes(n), data.catch_tonnes.loc[year]
    caught = dict(zip(FISHERIES, data.catch.loc[year], strict=True))
    share = {k: caught[k] * GRAMS[k] / 1000 / biomass[k] for k in FISHERIES}
    share["hard"] = min(landed["male_hard"] / (biomass["h12"] + biomass["h13"]), 0.99)
    share["all"] = landed.sum() / sum(biomass.values())
    return {k: -log(1 - u) for k, u in share.items()}


def spawners(n, f, spawning):
    return sum(n[k] * exp(-f.get(k, 0)) * GRAMS[k] / 1000 for k in spawning)


def moulted(n, rates):
    e89, e910, e1011, e1112, e1213, to_hard, to_kuroko, hard, kuroko, p11, p12 = rates
    following = {"n8": 0, "n9": e89 * n["n8"], "n10": e910 * n["n9"], "akako": e1011 * n["n10"]}
    following |= {"i11": e1011 * n["n10"] * (1 - p11), "s11": e1011 * n["n10"] * p11}
    following |= {"i12": e1112 * n["i11"] * (1 - p12), "s12": e1112 * n["i11"] * p12}
    following |= {"s13": e1213 * n["i12"], "kuroko": to_kuroko * n["akako"] + kuroko * n["kuroko"]}
    return following | {f"h{i}": to_hard * n[f"s{i}"] + hard * n[f"h{i}"] for i in (11, 12, 13)}


def by_hand(fit, draw, reference, spawning, soft_in_rates):
    """Return each year's values: the first at current F, and the others at RULE_F."""
    numbers, rates = (fit._draws[name].to_numpy()[draw] for name in ("numbers", "rate"))
    past = {y: dict(zip(SHORT, numbers[y - 1999], strict=True)) for y in range(2021, 2025)}
    past_f = {year: observed_f(n, fit.data, year) for year, n in past.items()}
    current = {k: sum(past_f[y][k] for y in (2022, 2023, 2024)) / 3 for k in past_f[2024]}
    parents = {year: spawners(past[year], past_f[year], spawning) for year in past}
    left = past[2024] | {k: past[2024][k] * exp(-past_f[2024][k]) for k in ("h12", "h13", "kuroko")}
    young, rows = {}, []
    for year in range(2025, 2025 + YEARS):
        n = moulted(left, rates)
        if year >= 2027:
            n["n10"] = SLOPE * parents[year - 6] * young[year - 1] * young[year - 2]
        scale = 1 if year == 2025 else RULE_F / current[reference]
        f = {k: scale * v for k, v in current.items()}
        more = {k: f[k] - current[k] for k in f}
        soft = more if soft_in_rates else f
        young[year] = exp(-0.4 * more["all"])
        left = n | {k: n[k] * young[year] for k in ("n8", "n9", "n10", "i11")}
        left |= {k: n[k] * exp(-f[k]) for k in ("h12", "h13", "kuroko")}
        left["akako"] = n["akako"] * exp(-0.4 * more["kuroko"])
        for stage, fishery in (("i12", "s12"), ("s12", "s12"), ("s13", "s13")):
            left[stage] = n[stage] * exp(-0.4 * more["hard"] - soft[fishery])
        biomass, parents[year] = fishable_tonnes(n), spawners(n, f, spawning)
        caught = {k: biomass[k] * (1 - exp(-f[k])) for k in FISHERIES}
        rows.append(
            {
                "catch": sum(caught.values()),
                "biomass": sum(biomass.values()),
                "spawning_biomass": parents[year],
                "recruits": n["n10"],
                "fishing_mortality": f[reference],
                **caught,
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize("full", [False, True])
def test_each_path_follows_its_own_draw(stock, full):
    fit, reference, spawning = stock
    found = sc.project(
        fit,
        sc.StockRecruit("proportional", a=SLOPE),
        lambda state: RULE_F,
        years=YEARS,
        noise=sc.RecruitmentNoise(kind="none"),
        simulations=5,
        full_uncertainty=full,
    )
    paths = found.paths.isel(beta=0).transpose("year", ...)
    draws = paths["draw"].to_numpy()
    assert len(set(draws)) == 5
    for path, draw in enumerate(draws):
        wanted = by_hand(fit, draw, reference, spawning, full)
        for name in ("catch", "biomass", "spawning_biomass", "recruits", "fishing_mortality"):
            np.testing.assert_allclose(paths[name][:, path], wanted[name], 1e-7, err_msg=name)


def dynamics_of(fit, draws):
    """Return dynamics for the first years ahead, whose recruits need no curve."""
    supply = SimpleNamespace(supply=lambda parents: SimpleNamespace(pass_known=lambda *_: None))
    return fit._dynamics(Assumptions(recruitment=supply, draws=np.array(draws)))


def opened(fit, draws):
    paths = dynamics_of(fit, draws).start(long_run=False)
    paths.open_year()
    return paths


def test_the_catch_is_split_by_fishery_and_by_sex(stock):
    fit, reference, spawning = stock
    current = fit._dynamics(Assumptions()).past_f[:, [3], -3:].mean(axis=2)
    parts = opened(fit, [3]).catch_parts(current)
    wanted = [by_hand(fit, 3, reference, spawning, False)[name][0] for name in FISHERIES]
    assert list(parts) == [*fit.data.catch, "male", "female"]
    assert np.ravel([*parts.values()]) == pytest.approx([*wanted, sum(wanted[:4]), wanted[4]])


def test_per_recruit_values_are_those_of_a_cohort_followed_to_its_end(stock):
    fit, _, spawning = stock
    values = [0.1, 0.7, 0.2, 0.5, 0.3, 0.6, 0.4]
    f = dict(zip([*FISHERIES, "hard", "all"], values, strict=True))
    other, hard = exp(-0.35), exp(-0.2)
    rates = [*[other] * 7, hard, hard, *fit._draws["rate"].mean("draw").to_numpy()[-2:]]
    lost = dict.fromkeys(["n8", "n9", "n10", "i11"], 0.16) | {"akako": 0.12, "kuroko": 0.3}
    lost |= {"i12": 0.34, "s12": 0.34, "s13": 0.44, "h12": 0.7, "h13": 0.5}
    n, spawned, caught = dict.fromkeys(SHORT, 0) | {"n8": 1000}, 0, 0
    for _ in range(150):
        spawned += spawners(n, f, spawning)
        caught += sum(b * (1 - exp(-f[k])) for k, b in fishable_tonnes(n).items())
        n = moulted({k: v * exp(-lost.get(k, 0)) for k, v in n.items()}, rates)
    table, column = fit._dynamics(Assumptions()).life_table(), np.array(values)[:, None]
    assert table.spawners(column) == pytest.approx(spawned)
    assert table.yields(column)["ypr_g"] == pytest.approx(caught)


def test_the_history_has_the_chosen_f_and_spawners(stock):
    fit, reference, spawning = stock
    n = dict(zip(SHORT, fit._draws["numbers"].to_numpy()[3, -1], strict=True))
    f, ours = observed_f(n, fit.data, 2024), fit.trajectories.isel(draw=3, year=-1)
    assert float(ours["fishing_mortality"]) == pytest.approx(f[reference])
    assert float(ours["spawning_biomass"]) == pytest.approx(spawners(n, f, spawning))
    assert np.isfinite(fit.trajectories["spawning_biomass"]).all()


@pytest.mark.parametrize("kind", ["random-walk", "ar1"])
def test_each_path_goes_on_from_its_own_draws_last_deviations(stock, kind):
    """With an SD of zero, a walk stays where it was and AR(1) fades by its persistence."""
    fit, rng = stock[0], np.random.default_rng(1)
    posterior = fit.tree["posterior"].to_dataset()
    shape, by = (4, 10), ("chain", "draw")
    drift = {
        "deviation": ((*by, "step_from", "transition"), rng.uniform(-0.3, 0, (*shape, 25, 7))),
        "process_sd": (by, np.zeros(shape)),
    }
    if kind == "ar1":
        drift |= {name: (by, rng.uniform(size=shape)) for name in AR1_PARAMETERS}
    tree = fit.tree.copy()
    tree["posterior"] = posterior.assign(drift)
    fit = replace(fit, tree=tree, settings=replace(fit.settings, process_error=kind))
    paths = opened(fit, [31, 3])
    for path, number in enumerate([31, 3]):
        draw = fit._draws.isel(draw=number)
        kept = float(draw["process_persistence"]) if kind == "ar1" else 1
        shocks = np.exp(kept * draw["deviation"].to_numpy()[-1])
        rates = draw["rate"].to_numpy() * [*shocks, *shocks[5:], 1, 1]
        n = dict(zip(SHORT, draw["numbers"].to_numpy()[-1], strict=True))
        f = observed_f(n, fit.data, 2024)
        n = moulted(n | {k: n[k] * exp(-f[k]) for k in ("h12", "h13", "kuroko")}, rates)
        assert paths.biomass()[path] == pytest.approx(sum(fishable_tonnes(n).values()))
        assert paths.recruits[path] == pytest.approx(n["n10"])


def test_a_restart_opens_as_in_a_past_year_scaled_to_the_given_spawners(stock):
    fit, _, spawning = stock
    paths = dynamics_of(fit, [31, 3]).restart(np.array([4, 20]), 500.0)
    paths.open_year()
    for path, (draw, year) in enumerate([(31, 4), (3, 20)]):
        n = dict(zip(SHORT, fit._draws["numbers"].to_numpy()[draw, year], strict=True))
        wanted = sum(fishable_tonnes(n).values()) * 500 / spawners(n, {}, spawning)
        assert (paths.spawners[path], paths.biomass()[path]) == pytest.approx((500, wanted))
