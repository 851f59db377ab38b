"""Calibration, detection of drift, and the crab model's alternatives on the real data.

It takes about 50 CPU-minutes, and resumes from build/studies. Name parts to run only those.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import logsumexp

import pysnowcrab as sc
from benchmarks import crab_alternatives
from benchmarks.crab_studies import DRIFT_SD, FOLDER, MODELS, calibration, fitted_stocks
from benchmarks.measure import measure
from benchmarks.pages import DOCS, markdown_table, write_block
from pysnowcrab.diagnostics.forecast_density import held_out_density

PAGE = "validation/diagnostics.md"
STOCKS = 100
# The control for LOO only, which needs fewer.
STEADY_WITH_PROCESS_ERROR = 30


def out_of(hits):
    return f"{int(np.sum(hits))} of {len(hits)}"


def unsound(refits):
    return ", ".join(str((refits["status"] == each).sum()) for each in ("unconverged", "failed"))


def calibrations():
    rows = []
    for model in MODELS:
        study = calibration(model, STOCKS, folder=FOLDER)
        found = study.estimates()
        last = found[found["year"] == found["year"].max()]
        coverage = study.table().set_index("quantity")["coverage"]
        flat = last.groupby("quantity")["rank"].agg(lambda r: stats.kstest(r, "uniform").pvalue)
        rows.append(
            {
                "Model": model,
                "Stocks": last["simulation"].nunique(),
                "Unconverged, failed": unsound(study.refits()),
                "Spawning biomass (allowed 83-97%)": f"{coverage['spawning_biomass']:.0%}",
                "Biomass": f"{coverage['biomass']:.0%}",
                "Recruits": f"{coverage['recruits']:.0%}",
                "F": f"{coverage['fishing_mortality']:.0%}",
                "All quantities and years": f"{study.by_year()['coverage'].mean():.1%}",
                "Flat ranks of spawning biomass, p": f"{flat['spawning_biomass']:.2f}",
            }
        )
        figure = sc.plot.calibration(study, figure=Figure(figsize=(7, 4.6), layout="constrained"))
        figure.savefig(DOCS / "validation" / "figures" / f"ranks-{model}.png", dpi=90)
    write_block(PAGE, "calibration", markdown_table(rows))


def drift():
    fits = {}
    for sd in (0, DRIFT_SD):
        for model in MODELS:
            count = STEADY_WITH_PROCESS_ERROR if (model, sd) == ("random-walk", 0) else STOCKS
            fits[sd, model] = fitted_stocks(model, sd, count, folder=FOLDER)
    names = {0: "constant", DRIFT_SD: "drifting"}
    rows = []
    for (sd, model), table in fits.items():
        done = table.dropna(subset="rank")
        rows.append(
            {
                "True rates": names[sd],
                "Model": model,
                "Unconverged, failed": unsound(table),
                "Flagged by the predictive check": out_of(done["p_value"] < 0.05),
                "Truth in the 90% interval": out_of(done["rank"].between(0.05, 0.95)),
                "Median error": f"{done['error'].median():+.1%}",
                "Median absolute error": f"{done['error'].abs().median():.1%}",
                "Share of Pareto k too high": f"{done['unreliable'].mean():.1%}",
            }
        )
    write_block(PAGE, "drift", markdown_table(rows))
    rows = []
    for sd, name in names.items():
        both = pd.DataFrame({model: fits[sd, model]["elpd"] for model in MODELS}).dropna()
        gaps = both["random-walk"] - both["baseline"]
        total = gaps.map(np.sum).to_numpy(float)
        clear = np.abs(total) > np.maximum(4, [2 * each.std() * len(each) ** 0.5 for each in gaps])
        rows.append(
            {
                "True rates": name,
                "Median gain in elpd": f"{np.median(total):+.1f}",
                "Random walk ahead": out_of(total > 0),
                "Clearly ahead": out_of(clear & (total > 0)),
                "Clearly behind": out_of(clear & (total < 0)),
            }
        )
    write_block(PAGE, "loo", markdown_table(rows))


def alternatives():
    timed = {name: crab_alternatives.default_fit(name) for name in crab_alternatives.ALTERNATIVES}
    fits = {name: fit for name, (fit, _) in timed.items()}
    loo = sc.compare_fits(fits).table().set_index("model")
    blocks = {"runs": [], "skill": [], "hindcasts": [], "advice": []}
    advice = {name: crab_alternatives.advice(fit) for name, fit in fits.items()}
    for name, (fit, seconds) in timed.items():
        retrospective, hindcast = crab_alternatives.refit_studies(fit)
        rows = {
            "runs": run_row(fit.convergence, seconds),
            "skill": skill_row(fit, loo.loc[name], retrospective, hindcast),
            "hindcasts": hindcast_row(hindcast),
            "advice": advice_row(advice[name], advice["Baseline"]),
        }
        for block, row in rows.items():
            blocks[block].append({"Model": name, **row})
    for block, rows in blocks.items():
        write_block(PAGE, block, markdown_table(rows))


def run_row(found, seconds):
    return {
        "Draws": f"{found.draws:,}",
        "Largest R-hat (< 1.01)": f"{found.max_rhat:.4f}",
        "Least bulk ESS (>= 400)": f"{found.min_ess_bulk:,.0f}",
        "Divergences (<= 0.1%)": found.divergences,
        "CPU seconds": f"{seconds:.0f}",
    }


def skill_row(fit, loo, retrospective, hindcast):
    return {
        "Predictive check, p": f"{sc.predictive_check(fit).p_value:.2g}",
        "elpd": f"{loo['elpd']:.1f}",
        "Behind the best (SE)": f"{abs(loo['difference']):.1f} ({loo['difference_se']:.1f})",
        "Pareto k above 0.7": f"{loo['unreliable']} of {loo['observations']}",
        "Mohn's rho, spawning biomass": f"{retrospective.mohn_rho['spawning_biomass']:+.3f}",
        "Mohn's rho, recruits": f"{retrospective.mohn_rho['recruits']:+.3f}",
        "Refits unconverged, failed": unsound(
            pd.concat([retrospective.refits(), hindcast.refits()])
        ),
    }


def hindcast_row(hindcast):
    """Pool the survey's series only, which every model has."""
    table = hindcast.table()
    table = table[~table["series"].str.match("all|cpue")]

    def by_horizon(column, rows=table):
        weighted = (rows[column] * rows["predictions"]).groupby(rows["horizon"]).sum()
        return weighted / rows.groupby("horizon")["predictions"].sum()

    def shown(values, form):
        return " / ".join(format(value, form) for value in values)

    females = table[table["series"] == "female_11_mature"]
    return {
        "MASE": shown(by_horizon("mae") / by_horizon("naive_mae"), ".2f"),
        "Coverage of 90% intervals": shown(by_horizon("coverage"), ".0%"),
        "Upper over lower end": shown(np.exp(by_horizon("width")), ".1f"),
        "Mature females: mean log error": shown(by_horizon("mae", females), ".2f"),
        "Mature females: coverage": shown(by_horizon("coverage", females), ".0%"),
    }


