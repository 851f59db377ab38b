"""Time and memory of reference points and projections."""

import json
import tempfile
import tracemalloc
from pathlib import Path

import pysnowcrab as sc
from benchmarks import advice_crab as crab
from benchmarks import advice_fish as fish
from benchmarks.advice_cases import case_forecast, case_points
from benchmarks.crab_example import crab_data
from benchmarks.measure import measure, measure_alone
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import CASES, unwarned

PAGE = "performance/advice.md"
# The last value is frasyr's time in seconds.
FRASYR = {
    "MSY points, 2,000 paths x 50 years": ("msy_hockey_stick", 336),
    "11 betas and current F x 10,000 paths x 32 years": ("cod_projection_backward", 254),
}


def _case(name):
    return CASES / name, json.loads((CASES / name / "expected.json").read_text(encoding="utf-8"))


def _import_everything():
    folder, case = _case("msy_deterministic")
    case_points(folder, case["settings"] | {"years_projected": 5}, 1)
    case_forecast(*_case("projection_deterministic"))


def case_seconds(name):
    _import_everything()
    folder, case = _case(name)
    if case["kind"] == "msy":
        settings = case["settings"]
        return measure(case_points, folder, settings, settings["simulations"]).cpu_seconds
    return measure(case_forecast, folder, case).cpu_seconds


def crab_seconds(path):
    _import_everything()
    fit = sc.load(path)
    curve = crab.fitted_curve(fit)
    fit.check()
    points = measure(crab.crab_points, fit, curve)
    forecast = measure(sc.project, fit, curve, sc.HarvestRule(crab.ADOPTED))
    return points.cpu_seconds + forecast.cpu_seconds


def cod_seconds(_):
    _import_everything()
    fit, future = fish.cod_fit(), fish.cod_future()
    noise, rule = sc.RecruitmentNoise(kind="backward"), sc.HarvestRule(fish.COD_POINTS)

    def advise():
        unwarned(sc.reference_points, fit, fish.COD_CURVE, seed=1, **future)
        sc.project(fit, fish.COD_CURVE, rule, years=32, noise=noise, seed=1, **future)

    return measure(advise).cpu_seconds


def long_run_megabytes(years):
    folder, case = _case("msy_hockey_stick")
    tracemalloc.start()
    case_points(folder, case["settings"] | {"years_projected": years}, 2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def long_projection():
    folder, case = _case("cod_projection_backward")
    case["settings"]["years_projected"] = 400
    case["results"]["scenarios"] = case["results"]["scenarios"][:1]
    case_forecast(folder, case)


def main():
    rows = []
    for work, (name, theirs) in FRASYR.items():
        cost = measure_alone(case_seconds, name)
        rows.append(
            {
                "Work": work,
                "CPU (s)": f"{cost.result:.2f}",
                "frasyr (s)": theirs,
                "Times faster": f"{theirs / cost.result:,.0f}",
                "Peak MB": f"{cost.peak_megabytes:.0f}",
            }
        )
    write_block(PAGE, "frasyr", markdown_table(rows))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.nc"
        sc.fit_cohort(crab_data(), engine="embedded", seed=1).save(path)
        works = {"Snow crab, 10,000 draws, 12 years": crab_seconds, "Cod, 32 years": cod_seconds}
        costs = {name: measure_alone(work, path) for name, work in works.items()}
    rows = [{"Stock": name, "CPU (s)": f"{cost.result:.1f}"} for name, cost in costs.items()]
    write_block(PAGE, "assess", markdown_table(rows))

    _import_everything()
    peaks = {
        f"MSY points, {n} years: allocated at the peak": long_run_megabytes(n) for n in (50, 400)
    }
    whole = measure_alone(long_projection).peak_megabytes
    peaks["Projection, 2 scenarios x 10,000 paths x 400 years: the whole process"] = whole
    rows = [{"Work": work, "MB": f"{peak:.1f}"} for work, peak in peaks.items()]
    write_block(PAGE, "memory", markdown_table(rows))


if __name__ == "__main__":
    main()
