"""The embedded engine: Stan's own algorithms inside the stanli wheel, with no compiler."""

import contextlib
import io
import re
from functools import cache, partial
from typing import Any

import numpy as np

from pysnowcrab.bayes import elbo, embedded_advi
from pysnowcrab.bayes.curvature import metric_from_curvature
from pysnowcrab.bayes.output import STAN_METRICS, Job, Output, Tuning, from_columns
from pysnowcrab.bayes.stanli_library import require_loading_thread, stanli
from pysnowcrab.core.progress import progress_bar


def version() -> str:
    """Name the engine's release."""
    return f"stanli {stanli.__version__}"


@cache
def _translate(source: str) -> str:
    return stanli.stan_to_mir(source)


def _build(job: Job) -> tuple[stanli.Model, np.ndarray | None]:
    require_loading_thread()
    model = stanli.Model(mir=_translate(job.program.source), data=dict(job.data), seed=job.seed)
    starts = [model.unconstrain(dict(start)) for start in job.inits]
    return model, np.array(starts) if starts else None


class _ProgressLines(io.TextIOBase):
    """Moves a bar by the progress lines that stanli prints, in place of showing them."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self._reached: dict[str, int] = {}

    def write(self, text: str) -> int:
        for chain, iteration in re.findall(r"Chain \[(\d+)\] Iteration: +(\d+)", text):
            self._bar.update(int(iteration) - self._reached.get(chain, 0))
            self._reached[chain] = int(iteration)
        return len(text)


def _first_metric(model: stanli.Model, job: Job) -> tuple[np.ndarray | None, str]:
    """Return the inverse metric that the warm-up begins with, and its kind."""
    if job.tuning is None:
        return None, str(job.sampling.metric)
    metric = job.tuning.inverse_metric
    if job.earlier_draws:
        points = np.array([model.unconstrain(dict(draw)) for draw in job.earlier_draws])
        metric = metric_from_curvature(lambda at: model.log_prob_grad(at)[1], points, metric)
    return metric, "dense" if metric.ndim == 2 else "diagonal"


def nuts(job: Job) -> Output:
    """Sample with NUTS."""
    sampling: Any = job.sampling
    model, starts = _build(job)
    metric, kind = _first_metric(model, job)
    total = sampling.chains * (sampling.warmup + job.draws_per_chain)
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress_bar(f"NUTS, {job.program.name}", total, job.progress))
        if not bar.disable:
            stack.enter_context(contextlib.redirect_stdout(_ProgressLines(bar)))  # type: ignore[type-var]
        fit = model.sample(
            chains=sampling.chains,
            seed=job.seed,
            warmup=sampling.warmup,
            samples=job.draws_per_chain,
            delta=sampling.target_acceptance,
            max_depth=sampling.max_tree_depth,
            metric=STAN_METRICS[kind],
            inv_metric=metric,
            step_size=job.tuning.step_size if job.tuning else None,
            inits=starts,
            parallel_chains=sampling.cores,
            refresh=0 if bar.disable else 20,
        )
    sampler = from_columns(stanli.SAMPLER_COLUMNS, fit.sampler_stats).sampler
    tuning = Tuning.of_chains(fit.step_size, fit.inv_metric)
    return Output(from_columns(fit.names, fit.draws()).variables, sampler, tuning=tuning)


def advi(job: Job) -> Output:
    """Approximate the posterior with ADVI."""
    model, starts = _build(job)
    start = None if starts is None else starts[0]
    return elbo.run_until_settled(job, partial(embedded_advi.run, model, job, start))
