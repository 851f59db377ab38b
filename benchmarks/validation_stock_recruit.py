"""Stock-recruitment fits against the reports, frasyr, a brute-force search and simulated truth."""

import json
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.pages import PUBLISHED, markdown_table, write_block
from benchmarks.stock_recruit_cases import (
    CASES,
    CRAB_LAG,
    CURVES,
    case_table,
    crab_table,
    frasyr_fits,
    quietly,
    searched_log_likelihood,
    searched_simultaneous_log_likelihood,
    simulate_pairs,
)
from pysnowcrab.advice.recruitment.curve import PARAMETERS
from pysnowcrab.advice.recruitment.estimate import Problem, estimate
from pysnowcrab.advice.recruitment.fit import information_criteria
from pysnowcrab.advice.recruitment.likelihood import year_gaps

PAGE = "validation/stock-recruitment.md"
TRUTHS = {
    "hockey-stick": sc.StockRecruit("hockey-stick", a=18, b=1500, sd=0.3, rho=0.5),
    "beverton-holt": sc.StockRecruit("beverton-holt", a=30, b=1e-3, sd=0.3, rho=0.5),
    "ricker": sc.StockRecruit("ricker", a=30, b=4e-4, sd=0.3, rho=0.5),
}


def crab():
    """Return (figure, published, ours) for the crab report's two fits and its AICc table."""
    printed = pd.read_csv(PUBLISHED / "snow_crab" / "headline.csv", index_col="quantity")["value"]
    ours = sc.compare_stock_recruit(crab_table(), lag=CRAB_LAG, autocorrelation="two-step")
    ours = ours.set_index(["curve", "loss"])
    rows = []
    for curve in ("hockey-stick", "ricker"):
        key = curve.replace("-", "_")
        for name in PARAMETERS:
            rows.append((f"{curve} {name}", printed[f"{key}_{name}"], ours.at[(curve, "l1"), name]))
        for loss in ("l1", "l2"):
            aicc = ours.at[(curve, loss), "aicc"]
            rows.append((f"{curve} {loss} AICc", printed[f"aicc_{key}_{loss}"], aicc))
    return rows


def cod():
    printed = pd.read_csv(PUBLISHED / "cod" / "stock_recruit.csv").iloc[0]
    table = case_table(CASES / "cod_sr_fit")
    fit = sc.fit_stock_recruit(table, "ricker", autocorrelation="simultaneous")
    published = (printed.a_fish_per_tonne / 1000, printed.b_per_tonne, printed.sd, printed.rho)
    return [(f"ricker {n}", v, getattr(fit, n)) for n, v in zip(PARAMETERS, published, strict=True)]


def pollock():
    """Return the largest gap between the printed criteria and ours from the printed likelihoods."""
    printed = pd.read_csv(PUBLISHED / "pollock" / "stock_recruit.csv")
    return max(
        abs(value - getattr(row, name))
        for row in printed.itertuples()
        for name, value in information_criteria(row.loglik, row.k, row.n).items()
    )


def published_block():
    rows = [
        {
            "Stock": stock,
            "Figure": figure,
            "Published": f"{printed:.4g}",
            "Ours": f"{ours:.4g}",
            "Difference": f"{ours / printed - 1:+.2%}",
        }
        for stock, figures in (("Snow crab", crab()), ("Cod", cod()))
        for figure, printed, ours in figures
    ]
    return (
        f"{markdown_table(rows)}\n\nPollock: AIC, AICc and BIC of all six models follow from the "
        f"printed log-likelihoods to within {pollock():.4f}."
    )


def frasyr_block():
    rows = []
    for name in ("cod_sr_fit", "sr_fit_a", "sr_fit_b"):
        case = json.loads((CASES / name / "expected.json").read_text(encoding="utf-8"))
        gains, gaps, ties = [], [], 0
        for theirs, fit in frasyr_fits(CASES / name, case):
            gains.append(fit.log_likelihood - theirs["loglik"])
            tied = bool(fit.summary()["tied"].iloc[0])
            ties += tied
            if gains[-1] < 2e-5 and not tied and not theirs["b_at_limit"]:
                gaps.append(max(abs(getattr(fit, n) / theirs[n] - 1) for n in ("a", "b", "sd")))
        rows.append(
            {
                "Case": f"`{name}`",
                "Fits": len(gains),
                "Least gain in log-likelihood": f"{min(gains):.0e}",
                "Fits that gain over 1e-4": sum(gain > 1e-4 for gain in gains),
                "Largest gain": f"{max(gains):.1e}",
                "Ties": ties,
                "Fits with one optimum that both reach": len(gaps),
                "Their largest difference in a, b or SD": f"{max(gaps):.3%}",
            }
        )
    return markdown_table(rows)


