"""Simulated size-structured crab stocks, made without the package's own dynamics.

Run it to write the tables of the example size-simulated. The stocks differ from the fitted model as
real ones would: increments are gamma, sizes are counts from patchy samples, and recruits are
autocorrelated.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import pysnowcrab as sc

EXAMPLE = Path(__file__).parents[1] / "pysnowcrab" / "examples" / "size-simulated"
LOWER = np.arange(40, 130, 10)
WIDTH = LOWER + 5.0
KG = 0.00027 * WIDTH**3.1 / 1000
EFFICIENCY = 0.25 + 0.55 * expit((WIDTH - 65) / 12)
EFFICIENCY_CV = 0.12
POT_TIME, TRAWL_TIME, SPAWNING_TIME, HANDLING = 0.5, 0.3, 0.7, 0.3
FIRST_YEAR, BURN_IN = 2009, 25
SETTINGS = sc.SizeSettings(
    fleets=(
        sc.SizeFleet(
            name="pot",
            landed="retained",
            discarded="pot_discard",
            time=POT_TIME,
            handling_mortality=HANDLING,
        ),
        sc.SizeFleet(name="trawl", discarded="trawl_bycatch", time=TRAWL_TIME),
    ),
    spawning_time=SPAWNING_TIME,
    recruit_classes=2,
)


@dataclass(frozen=True)
class SimulatedStock:
    """The tables by the names of `SizeData.read`, and the true spawning biomass by year."""

    tables: dict[str, pd.DataFrame]
    spawning_biomass: pd.Series
    die_off_year: int


def _increments(width, rng):
    return rng.gamma(40, (4 + 0.19 * width) / 40)


def _growth(rng):
    """Moult many single crabs, and count where they end up."""
    before = LOWER[:, None] + rng.uniform(0, 10, (len(LOWER), 20_000))
    after = np.searchsorted(LOWER, before + _increments(before, rng), side="right") - 1
    return np.array([np.bincount(row, minlength=len(LOWER)) / len(row) for row in after])


def _sampled(numbers, crabs, rng):
    """Return shares from a sample in which neighbouring classes are found together."""
    patches = np.convolve(rng.normal(0, 0.12, len(numbers) + 2), np.ones(3), "valid")
    weights = numbers * np.exp(patches)
    return rng.multinomial(crabs, weights / weights.sum()) / crabs


def simulate(seed: int, years: int = 16) -> SimulatedStock:
    """Return a stock of males with a pot fishery, a trawl bycatch, a die-off and a closed year."""
    rng = np.random.default_rng(seed)
    last = FIRST_YEAR + years - 1
    die_off, closed, no_survey = last - 6, last - 4, last - 9
    growth, m = _growth(rng), rng.lognormal(np.log(0.27), 0.15, 2)
    efficiency = EFFICIENCY * rng.lognormal(0, EFFICIENCY_CV)
    maturing = expit((WIDTH - rng.normal(92, 3)) / 9)
    pot, kept = expit((WIDTH - rng.normal(88, 3)) / 6), expit((WIDTH - 95) / 3)
    trawl = expit((WIDTH - 70) / 10)
    immature, mature, deviation, log_f = np.zeros(len(LOWER)), np.zeros(len(LOWER)), 0.0, 0.0
    survey, biomass, catch, sizes, truth = [], [], [], [], {}
    for year in range(FIRST_YEAR - BURN_IN, last + 2):
        deviation = 0.3 * deviation + rng.normal(0, 0.6)
        immature[:2] += 150_000 * np.exp(deviation) * np.array([0.7, 0.3])
        if year >= FIRST_YEAR and year != no_survey:
            for name, numbers, cv in (("immature", immature, 0.25), ("mature", mature, 0.2)):
                shares = _sampled(efficiency * numbers, 1000, rng)
                tonnes = efficiency * numbers @ KG * rng.lognormal(0, cv)
                thousands = np.round(shares * tonnes / (shares @ KG))
                survey += [(year, "male", name, *row) for row in zip(LOWER, thousands, strict=True)]
            biomass.append((year, "male", round(tonnes), 0.15))
        if year > last:
            break
        log_f = 0.7 * log_f + rng.normal(0, 0.25)
        rates, time = m * (3 if year == die_off else 1), 0.0
        events = (
            (TRAWL_TIME, "trawl", 0.01 * rng.lognormal(0, 0.4) * trawl, 0 * kept, 1.0),
            (POT_TIME, "pot", 0.45 * np.exp(log_f) * (year != closed) * pot, kept, HANDLING),
        )
        for when, fleet, f, landed, dying in events:
            immature, mature = (
                n * np.exp(-r * (when - time))
                for n, r in zip((immature, mature), rates, strict=True)
            )
            time, share = when, 1 - np.exp(-f)
            on_deck = (immature + mature) * share
            left = 1 - share * (landed + dying * (1 - landed))
            immature, mature = immature * left, mature * left
            parts = {"retained": (landed, 0.03), "pot_discard": (1 - landed, 0.15)}
            for kind, (part, cv) in (
                parts if fleet == "pot" else {"trawl_bycatch": (1, 0.2)}
            ).items():
                if year >= FIRST_YEAR:
                    tonnes = on_deck * part @ KG * rng.lognormal(0, cv)
                    catch.append((year, kind, "male", round(tonnes), cv))
                if year >= FIRST_YEAR and on_deck.any():
                    shares = _sampled(on_deck * part, 500, rng)
                    sizes += [
                        (year, kind, "male", *row)
                        for row in zip(LOWER, shares, strict=True)
                        if row[1]
                    ]
        truth[year] = mature @ KG * np.exp(-rates[1] * (SPAWNING_TIME - time))
        moulted = immature * np.exp(-rates[0] * (1 - time)) @ growth
        mature = mature * np.exp(-rates[1] * (1 - time)) + maturing * moulted
        immature = (1 - maturing) * moulted
    before = np.round(rng.uniform(40, 100, 60), 1)
    by_class = pd.DataFrame({"sex": "male", "width_from_mm": LOWER})
    tables = {
        "survey": pd.DataFrame(
            survey, columns=["year", "sex", "maturity", "width_from_mm", "thousands"]
        ).astype({"thousands": int}),
        "survey_biomass": pd.DataFrame(
            biomass, columns=["year", "sex", "mature_biomass_tonnes", "cv"]
        ),
        "catch": pd.DataFrame(catch, columns=["year", "kind", "sex", "tonnes", "cv"]),
        "catch_sizes": pd.DataFrame(
            sizes, columns=["year", "kind", "sex", "width_from_mm", "proportion"]
        ),
        "weight": by_class.assign(weight_g=np.round(1000 * KG, 1)),
        "growth": pd.DataFrame(
            {
                "sex": "male",
                "premoult_width_mm": before,
                "increment_mm": np.round(_increments(before, rng), 1),
            }
        ),
        "efficiency": by_class.assign(
            mean=EFFICIENCY.round(3), sd=(EFFICIENCY_CV * EFFICIENCY).round(3)
        ),
    }
    return SimulatedStock(tables, pd.Series(truth).loc[FIRST_YEAR:], die_off)


def main() -> None:
    """Write the example."""
    stock = simulate(seed=1)
    for name, table in stock.tables.items():
        table.to_csv(EXAMPLE / f"{name}.csv", index=False, lineterminator="\n")
    truth = stock.spawning_biomass.round().astype(int).rename_axis("year").rename("tonnes")
    truth.to_csv(EXAMPLE / "true_spawning_biomass.csv", lineterminator="\n")


if __name__ == "__main__":
    main()
