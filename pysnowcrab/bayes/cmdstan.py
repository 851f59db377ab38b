"""The CmdStan engine, through cmdstanpy."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cmdstanpy
import pandas as pd

from pysnowcrab.bayes import cmdstan_install
from pysnowcrab.bayes.output import ADVI_RAN_OUT, STAN_METRICS, Job, Output, from_columns
from pysnowcrab.core.progress import progress_bar, watched

# CmdStan's files keep 8 digits by default, too few for a small difference of large numbers.
_DIGITS = 17


def version() -> str:
    """Name the engine's release."""
    return f"CmdStan {cmdstan_install.installed_version()}, cmdstanpy {cmdstanpy.__version__}"


@contextlib.contextmanager
def _prepared(job: Job) -> Iterator[tuple[cmdstanpy.CmdStanModel, dict[str, Any]]]:
    """Yield the model and the arguments that both methods take. The files go when it ends."""
    logger = cmdstanpy.utils.get_logger()
    level = logger.level
    # Its warnings repeat the fit's own checks, in other words and without the remedies.
    logger.setLevel(logging.CRITICAL)
    try:
        model = cmdstanpy.CmdStanModel(exe_file=cmdstan_install.compiled(job.program))
        with tempfile.TemporaryDirectory(prefix="pysnowcrab-", ignore_cleanup_errors=True) as out:
            yield (
                model,
                {"data": job.data, "seed": job.seed, "output_dir": out, "sig_figs": _DIGITS},
            )
    finally:
        logger.setLevel(level)


def nuts(job: Job) -> Output:
    """Sample with NUTS."""
    sampling: Any = job.sampling
    with _prepared(job) as (model, shared):
        fit = model.sample(
            **shared,
            chains=sampling.chains,
            # All at once: cmdstanpy would still start a queued chain after Ctrl-C.
            parallel_chains=sampling.chains,
            inits=[dict(start) for start in job.inits] or None,
            iter_warmup=sampling.warmup,
            iter_sampling=job.draws_per_chain,
            adapt_delta=sampling.target_acceptance,
            max_treedepth=sampling.max_tree_depth,
            metric=STAN_METRICS[sampling.metric],
            show_progress=job.progress and watched(),
        )
        return from_columns(fit.column_names, fit.draws().swapaxes(0, 1))


def advi(job: Job) -> Output:
    """Approximate the posterior with ADVI."""
    sampling = job.sampling
    bar = progress_bar(f"ADVI, {job.program.name}", 1, job.progress)
    with bar, _prepared(job) as (model, shared):
        folder = Path(shared["output_dir"])
        # cmdstanpy cannot parse a run with a fixed step size, so the CSV is read here instead.
        try:
            model.variational(
                **shared,
                inits=dict(job.inits[0]) if job.inits else None,  # type: ignore[arg-type]
                algorithm=sampling.advi_family,
                iter=sampling.advi_iterations,
                grad_samples=sampling.advi_gradient_draws,
                elbo_samples=sampling.advi_elbo_draws,
                eta=sampling.advi_step_size,
                adapt_engaged=sampling.advi_step_size is None,
                tol_rel_obj=sampling.advi_tolerance,
                draws=sampling.draws,
                require_converged=False,
            )
        except ValueError:
            if not any(folder.glob("*.csv")):
                raise
        # The first row is the mean of the approximation, and lp__ is always zero.
        table = pd.read_csv(next(folder.glob("*.csv")), comment="#", encoding_errors="replace")
        table = table.iloc[1:].drop(columns="lp__")
        ran_out = any(ADVI_RAN_OUT.encode() in log.read_bytes() for log in folder.glob("*stdout*"))
    return from_columns(list(table.columns), table.to_numpy(float)[None], ran_out)