def search_shortfalls(curve, loss, data_sets):
    """Return how far our log-likelihood is below the search's, on noisy simulated data."""
    random, shortfalls = np.random.default_rng(1), []
    for _ in range(data_sets):
        truth = sc.StockRecruit("hockey-stick", a=18, b=random.uniform(200, 5000), sd=0.7)
        table = simulate_pairs(truth, random.integers(8, 41), random)
        fit = quietly(sc.fit_stock_recruit, table, curve, loss=loss)
        shortfalls.append(searched_log_likelihood(table, curve, loss) - fit.log_likelihood)
    return np.array(shortfalls)


def search_block():
    rows = []
    for curve, loss in product(CURVES.values(), ("l2", "l1")):
        shortfalls = search_shortfalls(curve, loss, 300)
        rows.append(
            {
                "Curve": curve,
                "Loss": loss,
                "Data sets": len(shortfalls),
                "Search better by over 1e-4": int((shortfalls > 1e-4).sum()),
                "Largest shortfall": f"{max(shortfalls.max(), 0):.0e}",
            }
        )
    return markdown_table(rows)


def simultaneous_shortfalls(curve, loss, data_sets):
    """Return the same with a simultaneous AR(1): fitted one at a time, and all as replicates."""
    random, tables = np.random.default_rng(1), []
    for _ in range(data_sets):
        b, rho = random.uniform(200, 5000), random.uniform(0, 0.9)
        table = simulate_pairs(
            sc.StockRecruit("hockey-stick", a=18, b=b, sd=0.5, rho=rho), 22, random
        )
        tables.append(table.drop(index=[7, 8]))
    fit = partial(quietly, sc.fit_stock_recruit, loss=loss, autocorrelation="simultaneous")
    alone = [fit(table, curve).log_likelihood for table in tables]
    years, spawners, recruits = np.moveaxis(np.array(tables), 2, 0)
    together = estimate(Problem(curve, loss, spawners, recruits, year_gaps(years)), "simultaneous")
    searched = np.array([searched_simultaneous_log_likelihood(t, curve, loss) for t in tables])
    return {"alone": searched - alone, "as replicates": searched - together.log_likelihood}


def simultaneous_block():
    rows = []
    for curve, loss in product(CURVES.values(), ("l2", "l1")):
        row = {"Curve": curve, "Loss": loss}
        for name, shortfalls in simultaneous_shortfalls(curve, loss, 100).items():
            row[f"Search better by over 1e-4, {name}"] = int((shortfalls > 1e-4).sum())
            row[f"Largest shortfall, {name}"] = f"{max(shortfalls.max(), 0):.0e}"
        rows.append(row)
    return markdown_table(rows)


def coverage_block(stocks=100):
    rows = []
    for curve, truth in TRUTHS.items():
        random = np.random.default_rng(2)
        covered, failed = {"Bayesian": [], "bootstrap": []}, 0
        true = np.array([getattr(truth, name) for name in PARAMETERS])
        for seed in range(stocks):
            table = simulate_pairs(truth, 30, random)
            posterior = quietly(sc.fit_bayesian_stock_recruit, table, curve, seed=seed)
            fit = quietly(sc.fit_stock_recruit, table, curve, autocorrelation="two-step")
            failed += not posterior.check()
            for name, drawn in (("Bayesian", posterior), ("bootstrap", fit.bootstrap(seed=seed))):
                ends = drawn.parameters()
                covered[name].append((ends["lower"] <= true) & (true <= ends["upper"]))
        for name, hits in covered.items():
            shares = dict(zip(PARAMETERS, np.mean(hits, axis=0), strict=True))
            row = {"Curve": curve, "Interval": name, **{n: f"{v:.0%}" for n, v in shares.items()}}
            rows.append(row | {"Failed a check": str(failed) if name == "Bayesian" else ""})
    return markdown_table(rows)


def bayesian_block():
    rows = []
    for curve in CURVES.values():
        fit = quietly(sc.fit_bayesian_stock_recruit, crab_table(), curve, lag=CRAB_LAG, seed=1)
        found = fit.convergence
        ends = {
            row.parameter: f"{row.median:.4g} ({row.lower:.4g} to {row.upper:.4g})"
            for row in fit.parameters().itertuples()
        }
        sampler = f"{found.max_rhat:.3f}, {found.min_ess_bulk:,.0f}, {found.divergences}"
        rows.append({"Curve": curve, **ends, "R-hat, bulk ESS, divergences": sampler})
    return markdown_table(rows)


def main():
    write_block(PAGE, "published", published_block())
    write_block(PAGE, "frasyr", frasyr_block())
    write_block(PAGE, "search", search_block())
    write_block(PAGE, "simultaneous", simultaneous_block())
    write_block(PAGE, "bayesian", bayesian_block())
    write_block(PAGE, "coverage", coverage_block())


if __name__ == "__main__":
    main()
