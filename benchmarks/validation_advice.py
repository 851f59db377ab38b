"""The advice against frasyr and against the cod, Atka mackerel and snow crab reports."""

import json

import pandas as pd

import pysnowcrab as sc
from benchmarks import advice_crab as crab
from benchmarks import advice_fish as fish
from benchmarks.advice_cases import GAPS
from benchmarks.crab_example import crab_data
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import CASES, unwarned
from pysnowcrab.core.display import format_number

PAGE = "validation/advice.md"
CRAB_POINTS = {
    "Fmsy": ("f_msy", "f_msy"),
    "MSY (t)": ("msy", "msy"),
    "SBmsy (t)": ("sb_msy", "sb_msy"),
    "SB0 (t)": ("sb0", "sb_unfished"),
    "SB0.1msy (t)": ("sb_01msy", "sb_ban"),
    "SBmin (t)": ("sb_min", "sb_min"),
    "%SPR of Fmsy": ("spr_msy_percent", "spr_at_f_msy"),
}


def write_gaps(name, gaps):
    rows = [
        {
            "Figure": figure,
            "Largest gap": f"{gap:.3g}",
            "Allowed": f"{most:g}",
            "Met": _met(gap <= most),
        }
        for figure, (gap, most) in gaps.items()
    ]
    write_block(PAGE, name, markdown_table(rows))


def _met(met):
    return "yes" if met else "**no**"


def write_numbers(name, rows, first):
    table = pd.DataFrame(rows).T.map(format_number, na_action="ignore")
    write_block(PAGE, name, markdown_table(table.rename_axis(first).reset_index()))


def frasyr():
    rows = []
    for folder in sorted(CASES.iterdir()):
        case = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
        if case["kind"] in GAPS:
            name, gap = max(sorted(GAPS[case["kind"]](folder, case).items()), key=lambda g: g[1])
            rows.append({"Case": folder.name, "Largest gap / allowed": f"{gap:.2f}", "In": name})
    write_block(PAGE, "frasyr", markdown_table(rows))


def crab_reference_points(fit, curve):
    headline = fish.printed("snow_crab", "headline")["value"]
    runs = {
        "Published state and curve": crab.crab_points(crab.published_crab(), crab.CURVE),
        "Our posterior": crab.crab_points(fit, curve),
        "Our posterior, no bycatch before recruitment": crab.crab_points(
            fit, curve, early_bycatch=False
        ),
    }
    rows = {"Published": {name: headline[key] for name, (_, key) in CRAB_POINTS.items()}}
    rows["Published"]["Umsy (%)"] = headline["u_msy"]
    for run, points in runs.items():
        rows[run] = {name: getattr(points, key) for name, (key, _) in CRAB_POINTS.items()}
        low, high = points.f_95_percent
        rows[run] |= {"Umsy (%)": 100 * points.u_msy, "95% of MSY from F": low, "to F": high}
    write_numbers("crab-points", rows, "Run")


def crab_forecasts(fit, curve):
    runs = {
        "Stated noise": (curve, {}),
        "No recruitment noise": (curve, {"noise": sc.RecruitmentNoise(kind="none")}),
        "Stated noise, curve fitted per draw": (
            unwarned(crab.fitted_curve, fit, per_draw=True),
            {},
        ),
        "Stated noise, from the last instar 8": (
            curve,
            {"noise": sc.RecruitmentNoise(start="surveyed")},
        ),
        "Stated noise, no bycatch before recruitment": (
            curve,
            {"fishing": sc.Fishing(bycatch_before_recruitment=False)},
        ),
    }
    forecasts = {
        name: sc.project(fit, each, crab.RULE, seed=1, **options)
        for name, (each, options) in runs.items()
    }
    years = [2027, 2028, 2029, 2030, 2033, 2035, 2036]
    rows = {
        "Published": dict(fish.printed("snow_crab", "prob_above_target_percent").loc["0.8", years])
    }
    for name, forecast in forecasts.items():
        chance = forecast.probability_above("target").set_index("beta").loc["0.8", years]
        catch, spawners = crab.mean_gaps(forecast)
        rows[name] = {**chance.round(), "Catch gap (%)": catch, "Spawners gap (%)": spawners}
    write_numbers("crab-probabilities", rows, "Run")

    ours = forecasts["Stated noise"].performance().set_index("beta")
    theirs = fish.printed("snow_crab", "performance").set_axis(ours.columns, axis=1)
    theirs = theirs.rename(index=lambda beta: str(float(beta)))
    theirs[["first_catch", "mean_catch", "final_spawning_biomass"]] *= 1000
    tables = {"published": theirs, "ours": ours}
    rows = {f"{b}, {who}": t.loc[b] for b in crab.SCENARIOS[:3] for who, t in tables.items()}
    write_numbers("crab-performance", pd.DataFrame(rows).T.to_dict(), "Measure")


def main():
    frasyr()
    cod = fish.cod_fit()
    gaps = fish.cod_point_gaps(cod) | fish.cod_history_gaps(cod) | fish.cod_forecast_gaps(cod)
    write_gaps("cod", gaps | fish.cod_monthly_gaps() | fish.cod_survey_gaps())
    write_gaps("atka", fish.atka_point_gaps() | fish.atka_step_gaps())
    names = ("f_msy", "msy", "sb_msy", "sb_06msy", "sb_01msy")
    runs = {"Weights follow numbers": fish.atka_points(), "Fixed weights": fish.atka_points(())}
    rows = {run: {name: getattr(points, name) for name in names} for run, points in runs.items()}
    write_numbers("atka-weights", rows, "Run")
    fit = sc.fit_cohort(crab_data(), engine="embedded", seed=1)
    curve = crab.fitted_curve(fit)
    write_gaps("crab", crab.published_state_gaps() | crab.posterior_gaps(fit))
    crab_reference_points(fit, curve)
    crab_forecasts(fit, curve)


if __name__ == "__main__":
    main()
