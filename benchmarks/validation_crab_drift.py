"""The crab model with shared survey errors and drifting rates (about 40 CPU minutes).

Finished fits are kept in build/studies, so a run that is stopped resumes.
"""

import argparse
import time
import warnings

import numpy as np

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from benchmarks.crab_rough_stocks import fitted_rough_stocks
from benchmarks.crab_studies import FOLDER
from benchmarks.pages import markdown_table, write_block

PAGE = "validation/cohort.md"
FULL = sc.CohortSettings(survey_correlation=True, process_error="ar1", recruitment="ar1")
ORIGINS, REFITS = 12, sc.Sampling(chains=2, warmup=250, draws=2000)
QUANTITIES = {"spawning_biomass": "Last spawning biomass", "rule_catch": "Catch two years on"}


def write_seeds():
    rows = []
    for seed in (1, 2, 3):
        started = time.process_time()
        fit = sc.fit_cohort(crab_data(), FULL, engine="embedded", seed=seed)
        seconds, found, last = (
            time.process_time() - started,
            fit.convergence,
            fit.spawning_biomass().iloc[-1],
        )
        rows.append(
            {
                "Seed": seed,
                "CPU seconds": f"{seconds:.0f}",
                "Divergences": f"{found.divergences} of {found.draws:,}",
                "Largest R-hat": f"{found.max_rhat:.4f}",
                "Least bulk ESS": f"{found.min_ess_bulk:,.0f}",
                "Predictive check's p-value": f"{sc.predictive_check(fit).p_value:.3f}",
                "Spawning biomass in 2024, t": "{mean:,.0f} ({lower:,.0f} to {upper:,.0f})".format(
                    **last
                ),
            }
        )
    write_block(PAGE, "drift-seeds", markdown_table(rows))


def write_scores(executor):
    models = {
        "The report's, with AR(1) recruits": sc.CohortSettings(recruitment="ar1"),
        "Shared errors and drift": FULL,
    }
    scores = {}
    for name, settings in models.items():
        # This fit only carries the model to the refits.
        glance = sc.Sampling(chains=1, warmup=50, draws=50)
        fit = sc.fit_cohort(crab_data(), settings, engine="embedded", sampling=glance, seed=1)
        scores[name] = sc.future_scores(
            fit, origins=ORIGINS, sampling=REFITS, executor=executor, folder=FOLDER
        )
    rows = [
        {
            "Model": name,
            "Score": f"{found.score:.1f}",
            "Monte Carlo error": f"{found.monte_carlo_error:.1f}",
            "MASE": f"{found.mase['all']:.2f}",
            "90% intervals hold": f"{found.table()['coverage'].mean():.0%}",
            "Refits that converged": (found.refits()["status"] == "converged").sum(),
        }
        for name, found in scores.items()
    ]
    plain, full = (found.table()["log_score"] for found in scores.values())
    gain = full - plain
    text = (
        f"The gain is {gain.sum():.1f}, with a standard error over the years of "
        f"{gain.sem() * len(gain):.1f}. The forecast is better in "
        f"{(gain > 0).sum()} of {len(gain)} years."
    )
    write_block(PAGE, "drift-scores", f"{markdown_table(rows)}\n\n{text}")


def write_coverage(count, executor):
    rows, notes = [], []
    for name, settings in {
        "The report's": sc.CohortSettings(),
        "Shared errors and drift": FULL,
    }.items():
        fates, ends = fitted_rough_stocks(
            settings, count, full_uncertainty=settings == FULL, executor=executor, folder=FOLDER
        )
        for quantity, title in QUANTITIES.items():
            own = ends[ends["quantity"] == quantity]
            under, over = (own["upper"] < 1).mean(), (own["lower"] > 1).mean()
            held = 1 - under - over
            error = 100 * np.sqrt(held * (1 - held) / len(own))
            rows.append(
                {
                    "Model": name,
                    "Quantity": title,
                    "Simulated stocks": len(own),
                    "90% interval holds the truth": f"{held:.1%} ± {error:.1f}",
                    "Truth below it": f"{over:.1%}",
                    "Truth above it": f"{under:.1%}",
                    "Median error": f"{(own['median'] - 1).abs().median():.0%}",
                }
            )
        notes.append(
            {
                "Model": name,
                "Fits that failed": (fates["status"] == "failed").sum(),
                "With a divergence": (fates["divergences"] > 0).sum(),
                "Median of the largest R-hat": f"{fates['max_rhat'].median():.3f}",
                "Median of the least ESS": f"{fates['min_ess_bulk'].median():.0f}",
            }
        )
    write_block(PAGE, "drift-coverage", f"{markdown_table(rows)}\n\n{markdown_table(notes)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["seeds", "scores", "coverage"])
    parser.add_argument("--stocks", type=int, default=300)
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    if given.only in (None, "seeds"):
        write_seeds()
    if given.only in (None, "scores"):
        write_scores(given.workers)
    if given.only in (None, "coverage"):
        write_coverage(given.stocks, given.workers)


if __name__ == "__main__":
    main()
