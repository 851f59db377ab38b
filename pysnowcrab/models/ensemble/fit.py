"""An ensemble as a fit of its own."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, Verdict
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import derive_seed
from pysnowcrab.diagnostics.predictive import PredictiveCheck, predictive_check
from pysnowcrab.io.saved import Saved, open_saved, save_tree
from pysnowcrab.models.ensemble.dynamics import EnsembleDynamics, Share
from pysnowcrab.stock.abilities import (
    Generative,
    RefitPlan,
    Refittable,
    Sampled,
    Series,
    offered,
    required,
)
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.dynamics import evenly
from pysnowcrab.stock.fit import Fit

_FEWEST_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class _MembersData:
    """The data of each member that has a weight, cut together."""

    each: Mapping[str, Series]

    @property
    def years(self) -> np.ndarray:
        return min((data.years for data in self.each.values()), key=len)

    def until(self, year: int) -> "_MembersData":
        return _MembersData({name: data.until(year) for name, data in self.each.items()})

    def without_indices_after(self, year: int) -> "_MembersData":
        return _MembersData({n: d.without_indices_after(year) for n, d in self.each.items()})


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleFit(Fit):
    """Whole draws of several fits of one stock, from `ensemble`.

    Attributes
    ----------
    members
        Every fit that was given, by name, also those without a weight.
    weights
        Each member's share of the draws.
    weighting
        Where the weights came from: ``"equal"``, ``"given"`` or ``"stacking"``.
    """

    members: Mapping[str, Fit]
    weights: Mapping[str, float]
    weighting: str
    # By member, the future score and the interval of a stacked weight.
    _stacking: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    _saved_as = "ensemble"

    @cached_property
    def _shares(self) -> dict[str, Share]:
        weighted = {name: weight for name, weight in self.weights.items() if weight > 0}
        counts = {name: self.members[name].trajectories.sizes["draw"] for name in weighted}
        edges = np.cumsum([0, *weighted.values()]) * max(_FEWEST_DRAWS, *counts.values())
        taken = zip(weighted, np.diff(edges.round().astype(int)), strict=True)
        return {n: Share(self.members[n], evenly(counts[n], size)) for n, size in taken if size}

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """The members' draws end to end, in the years that all have, each with its ``member``."""
        parts = [each.fit.trajectories.isel(draw=each.draws) for each in self._shares.values()]
        names = np.array(list(self._shares))[self._member_of_draws()]
        return xr.concat(parts, "draw", join="inner").assign_coords(member=("draw", names))

    @property
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to the recruits that it produces."""
        return self._parts()[0].recruitment_lag

    @property
    def _f_caption(self) -> str:  # type: ignore[override]
        return self._parts()[0]._f_caption

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return one row per member.

        Returns
        -------
        pandas.DataFrame
            Columns member, weight; if stacked, weight_lower, weight_upper (a 90% interval) and
            future_score; verdict (the worst of its checks); predictive_p, if it has a posterior;
            and the last spawning_biomass, its mean in tonnes, with _lower and _upper.
        """
        rows = []
        for name, fit in self.members.items():
            last = fit.spawning_biomass(interval=interval).iloc[-1]
            test = self._predictive_checks.get(name)
            verdicts = {check.verdict for check in (*fit.check(), *(test.check() if test else ()))}
            rows.append(
                {"member": name, "weight": self.weights[name], **self._stacking.get(name, {})}
                | {"verdict": min(verdicts | {"pass"}, key=("fail", "warn", "pass").index)}
                | {"predictive_p": test.p_value if test else np.nan}
                | {"spawning_biomass": last["mean"]}
                | {f"spawning_biomass_{end}": last[end] for end in ("lower", "upper")}
            )
        return pd.DataFrame(rows)

    def check(self) -> Checks:
        """Return the checks of each member that has a weight, and those on the weights."""
        checks = []
        for name, share in self._shares.items():
            test = self._predictive_checks.get(name)
            checks += [
                replace(each, name=Message("{check} ({member})", check=each.name, member=name))
                for each in (*share.fit.check(), *(test.check() if test else ()))
            ]
        return Checks((*checks, *self._weight_checks()))

    def _weight_checks(self) -> Iterator[Check]:
        failed = [n for n, fit in self.members.items() if not (self.weights[n] or fit.check())]
        if failed:
            finding = Message(
                "These failed their checks, and have no weight: {names}.", names=", ".join(failed)
            )
            remedy = Message("The ensemble is narrower than it was meant to be. Mend those fits.")
            yield Check(Message("Members"), "warn", finding, remedy)
        if self._stacking:
            spans = {n: v["weight_upper"] - v["weight_lower"] for n, v in self._stacking.items()}
            name = max(spans, key=spans.__getitem__)
            finding = Message(
                "The least certain is that of {member}: its 90% interval is {lower:.2f} to "
                "{upper:.2f}.",
                member=name,
                lower=self._stacking[name]["weight_lower"],
                upper=self._stacking[name]["weight_upper"],
            )
            remedy = Message("So few years cannot tell these members apart. Try equal weights too.")
            verdict: Verdict = "warn" if spans[name] > 0.5 else "pass"
            yield Check(Message("Stacked weights"), verdict, finding, remedy)

    @cached_property
    def _predictive_checks(self) -> dict[str, PredictiveCheck]:
        found = {}
        for name, fit in self.members.items():
            if generative := offered(fit, Generative):
                # Series that are too short for it leave a member untested.
                with (
                    suppress(InputError),
                    warnings.catch_warnings(action="ignore", category=AssessmentWarning),
                ):
                    found[name] = predictive_check(generative)
        return found

    def _parts(self) -> list[Fit]:
        return [share.fit for share in self._shares.values()]

    def _member_of_draws(self) -> np.ndarray:
        sizes = [len(share.draws) for share in self._shares.values()]
        return np.repeat(np.arange(len(sizes)), sizes)

    def _dynamics(self, assumptions: Assumptions) -> EnsembleDynamics:
        return EnsembleDynamics(list(self._shares.values()), assumptions)

    def _ledger(self) -> Ledger:
        return sum((fit._ledger() for fit in self._parts()), Ledger())

    @property
    def data(self) -> Series | None:
        """The data of the members that have a weight, for `refit`; None if one has none."""
        fits = {name: offered(share.fit, Refittable) for name, share in self._shares.items()}
        each = {name: fit.data for name, fit in fits.items() if fit}
        return _MembersData(each) if len(each) == len(fits) else None

    def refit(self, data: Series, *, seed: int | None = None) -> "EnsembleFit":
        """Fit each member that has a weight again, and mix them with the same weights.

        Parameters
        ----------
        data
            Such as ``fit.data.until(2020)``, or one data set for all the members.
        seed
            By default, each member's own.
        """
        return _refit(
            {n: fit.refit for n, fit in self._refittable().items()}, self.weights, data, seed=seed
        )

    def _refit_plan(self, sampling: Sampling | None, draws: int, same_prior: bool) -> RefitPlan:
        plans = {
            name: fit._refit_plan(sampling if offered(fit, Sampled) else None, draws, same_prior)
            for name, fit in self._refittable().items()
        }
        fits = {name: plan.fit for name, plan in plans.items()}
        run = next((plan.run for plan in plans.values() if plan.run), None)
        return RefitPlan(partial(_refit, fits, self.weights), run)

    def _refittable(self) -> dict[str, Refittable]:
        what = "Refitting an ensemble"
        return {name: required(each.fit, Refittable, what) for name, each in self._shares.items()}

    def save(self, path: str | os.PathLike) -> None:
        """Write every member, and the weights, to one NetCDF file, which `load` reads."""
        groups, members = {}, []
        with TemporaryDirectory() as folder:
            for number, (name, fit) in enumerate(self.members.items()):
                fit.save(Path(folder, "member.nc"))
                saved = open_saved(Path(folder, "member.nc"))
                groups[f"member_{number}"] = saved.tree
                members.append({"name": name, "kind": saved.kind, "metadata": saved.metadata})
        about = {"weights": self.weights, "weighting": self.weighting, "stacking": self._stacking}
        tree = xr.DataTree.from_dict(groups)
        save_tree(path, kind=self._saved_as, tree=tree, metadata={"members": members, **about})

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        stored, members = saved.metadata, {}
        classes = {vars(each).get("_saved_as"): each for each in _derived_from(Fit)}  # type: ignore[type-abstract]
        for number, each in enumerate(stored["members"]):
            tree = cast(xr.DataTree, saved.tree[f"member_{number}"]).copy()
            own = replace(saved, kind=each["kind"], tree=tree, metadata=each["metadata"])
            members[each["name"]] = classes[own.kind]._from_saved(own)
        return cls(members, stored["weights"], stored["weighting"], stored["stacking"])

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"weights": self.weighting, "checks": self.check()._title()}
        return f"Ensemble: spawning biomass of {self.years[-1]}, in tonnes", facts, self.table()


def _refit(
    fits: Mapping[str, Callable[..., Fit]],
    weights: Mapping[str, float],
    data: Series,
    *,
    seed: int | None = None,
) -> EnsembleFit:
    members = {
        name: fit(
            data.each[name] if isinstance(data, _MembersData) else data,
            seed=None if seed is None else derive_seed(seed, "member", name),
        )
        for name, fit in fits.items()
    }
    total = sum(weights[name] for name in members)
    return EnsembleFit(members, {name: weights[name] / total for name in members}, "given")


def _derived_from(base: type[Fit]) -> list[type[Fit]]:
    """Return the classes of all the models, which `load` has imported."""
    return [each for child in base.__subclasses__() for each in (child, *_derived_from(child))]
