"""The crab ensemble beside the source report's model, and what full uncertainty changes."""

import time

import numpy as np

import pysnowcrab as sc
from benchmarks import advice_crab as crab
from benchmarks import advice_fish as fish
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import unwarned
from pysnowcrab.advice.recruitment.curve_error import curve_of_each_case

PAGE = "validation/ensemble.md"


def assessed(name):
    start = time.process_time()
    result = unwarned(sc.assess, name, progress=False)
    return result, time.process_time() - start


def tonnes(mean, lower, upper):
    return f"{mean:,.0f} ({lower:,.0f} to {upper:,.0f})"


def answers(name, result, seconds):
    summary = result.summary()
    stock, advice = summary["status"], summary["advice"]
    chance = result.forecast.probability_above("target").set_index("beta").loc["0.8"]
    return {
        "Example": f"`{name}`",
        "Spawning biomass 2024 (t)": tonnes(
            stock["spawning_biomass"], stock["lower"], stock["upper"]
        ),
        "Catch 2026 (t)": tonnes(advice["catch"], advice["lower"], advice["upper"]),
        "Above the target in 2029": f"{chance[2029]:.0f}%",
        "In 2036": f"{chance[2036]:.0f}%",
        "CPU seconds": f"{seconds:.0f}",
    }


def members(result):
    return [
        {
            "Member": row["member"],
            "Weight": f"{row['weight']:.2f}",
            "Worst check": row["verdict"],
            "Predictive p": f"{row['predictive_p']:.2g}",
            "Spawning biomass 2024 (t)": tonnes(*row.filter(like="spawning_biomass")),
            "Catch 2026 (t)": tonnes(*row.filter(like="catch")),
        }
        for _, row in result.tables()["members"].iterrows()
    ]


def full_uncertainty(fit):
    def plateau(curve):
        values = np.asarray(curve.a * curve.b)
        return f"{values.std() / values.mean():.0%}"

    def in_2029(full):
        forecast = unwarned(sc.project, fit, curve, crab.RULE, full_uncertainty=full, seed=1)
        return f"{forecast.probability_above('target').set_index('beta').at['0.8', 2029]:.0f}%"

    def cod_above(full):
        points = unwarned(
            sc.reference_points, cod, cod_curve, full_uncertainty=full, seed=1, **fish.cod_future()
        )
        chances = unwarned(sc.stock_status, cod, points).probabilities()
        return f"{chances['above_target'].iloc[-1]:.0f}%"

    curve = unwarned(crab.fitted_curve, fit)
    cod = unwarned(fish.cod_fit().bootstrap, replicates=1000, seed=1)
    cod_curve = unwarned(
        sc.fit_stock_recruit, cod, "ricker", autocorrelation="simultaneous", years=range(1997, 2020)
    )
    rows = {
        "Crab: CV of the recruitment plateau (without: `per_draw`)": (
            plateau(unwarned(crab.fitted_curve, fit, per_draw=True)),
            plateau(curve_of_each_case(curve, fit, 1)),
        ),
        "Crab: chance of the adopted target in 2029, at beta 0.8": (in_2029(False), in_2029(True)),
        "Cod: chance that 2022 is above the estimated SBmsy": (cod_above(False), cod_above(True)),
    }
    return [{"Figure": name, "Without": off, "With": on} for name, (off, on) in rows.items()]


def main():
    runs = {name: assessed(name) for name in ("snow-crab", "snow-crab-ensemble")}
    write_block(
        PAGE, "answers", markdown_table([answers(name, *run) for name, run in runs.items()])
    )
    write_block(PAGE, "members", markdown_table(members(runs["snow-crab-ensemble"][0])))
    write_block(PAGE, "full", markdown_table(full_uncertainty(runs["snow-crab"][0].fit)))


if __name__ == "__main__":
    main()
