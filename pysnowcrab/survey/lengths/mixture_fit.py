"""The posterior of a length mixture."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from pysnowcrab.bayes.posterior import BayesianFit
from pysnowcrab.bayes.priors import Prior, Support, parse_prior
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_choice, require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.survey.lengths.ages import AgeLengthKey
from pysnowcrab.survey.lengths.counts import LengthCounts, tidy
from pysnowcrab.survey.lengths.normal import log_class_probabilities, overlap_check

Growth = Literal["free", "von-bertalanffy"]
Spread = Literal["constant-cv", "equal-sd"]

_SUPPORT: dict[str, Support] = {
    "first_mean": "real",
    "step": "positive",
    "sd": "positive",
    "k": "positive",
}
_DRAWS_AVERAGED = 400


@dataclass(frozen=True, kw_only=True)
class LengthMixturePriors:
    """Priors, relative to the guessed means. D is the average step between those guesses.

    Attributes
    ----------
    first_mean
        On ln(youngest mean / its guess) x guess / D: about its distance from the guess, over D.
    step
        On each step between means over its guess; for a growth curve, on their sum.
    sd
        On SD / D; with a constant CV, at the average length.
    k
        On the von Bertalanffy k, per year.
    concentration
        Of the symmetric Dirichlet prior on each sample's proportions.
    """

    first_mean: str = "normal(0, 1)"
    step: str = "lognormal(0, 0.5)"
    sd: str = "lognormal(-1, 1)"
    k: str = "lognormal(-1.5, 1)"
    concentration: float = 1.0

    def __post_init__(self) -> None:
        self._parsed()
        require_number("prior concentration", self.concentration, above=0)

    def _parsed(self) -> dict[str, Prior]:
        return {n: parse_prior(n, getattr(self, n), support) for n, support in _SUPPORT.items()}


@dataclass(frozen=True, kw_only=True)
class LengthMixtureSettings:
    """The form of the model; `fit_length_mixture` describes the options."""

    growth: Growth
    spread: Spread
    open_ends: bool

    def __post_init__(self) -> None:
        require_choice("growth", self.growth, get_args(Growth))
        require_choice("spread", self.spread, get_args(Spread))
        require_choice("open_ends", self.open_ends, (False, True))

    def _edges(self, lengths: LengthCounts) -> np.ndarray:
        """Return the edges of the classes, with open ends put beyond the reach of any age."""
        edges = lengths.edges
        if self.open_ends:
            edges[[0, -1]] += np.array([-10, 10]) * np.ptp(edges)
        return edges


@dataclass(frozen=True, eq=False, repr=False)
class LengthMixtureFit(BayesianFit, Displayed):
    """Length at age and age composition, with their uncertainty.

    Attributes
    ----------
    settings, priors
        The form of the model, and its priors.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    tree: xr.DataTree
    run: RunRecord

    _saved_as = "length-mixture"
    settings: LengthMixtureSettings
    priors: LengthMixturePriors
    _lengths: LengthCounts

    def mean_length(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return mean length: age, mean, median, lower, upper."""
        return summarise(self._pooled("mean_length"), interval)

    def proportions(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each sample's age composition: year, stratum, age, mean, median, lower, upper."""
        table = summarise(self._pooled("proportion"), interval).iloc[:, -4:]
        values = {name: column.to_numpy() for name, column in table.items()}
        return tidy(self._lengths.groups, {"age": self._ages}, **values)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the means, the SDs and, with a growth curve, k, l_infinity and t0."""
        names = [str(name) for name in self.tree["posterior"].data_vars if name != "proportion"]
        return self._parameter_table(names, interval)

    def size_at_age(self) -> pd.DataFrame:
        """Return the posterior means as an iterated key takes them: age, mean_length, sd_length."""
        sizes = {n: self._pooled(n).to_numpy().mean(axis=0) for n in ("mean_length", "sd_length")}
        return pd.DataFrame({"age": self._ages, **sizes})

    def fitted(self) -> pd.DataFrame:
        """Return the histogram: year, stratum, length, observed, expected, residual (Pearson)."""
        lengths, expected = self._lengths, self._averages[0].sum(axis=2)
        residual = (lengths.counts - expected) / np.sqrt(np.maximum(expected, 1e-9))
        values = {"observed": lengths.counts, "expected": expected, "residual": residual}
        return tidy(lengths.groups, {"length": lengths.edges[:-1]}, **values)

    def components(self) -> pd.DataFrame:
        """Return the expected numbers of each age: year, stratum, length, age, expected."""
        axes = {"length": self._lengths.edges[:-1], "age": self._ages}
        return tidy(self._lengths.groups, axes, expected=self._averages[0])

    def key(self) -> AgeLengthKey:
        """Return the posterior mean of P(age | length), applied to the fitted lengths."""
        sources = np.full(self._lengths.counts.shape, "mixture")
        return AgeLengthKey(
            self._lengths, self._ages, self._averages[1], sources, self._model_checks()
        )

    @property
    def ledger(self) -> Ledger:
        """What was left unused or assumed in the tables and the priors."""
        return self._lengths.ledger

    def check(self) -> Checks:
        """Return the checks on the sampler, the histogram, the overlap of ages and the inputs."""
        return self._model_checks() + self.ledger.checks()

    def _model_checks(self) -> Checks:
        sizes = self.size_at_age()
        overlap = overlap_check(self._ages, *sizes[["mean_length", "sd_length"]].to_numpy().T)
        own = Checks((self._histogram_check(), overlap))
        return self._sampler_checks() + own

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as one NetCDF file, which `load` reads."""
        metadata = {
            "run": self.run.as_dict(),
            "settings": asdict(self.settings),
            "priors": asdict(self.priors),
            "groups": self._lengths.groups.to_dict("list"),
            "grid": [self._lengths.start, self._lengths.width],
            "ledger": self.ledger.to_json(),
        }
        save_tree(path, kind=self._saved_as, tree=self.tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        about, counts = saved.metadata, saved.tree["observed_data"]["count"].to_numpy()
        groups = pd.DataFrame(about["groups"], index=range(len(counts)))
        start, width = about["grid"]
        return cls(
            saved.tree,
            RunRecord.from_dict(about["run"]),
            LengthMixtureSettings(**about["settings"]),
            LengthMixturePriors(**about["priors"]),
            LengthCounts(groups, start, width, counts, Ledger.from_json(about.get("ledger", ()))),
        )

    @property
    def _ages(self) -> np.ndarray:
        return self.tree["posterior"]["age"].to_numpy()

    @cached_property
    def _averages(self) -> tuple[np.ndarray, np.ndarray]:
        """Expected numbers and P(age | class), as (sample, class, age), over spaced draws."""
        draws = [self._pooled(n).to_numpy() for n in ("mean_length", "sd_length", "proportion")]
        chosen = range(0, len(draws[0]), max(1, len(draws[0]) // _DRAWS_AVERAGED))
        edges, counts = self.settings._edges(self._lengths), self._lengths.counts
        joint, key = np.zeros((2, *counts.shape, len(self._ages)))
        for means, sds, shares in ([each[draw] for each in draws] for draw in chosen):
            log_joint = (
                log_class_probabilities(edges, means, sds) + np.log(shares + 1e-300)[:, None]
            )
            joint += np.exp(log_joint)
            key += softmax(log_joint, axis=2)
        return joint / len(chosen) * counts.sum(axis=1)[:, None, None], key / len(chosen)

    def _histogram_check(self) -> Check:
        """Pearson's test, over runs of classes joined until each expects five animals."""
        from scipy.special import chdtrc

        statistic, freedom = 0.0, 0
        for observed, expected in zip(self._lengths.counts, self._averages[0].sum(2), strict=True):
            starts = _runs(expected)
            if len(starts) > 1:
                seen, due = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
                statistic += float(((seen - due) ** 2 / due).sum())
                freedom += len(starts) - len(self._ages)
        freedom -= 1 + (len(self._ages) if self.settings.growth == "free" else 3)
        if freedom < 1:
            return Check(
                Message("Fit to the lengths"),
                "warn",
                Message("There are too few animals or classes to test the fit."),
                Message("The result leans on the priors. Use fewer ages, or narrower classes."),
            )
        p_value = float(chdtrc(freedom, statistic))
        return Check(
            Message("Fit to the lengths"),
            "warn" if p_value < 0.01 else "pass",
            Message(
                "Chi-squared is {statistic:.1f} on {freedom} degrees of freedom (p = {p:.3f}).",
                statistic=statistic,
                freedom=freedom,
                p=p_value,
            ),
            Message("Look at fitted(). Try other ages, mean_guess, spread or open_ends."),
        )

    def _monitored(self) -> xr.Dataset:
        # These two are unbounded as k nears zero, and add nothing to what k and the means show.
        return self.tree["posterior"].to_dataset().drop_vars(["l_infinity", "t0"], errors="ignore")

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {
            "animals": float(self._lengths.counts.sum()),
            "model": f"{self.settings.growth} means, {self.settings.spread}",
            "seed": self.run.seed,
            "checks": "passed" if self.check() else "FAILED; see check()",
        }
        return "Mean length at age, from a mixture of normals", facts, self.mean_length()


def _runs(expected: np.ndarray) -> list[int]:
    """Return the first class of each run that expects five or more; a short last run is joined."""
    starts, held = [0], 0.0
    for position, count in enumerate(expected, start=1):
        held += count
        if held >= 5:
            starts.append(position)
            held = 0.0
    return starts[:-1]
