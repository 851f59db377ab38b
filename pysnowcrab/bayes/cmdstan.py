"""The CmdStan engine: its command lines, and the files that they write."""

import contextlib
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd

from pysnowcrab.bayes import cmdstan_install, cmdstan_process, elbo
from pysnowcrab.bayes.output import STAN_METRICS, Job, Output, Tuning, from_columns
from pysnowcrab.core.progress import progress_bar

# CmdStan's files keep 8 digits by default, too few for a small difference of large numbers.
_DIGITS = 17


def version() -> str:
    """Name the engine's release."""
    return f"CmdStan {cmdstan_install.installed_version()}, cmdstanpy {cmdstanpy.__version__}"


@contextlib.contextmanager
def _prepared(job: Job, chains: int) -> Iterator[tuple[Path, list[list[str]]]]:
    """Yield a folder that holds the inputs, and each chain's command up to its method."""
    executable = cmdstan_install.compiled(job.program).absolute()
    with tempfile.TemporaryDirectory(prefix="pysnowcrab-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        data = _written(folder / "data.json", job.data)
        commands = []
        for chain in range(chains):
            start = _written(folder / f"start{chain}.json", job.inits[chain]) if job.inits else 2
            words = (
                f"id={chain + 1} random seed={job.seed} data file={data} init={start} "
                f"output file=chain{chain}.csv sig_figs={_DIGITS} refresh=20"
            )
            commands.append([str(executable), *words.split()])
        yield folder, commands


def _written(path: Path, values: Mapping[str, object]) -> str:
    """Write an input, and return its bare name: CmdStan cannot open every full path."""
    cmdstanpy.write_stan_json(str(path), values)
    return path.name


def _draws(folder: Path, chain: int) -> pd.DataFrame:
    path = folder / f"chain{chain}.csv"
    return pd.read_csv(path, comment="#", dtype=float, encoding_errors="replace")


def nuts(job: Job) -> Output:
    """Sample with NUTS."""
    sampling = job.sampling
    assert sampling.chains and sampling.warmup and sampling.metric
    reached = [0] * sampling.chains

    def show(chain: int, line: str) -> bool:
        if step := re.search(r"Iteration: +(\d+)", line):
            bar.update(int(step[1]) - reached[chain])
            reached[chain] = int(step[1])
        return False

    total = sampling.chains * (sampling.warmup + job.draws_per_chain)
    bar = progress_bar(f"NUTS, {job.program.name}", total, job.progress)
    with bar, _prepared(job, sampling.chains) as (folder, commands):
        method = (
            f"method=sample num_samples={job.draws_per_chain} num_warmup={sampling.warmup} "
            f"adapt delta={sampling.target_acceptance} save_metric=1 "
            f"algorithm=hmc engine=nuts max_depth={sampling.max_tree_depth} "
            f"metric={STAN_METRICS[sampling.metric]}"
        )
        if job.tuning:
            metric = _written(folder / "metric.json", {"inv_metric": job.tuning.inverse_metric})
            method += f" metric_file={metric} stepsize={job.tuning.step_size}"
        commands = [command + method.split() for command in commands]
        cmdstan_process.run(commands, folder, show, sampling.cores)
        tables = [_draws(folder, chain) for chain in range(sampling.chains)]
        adapted = [json.loads(path.read_bytes()) for path in sorted(folder.glob("*_metric.json"))]
    tuning = Tuning.of_chains(*([each[n] for each in adapted] for n in ("stepsize", "inv_metric")))
    output = from_columns(list(tables[0].columns), np.array([table.to_numpy() for table in tables]))
    return Output(output.variables, output.sampler, tuning=tuning)


def advi(job: Job) -> Output:
    """Approximate the posterior with ADVI."""
    sampling = job.sampling
    step_size = sampling.advi_step_size

    def attempt(steps: int, listener: elbo.Listener) -> Output | None:
        method = (
            f"method=variational algorithm={sampling.advi_family} iter={steps} "
            f"grad_samples={sampling.advi_gradient_draws} elbo_samples={sampling.advi_elbo_draws} "
            f"tol_rel_obj={elbo.NEVER} output_samples={sampling.draws} "
            + ("" if step_size is None else f"eta={step_size} adapt engaged=0")
        )
        command = commands[0] + method.split()
        if not cmdstan_process.run([command], folder, lambda _chain, line: listener(line)):
            return None
        # The first row is the mean of the approximation, and lp__ is always zero.
        table = _draws(folder, 0).iloc[1:].drop(columns="lp__")
        return from_columns(list(table.columns), table.to_numpy()[None])

    with _prepared(job, 1) as (folder, commands):
        return elbo.run_until_settled(job, attempt)
