"""Procedures and closed loops against frasyr, and the short cut against full feedback."""

import json
import sys

import numpy as np

import pysnowcrab as sc
from benchmarks.advice_crab import ADOPTED, fitted_curve
from benchmarks.advice_fish import COD_CURVE, COD_POINTS, cod_fit, cod_future
from benchmarks.crab_example import crab_data
from benchmarks.management_cases import GAPS
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_cases import CASES, unwarned

PAGE = "validation/management.md"


def frasyr():
    rows = []
    for folder in sorted(CASES.iterdir()):
        case = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
        if case["kind"] in GAPS:
            name, gap = max(sorted(GAPS[case["kind"]](folder, case).items()), key=lambda g: g[1])
            share = f"{gap:.3f}" if gap >= 0.0005 else "under 0.001"
            rows.append({"Case": f"`{folder.name}`", "Largest gap": share, "In": name})
    write_block(PAGE, "frasyr", markdown_table(rows))


def compared(evaluations):
    """Return a row for each manager and procedure, over all the years of the rule."""
    rows = []
    for manager, found in evaluations.items():
        whole = {"periods": found.periods[-1:]}
        tables = found.risk(**whole), found.catch_measures(**whole)
        errors = found.errors().query("quantity == 'advice'").set_index("procedure")
        for at, name in enumerate(found.procedures[:-1]):
            risk, catch = (table.iloc[at] for table in tables)
            rows.append(
                {
                    "Beta": name,
                    "Manager": manager,
                    "Prob1 (%)": f"{risk['prob1']:.1f} ± {risk['prob1_error']:.1f}",
                    "Mean catch (t)": "{mean_catch:,.0f} ± {mean_catch_error:,.0f}".format(**catch),
                    "Mean spawners (t)": f"{risk['mean_spawning_biomass']:,.0f}",
                    "Median yearly change (%)": f"{catch['median_change_percent']:.0f}",
                    "Bias of the advice (%)": f"{errors.at[name, 'bias_percent']:+z.0f}",
                    "Its log SD": f"{errors.at[name, 'log_sd']:.2f}",
                }
            )
    refits = found.refits().sum()
    counts = (
        f"Of the {refits['assessments']:,} assessments in full feedback, {refits['failed']:,} "
        f"failed and {refits['unconverged']:,} did not converge."
    )
    return markdown_table(sorted(rows, key=lambda row: row["Beta"])) + f"\n\n{counts}"


def stated(error):
    return f"{error.bias_percent:+.0f}%, {error.sd:.2f}, {error.autocorrelation:.2f}"


def fish(block, fit, curve, points, betas, **options):
    draws = unwarned(fit.bootstrap, replicates=300, seed=1)
    past = unwarned(sc.retrospective, fit, peels=7)
    spread, both = sc.ShortCut.learnt(draws), sc.ShortCut.learnt(draws, past)
    managers = {
        "Forecast only": sc.ForecastOnly(),
        f"Short cut, bootstrap ({stated(spread)})": spread,
        f"Short cut, with retrospective ({stated(both)})": both,
        "Full feedback": sc.FullFeedback(),
    }
    rule = sc.ManagementProcedure(sc.HarvestRule(points, beta=betas), largest_f=4)
    options |= {"simulations": 300, "seed": 1}
    found = {
        name: unwarned(sc.evaluate, fit, curve, rule, manager=manager, **options)
        for name, manager in managers.items()
    }
    write_block(PAGE, block, compared(found))


def cod():
    fish("cod", unwarned(cod_fit), COD_CURVE, COD_POINTS, [0.4, 0.75], **cod_future())


def simulated():
    fit = unwarned(sc.fit_vpa, sc.simulate_age_stock(index_sd=0.4, seed=1).data)
    usual = float(np.mean(fit.trajectories["spawning_biomass"]))
    curve = sc.StockRecruit("beverton-holt", a=100_000 / usual, b=4 / usual, sd=0.5)
    points = sc.AdoptedPoints(f_msy=0.6, sb_target=usual, sb_limit=0.7 * usual, sb_ban=0.1 * usual)
    fish("simulated", fit, curve, points, [0.8])


def crab():
    fit = unwarned(sc.fit_cohort, crab_data(), sampling=sc.Sampling(draws=2000), seed=1)
    curve = fitted_curve(fit)
    error, short = sc.ShortCut.learnt(fit), sc.Sampling(chains=1, warmup=150, draws=200)
    managers = {
        "Forecast only": sc.ForecastOnly(),
        f"Short cut, posterior ({stated(error)})": error,
        "Full feedback": sc.FullFeedback(sampling=short, executor=1),
    }
    rule, options = (
        sc.HarvestRule(ADOPTED, beta=0.8),
        {"simulations": 20, "years": 9, "seed": 1},
    )
    found = {
        name: unwarned(sc.evaluate, fit, curve, rule, manager=manager, **options)
        for name, manager in managers.items()
    }
    write_block(PAGE, "crab", compared(found))


if __name__ == "__main__":
    for study in (frasyr, cod, simulated, crab):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
