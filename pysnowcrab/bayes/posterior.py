"""Labelled draws, and what every Bayesian fit does with them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes import convergence
from pysnowcrab.bayes.convergence import Convergence
from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.intervals import summarise


def label_draws(
    variables: Mapping[str, np.ndarray],
    dims: Mapping[str, Sequence[str]],
    coords: Mapping[str, Any],
) -> xr.Dataset:
    """Label the (chain, draw, ...) arrays that `dims` names and that `variables` has."""
    kept = {n: (("chain", "draw", *dims[n]), variables[n]) for n in dims if n in variables}
    dataset = xr.Dataset(kept)
    known = {name: np.arange(dataset.sizes.get(name, 0)) for name in ("chain", "draw")} | {**coords}
    return dataset.assign_coords({n: np.asarray(known[n]) for n in known if n in dataset.dims})


def label_sampler(output: Output) -> xr.Dataset:
    """Return ArviZ's ``sample_stats`` group."""
    stats = label_draws(output.sampler, dict.fromkeys(output.sampler, ()), {})
    types = {"diverging": bool, "tree_depth": np.int32, "n_steps": np.int32}
    return stats.assign({n: stats[n].astype(kind) for n, kind in types.items() if n in stats})


def pool_chains(array: xr.DataArray) -> xr.DataArray:
    """Join the chains, end to end, into one leading ``draw`` dimension."""
    array = array.transpose("chain", "draw", ...)
    rest = array.dims[2:]
    return xr.DataArray(
        array.to_numpy().reshape(-1, *array.shape[2:]),
        dims=("draw", *rest),
        coords={name: array[name] for name in rest if name in array.coords},
        attrs=array.attrs,
        name=array.name,
    )


class BayesianFit:
    """What the fits from Stan share.

    Attributes
    ----------
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    tree: xr.DataTree
    run: RunRecord

    def _monitored(self) -> xr.Dataset:
        """Return the variables whose convergence is checked."""
        return self.tree["posterior"].to_dataset()

    @cached_property
    def convergence(self) -> convergence.Convergence:
        """Draws, divergences, the largest R-hat and the smallest ESS; for ADVI, Pareto k."""
        sampler = self.tree["sample_stats"].to_dataset()
        return convergence.measure(self._monitored(), sampler, self.run)

    @cached_property
    def _bulk_convergence(self) -> Convergence:
        sampler = self.tree["sample_stats"].to_dataset()
        return convergence.measure(self._monitored(), sampler, self.run, tails=False)

    def _convergence(self, *, tails: bool = True) -> Convergence:
        # One that is already known serves either purpose.
        return self.convergence if tails or "convergence" in vars(self) else self._bulk_convergence

    def _sampler_checks(self) -> Checks:
        return convergence.judge(self.convergence, self.run)

    def _run_facts(self, checks: Checks) -> dict[str, object]:
        """Describe the run and its verdict, for display."""
        run, draws = self.run, self.convergence.draws
        failed = ", ".join(check.name for check in checks if check.verdict == "fail")
        return {
            "run": f"{draws:,} draws by {run.method.upper()} on {run.engine_version}",
            "seed": run.seed,
            "checks": f"FAILED ({failed}); see check()" if failed else "passed",
        }

    def _pooled(self, name: str, group: str = "posterior") -> xr.DataArray:
        return pool_chains(self.tree[group].to_dataset()[name])

    def _parameter_table(self, names: Sequence[str], interval: float) -> pd.DataFrame:
        """Summarise variables in one table, with a ``parameter`` column such as ``sd[male]``."""
        tables = []
        for name in names:
            table = summarise(self._pooled(name), interval)
            labels = [", ".join(map(str, row)) for row in table.iloc[:, :-4].to_numpy(object)]
            table = table.iloc[:, -4:].copy()
            table.attrs = {}
            table.insert(0, "parameter", [f"{name}[{at}]" if at else name for at in labels])
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def to_arviz(self) -> Any:
        """Return a copy of the draws in the form that the installed ArviZ takes.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first for ArviZ 0.x, the second from ArviZ 1.0 on.
        """
        tree = self.tree.copy(deep=True)
        if not version("arviz").startswith("0."):
            return tree
        import arviz

        groups: dict[str, Any] = {name: node.to_dataset() for name, node in tree.children.items()}
        return arviz.InferenceData(**groups)