def advice_row(own, baseline):
    def beside(name):
        change = "" if own is baseline else f" ({own[name] / baseline[name] - 1:+.0%})"
        return f"{own[name]:,.0f}{change}"

    return {
        "Spawning biomass, 2024": beside("last"),
        "Spawning biomass, 2026": beside("spawning_biomass"),
        "Mean catch, 2026": beside("mean"),
        "Median catch": beside("median"),
        "Its 90% interval": f"{own['lower']:,.0f} to {own['upper']:,.0f}",
    }


def plain_mean(values, centres, covariance):
    """Return the log of the mean of the draws' densities, and its effective number of draws."""
    errors = (values - centres)[:, :, None]
    squares = (errors * np.linalg.solve(covariance, errors)).sum(axis=(1, 2))
    each = -(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    return logsumexp(each) - np.log(len(each)), np.exp(2 * logsumexp(each) - logsumexp(2 * each))


def known_forecasts(freedom, count=40, draws=2000):
    """Yield values, centres, covariances and the exact log density, for 12 simulated series.

    The centres are normal or multivariate t, with scale 0.3; the errors have an SD of 0.15.
    """
    rng, apart = np.random.default_rng(1), np.abs(np.subtract.outer(range(12), range(12)))
    spread, error = 0.3**2 * 0.5**apart, 0.15**2 * np.eye(12)
    levels = (np.arange(1000) + 0.5) / 1000
    factors = freedom / stats.chi2.ppf(levels, freedom) if freedom else np.ones(1)
    for _ in range(count):
        centres = rng.multivariate_normal(np.zeros(12), spread, draws + 1)
        centres *= np.sqrt(rng.choice(factors, (draws + 1, 1)))
        values = rng.multivariate_normal(centres[0], error)
        exact, _ = plain_mean(
            values, np.zeros((len(factors), 12)), factors[:, None, None] * spread + error
        )
        yield values, centres[1:], np.broadcast_to(error, (draws, 12, 12)), exact


def crab_forecasts(fit, origin, parts=15, draws=2000):
    """Yield the parts of one long refit, each with the plain mean of the whole as its truth."""
    long = sc.Sampling(chains=1, draws=parts * draws)
    refit = fit._refit_plan(long, parts * draws, False).warm_fit(
        fit._hindcast_data(origin, 1), seed=1
    )
    forecast = refit._index_forecast(origin + 1)
    values = np.log(fit.data.survey.loc[origin + 1].to_numpy())
    seen = np.flatnonzero(np.isfinite(values))
    centres, covariance = forecast.centres[:, seen], forecast.covariance[:, seen[:, None], seen]
    whole, effective = plain_mean(values[seen], centres, covariance)
    print(f"From {origin}, the long run has {effective:.0f} effective draws.")
    for part in np.split(np.arange(parts * draws), parts):
        yield values[seen], centres[part], covariance[part], whole


def estimator_row(name, forecasts):
    ours, plain, claimed = [], [], []
    for *forecast, truth in forecasts:
        found = held_out_density(*forecast)
        ours.append(found.log_score - truth)
        plain.append(plain_mean(*forecast)[0] - truth)
        claimed.append(found.error)

    def shown(errors):
        return f"{np.mean(errors):+.2f}, {np.sqrt(np.mean(np.square(errors))):.2f}"

    return {
        "Forecast": name,
        "Plain mean: bias, RMSE": shown(plain),
        "`future_scores`: bias, RMSE": shown(ours),
        "Its `monte_carlo_error`": f"{np.mean(claimed):.2f}",
    }


def estimator():
    fit, _ = crab_alternatives.default_fit("AR(1) recruitment")
    cases = {
        "Simulated, normal": known_forecasts(None),
        "Simulated, heavy-tailed (t, 8 degrees of freedom)": known_forecasts(8),
        "Snow crab, from 2023": crab_forecasts(fit, 2023),
    }
    write_block(PAGE, "estimator", markdown_table([estimator_row(*case) for case in cases.items()]))


def starts():
    (fit, _), rows = crab_alternatives.default_fit("AR(1) recruitment"), []
    for start, sampling in (("Warm", None), ("Cold", sc.Sampling(warmup=500))):
        cost = measure(partial(sc.future_scores, fit, origins=12, sampling=sampling, executor=1))
        scores, refits = cost.result, cost.result.refits()
        pooled = scores.by_series().iloc[0]
        rows.append(
            {
                "Start": f"{start} ({(refits['start'] == start.lower()).sum()} of 12)",
                "Score (Monte Carlo error)": f"{scores.score:.1f} ({scores.monte_carlo_error:.1f})",
                "MASE": f"{pooled['mase']:.3f}",
                "Coverage": f"{pooled['coverage']:.0%}",
                "Upper over lower end": f"{np.exp(pooled['width']):.2f}",
                "Spread of the residuals": f"{scores.residuals().tests()['value'][1]:.2f}",
                "Unconverged, failed": unsound(refits),
                "CPU (s)": f"{cost.cpu_seconds:.0f}",
            }
        )
    write_block(PAGE, "starts", markdown_table(rows))


def main():
    warnings.simplefilter("ignore", sc.AssessmentWarning)
    parts = {"calibration": calibrations, "drift": drift, "alternatives": alternatives}
    parts |= {"estimator": estimator, "starts": starts}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
