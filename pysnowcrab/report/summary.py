"""The headline figures of an assessment, as plain values for summary.json."""

import math
import platform
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pysnowcrab._version import __version__
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.residuals import FittedStockRecruit
from pysnowcrab.bayes.engines import package_version
from pysnowcrab.report.findings import Findings
from pysnowcrab.stock.abilities import Sampled, offered

SUMMARY_FORMAT = 1
_PACKAGES = ("numpy", "scipy", "pandas", "xarray", "arviz-stats", "stanli", "cmdstanpy")


def summary_of(found: Findings) -> dict:
    """Return the summary. What is undefined, or does not apply to the model, is None."""
    standing, advice = found._standing, found._advice
    sampled = offered(found.fit, Sampled)
    limit = found.steps.get("overfishing_limit")
    by_class = found.points.f_msy_by_class()
    summary = {
        "format": SUMMARY_FORMAT,
        "name": found._heading.name,
        "model": found.model,
        "simulated": found._heading.simulated,
        "passed": found.check().passed,
        "failed_checks": [check.name for check in found.check() if check.verdict == "fail"],
        "diagnostics": _sampler(found),
        "stock_recruit": found.recruitment and _curve(found.recruitment),
        "reference_points": {
            **found.points.summary(),
            "f_msy_by_class": dict(zip(by_class.iloc[:, 0], by_class["f"], strict=True)),
        },
        "adopted_reference_points": found.adopted and asdict(found.adopted),
        **({"overfishing_limit": limit.summary()} if limit else {}),
        "levels": {n: getattr(found._in_use, n) for n in ("sb_target", "sb_limit", "sb_ban")},
        "status": {
            "last_assessed_year": found.stock.years[-1],
            "spawning_biomass": standing["mean"],
            **standing[["lower", "upper", "sb_ratio", "f_ratio", "spr_percent"]],
            "percent": dict(standing[list(found.status.probabilities().columns[1:])]),
        },
        "advice": {
            "advice_year": int(advice["year"]),
            "advised_beta": found.advised_beta,
            "catch": advice["mean"],
            **advice[["lower", "upper"]],
            "largest_beta": found.forecast.largest_beta(),
        },
        **(found.diagnostics.summary() if found.diagnostics else {}),
        "seed": found.seed,
        "run": sampled and sampled.run.as_dict(),
        "versions": {
            "pysnowcrab": __version__,
            "python": platform.python_version(),
            **{name: package_version(name) for name in _PACKAGES},
        },
        "input_hashes": dict(found.input_hashes),
    }
    return _plain(summary)


def _curve(curve: StockRecruit) -> dict[str, Any]:
    means = curve.parameters().set_index("parameter")["mean"]
    return {"curve": curve.curve, **means, "adopted": not isinstance(curve, FittedStockRecruit)}


def _sampler(found: Findings) -> dict[str, Any]:
    """Return the sampler's figures; of an ensemble, the worst of its members'."""
    if sampled := offered(found.fit, Sampled):
        return asdict(sampled._convergence())
    parts = [offered(each, Sampled) for each in found.fit._parts()]
    figures = [asdict(each._convergence()) for each in parts if each]
    summary: dict[str, Any] = {"draws": found.stock.trajectories.sizes["draw"]}
    pooling: dict[str, Callable] = {"divergences": sum, "max_rhat": max, "min_ess_bulk": min}
    for name, worst in pooling.items():
        known = [each[name] for each in figures if each[name] is not None]
        summary[name] = worst(known) if known else None
    return summary


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
