"""Fits the instar mixture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import digamma

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_sampler
from pysnowcrab.bayes.run import RunRecord, run_stan
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.seeds import derive_seed, generator, resolve_seed
from pysnowcrab.io import limits
from pysnowcrab.survey.instars.draws import components, label_posterior
from pysnowcrab.survey.instars.efficiency import efficiency_by_tow
from pysnowcrab.survey.instars.layout import Layout
from pysnowcrab.survey.instars.result import InstarFit
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.scaling import scales_and_start
from pysnowcrab.survey.instars.settings import InstarPriors, InstarSettings
from pysnowcrab.survey.instars.stan_input import model_data
from pysnowcrab.survey.instars.start import RoughFit, rough_fit

# Stan's stopping rule would end a run at a random point of the ELBO's noise. So every run has its
# full length, and the restarts show whether that was enough.
_ADVI = Sampling(
    draws=300, advi_iterations=2000, advi_step_size=0.4, advi_tolerance=1e-12, advi_elbo_draws=1
)
_NUTS = Sampling(draws=4000, warmup=500, target_acceptance=0.97)
_RESTART_DRAWS = 50
# ADVI's steps shrink quickly, so on the posterior's own scale it would not get far enough.
_ADVI_STRIDE = 10.0
_VALUES = limits.Limit(
    250_000_000, "draws x parameters", "Ask for fewer draws, or fit fewer years at a time."
)
_FULL_RANK = limits.Limit(5_000, "parameters for full-rank ADVI", 'Use advi_family="meanfield".')


def fit_instars(
    samples: CrabSamples,
    settings: InstarSettings | None = None,
    *,
    priors: InstarPriors | None = None,
    method: Method = "advi",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> InstarFit:
    """Split the crabs of a survey into instars, by a mixture of normals on a growth curve (REG2).

    Parameters
    ----------
    samples
        The crabs and their tows.
    settings
        The instars, and their rough widths.
    priors
        The priors.
    method
        ``"advi"``, or ``"nuts"`` for exact intervals on a small survey.
    engine
        ``"cmdstan"``, ``"embedded"``, or ``"auto"`` for the embedded engine wherever it runs.
    sampling
        Run length and tuning. By default ADVI takes 2,000 steps and keeps 300 draws.
    seed
        Makes the fit repeatable. Without one, a seed is picked and recorded in ``fit.run.seed``.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    InstarFit
        The fit, even if it fails its checks.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    require_type("samples", samples, CrabSamples)
    require_type("settings", settings, InstarSettings | None)
    require_type("priors", priors, InstarPriors | None)
    settings, priors, seed = (
        settings or InstarSettings(),
        priors or InstarPriors(),
        resolve_seed(seed),
    )
    require_type("sampling", sampling, Sampling | None)
    if sampling and sampling.advi_tolerance is not None:
        raise InputError("The instar mixture has no advi_tolerance. Set advi_iterations instead.")
    sampling = layered(_ADVI if method == "advi" else _NUTS, sampling)
    layout = Layout(samples, settings)
    # Looked up now, so that a gap in the table does not show only after the fit.
    efficiency_by_tow(samples.efficiency, samples.tows["net"], list(layout.instars))
    size = layout.groups[-1].shares.stop + 5 * layout.surveyed.size * len(layout.kinds)
    limits.require_within(_VALUES, size * (sampling.draws or 0), "The instar mixture")
    if method == "advi" and sampling.advi_family == "fullrank":
        limits.require_within(_FULL_RANK, size, "The instar mixture")

    job = _Job(layout, priors, model_data(layout, priors), method, progress)
    # Where instars overlap, a run ends near its start, which should not be the seed's choice.
    groups, record = job.run(engine, sampling, seed, rough_fit(layout))
    if method == "advi":
        steps = max((sampling.advi_iterations or 0) // 2, 1)
        short = replace(sampling, draws=_RESTART_DRAWS, advi_iterations=steps)
        runs = [groups["restarts"]]
        for at in range(settings.restarts):
            own = derive_seed(seed, "restart", at)
            elsewhere = rough_fit(layout, generator(own, "rough fit"))
            runs.append(job.run(record.engine, short, own, elsewhere)[0]["restarts"])
        groups["restarts"] = xr.concat(runs, "run", data_vars="all")
    # Running to the last step is the plan here, not a failure.
    record = replace(record, stopped_early=False)
    fit = InstarFit(samples, settings, priors, xr.DataTree.from_dict(groups), record)
    # Reading the samples has warned of their entries.
    earlier = set(samples.ledger.checks())
    warn_about(Checks(tuple(check for check in fit.check() if check not in earlier)))
    return fit


@dataclass(frozen=True)
class _Job:
    layout: Layout
    priors: InstarPriors
    data: dict[str, Any]
    method: Method
    progress: bool

    def run(
        self, engine: EngineName, sampling: Sampling, seed: int, rough: RoughFit
    ) -> tuple[dict[str, xr.Dataset], RunRecord]:
        layout, advi = self.layout, self.method == "advi"
        stride = _ADVI_STRIDE if advi else 1.0
        scales, start = scales_and_start(layout, self.data, self.priors, rough, stride)

        def scattered(rng: np.random.Generator) -> dict[str, Any]:
            # Chains that start together would hide their disagreement.
            return {
                name: value + rng.normal(0, _multiplier(name, scales), np.shape(value)) / stride
                for name, value in start.items()
            }

        output, record = run_stan(
            "instar_mixture",
            self.data | scales,
            method=self.method,
            engine=engine,
            sampling=sampling,
            seed=seed,
            inits=scattered,
            progress=self.progress,
        )
        groups = {
            "posterior": label_posterior(layout, output),
            "sample_stats": label_sampler(output),
        }
        if advi:
            crabs = (
                components(groups["posterior"], _RESTART_DRAWS).measured(layout).sum(axis=(2, 3))
            )
            kinds = {name: ("kind", column.tolist()) for name, column in layout.kinds.items()}
            groups["restarts"] = xr.Dataset(
                {
                    "crabs": (("year", "kind"), crabs),
                    "elbo_per_parameter": _elbo(output, scales, start),
                },
                coords={"year": layout.years, **kinds},
            )
        return groups, record


def _multiplier(name: str, scales: dict[str, Any]) -> Any:
    """Return a parameter's multiplier. Those that are constants of the program count as 0.2."""
    return scales["stride"] if name.endswith("_raw") else scales.get(f"{name}_scale", 0.2)


def _elbo(output: Output, scales: dict[str, Any], start: dict[str, Any]) -> float:
    """Estimate the ELBO per parameter from the draws, up to a constant that all runs share."""
    half = (output.sampler["log_p"].size - 1) / 2
    # The log of a sample SD is too small by this, on average.
    bias = (digamma(half) - np.log(half)) / 2
    sds = [output.variables[n][0].std(axis=0, ddof=1) / _multiplier(n, scales) for n in start]
    log_sd = np.log(np.concatenate(sds, axis=None)) - bias
    return float(output.sampler["log_p"].mean() / len(log_sd) + log_sd.mean())
