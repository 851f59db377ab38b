"""A fitted instar mixture."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.posterior import BayesianFit
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.survey.instars import catches, checks
from pysnowcrab.survey.instars.components import Components
from pysnowcrab.survey.instars.draws import PARAMETERS, components
from pysnowcrab.survey.instars.histograms import Histograms
from pysnowcrab.survey.instars.layout import Layout
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.separation import separation
from pysnowcrab.survey.instars.series import SERIES, series_column
from pysnowcrab.survey.instars.settings import InstarPriors, InstarSettings
from pysnowcrab.survey.instars.unused import unused_by_fit
from pysnowcrab.survey.intervals import IntervalMethod, total_columns
from pysnowcrab.survey.stratified import Design, EmptyStratum, SingleTow

# Draws behind the intervals of numbers, and behind the tables that are only averages.
_DRAWS_FOR_INTERVALS, _DRAWS_FOR_AVERAGES = 400, 50


@dataclass(frozen=True, eq=False, repr=False)
class InstarFit(BayesianFit, Displayed):
    """The instar mixture, fitted to a survey. `fit_instars` makes one.

    Attributes
    ----------
    samples, settings, priors
        What it was fitted to, and how.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    samples: CrabSamples
    settings: InstarSettings
    priors: InstarPriors
    tree: xr.DataTree
    run: RunRecord

    _saved_as = "instar-fit"

    def instar_means(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the width of each instar, for the years and areas that had a tow.

        Returns
        -------
        pandas.DataFrame
            year, area, sex, instar, mature, mean_mm, median_mm, lower_mm, upper_mm, and crabs:
            how many measured crabs the row rests on. Where there are few, it is the model's guess.
            The width is the centre of a lognormal, so a geometric mean.
        """
        layout = self._layout
        means = self._pooled("mean_mm").transpose("draw", "year", "area", "kind", "mature")
        table = summarise(means, interval).iloc[:, -4:].add_suffix("_mm")
        cells = pd.MultiIndex.from_product([layout.years, layout.areas], names=["year", "area"])
        labels = cells.to_frame(index=False).merge(catches.all_components(layout), "cross")
        table = labels.join(table).assign(crabs=self._measured.swapaxes(1, 2).ravel())
        return table[layout.surveyed.repeat(2 * len(layout.kinds))].reset_index(drop=True)

    def instar_probabilities(self) -> pd.DataFrame:
        """Return each crab, with its likeliest instar and the probability of each, and of a stray.

        The index is that of ``samples.crabs``. The instar is blank if a stray is likeliest.
        """
        return catches.crab_probabilities(self.samples, self._layout, self._averaged)

    def numbers_by_tow(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the crabs that each tow caught, raised for subsampling.

        Returns
        -------
        pandas.DataFrame
            year, tow, area, sex, instar, mature, mean, median, lower, upper. Strays have a row with
            a blank instar, so that the means add up to the catch.
        """
        return catches.numbers_by_tow(self.samples, self._layout, self._catches, interval)

    def totals(
        self,
        *,
        interval: float = 0.9,
        single_tow: SingleTow = "no-variance",
        empty_stratum: EmptyStratum = "omit",
        interval_method: IntervalMethod = "lognormal",
    ) -> pd.DataFrame:
        """Return the swept-area estimate of each year, sex, instar and maturity, in thousands.

        `single_tow` and `empty_stratum` are as in `swept_area`, and `interval_method` as in
        `survey_intervals`.

        Returns
        -------
        pandas.DataFrame
            The labels, total, se, cv, a lognormal interval (lower, upper), and se_mixture: the
            part of the standard error that comes from telling the instars apart.
        """
        design, labels = (
            self._design(single_tow, empty_stratum),
            catches.all_components(self._layout),
        )
        total, sampling, mixture = (
            each.ravel() for each in self._raised(design, np.eye(len(labels), dtype=bool))
        )
        table = pd.DataFrame({"year": design.years}).merge(labels, "cross")
        table = table.assign(**total_columns(total, sampling + mixture, interval, interval_method))
        table.attrs = {"units": self._units, "interval": interval}
        return table.assign(se_mixture=np.sqrt(mixture))

    def survey_table(
        self,
        *,
        year_offset: int = 0,
        single_tow: SingleTow = "no-variance",
        empty_stratum: EmptyStratum = "omit",
    ) -> pd.DataFrame:
        """Return thousands by year in the cohort model's 12 series, for `CrabData.read`.

        A year without a survey, and a series of which less than half a crab was caught, are blank,
        with a warning. Without strata or a survey area, the numbers are per 1,000 km2.

        Parameters
        ----------
        year_offset
            Added to the years. The cohort model files a survey under the year in which the season
            before it opened, so -1 for a June survey whose tows carry their calendar year.
        single_tow, empty_stratum
            As in `swept_area`.
        """
        table = self._survey(year_offset, self._design(single_tow, empty_stratum))[0]
        warn_about(checks.blank_cells(table))
        return table

    def survey_se(
        self,
        *,
        year_offset: int = 0,
        single_tow: SingleTow = "no-variance",
        empty_stratum: EmptyStratum = "omit",
    ) -> pd.DataFrame:
        """Return the standard errors of `survey_table`, in its layout and unit."""
        return self._survey(year_offset, self._design(single_tow, empty_stratum))[1]

    def fitted(self, by: str | Sequence[str] = ("year", "area")) -> pd.DataFrame:
        """Return the histograms of measured crabs, by sex and by ``"year"``, ``"area"`` or both.

        Returns
        -------
        pandas.DataFrame
            The labels, width_from_mm, width_to_mm, observed, expected, and the Poisson deviance
            residual. The classes are equal on the log scale, and the two at the ends are open.
        """
        return self._histograms.fitted(by)

    def components(self, by: str | Sequence[str] = ("year", "area")) -> pd.DataFrame:
        """Split the expected crabs of `fitted` by instar and mature, leaving out the strays."""
        return self._histograms.components(by)

    def separation(self) -> pd.DataFrame:
        """Say how well each instar can be told from the next.

        Returns
        -------
        pandas.DataFrame
            sex, mature, instar, next_instar, crabs (in the rarer of the two), and distance: the gap
            between their means in SDs. Below 2, two instars make a single hump.
        """
        return separation(self._layout, self._averaged, self._measured)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the growth curve, the SDs and the other parameters that all tows share."""
        return self._parameter_table(list(self._monitored()), interval)  # type: ignore[arg-type]

    @property
    def ledger(self) -> Ledger:
        """What was left unused or assumed, in the tables and in the settings."""
        unused = unused_by_fit(self.samples, self._layout, self.priors, self.run.method)
        return self.samples.ledger + unused

    def check(self) -> Checks:
        """Judge the run, the mixture and the survey's coverage, each with a remedy."""
        return self._mixture_checks + self._design().checks()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit and its samples as one NetCDF file, which `load` reads."""
        groups = {node.path: node.to_dataset() for node in self.tree.children.values()}
        tree = xr.DataTree.from_dict({**groups, **self.samples._to_groups()})
        samples = self.samples
        metadata = {
            "settings": asdict(self.settings),
            "priors": asdict(self.priors),
            "run": self.run.as_dict(),
            "samples": {n: getattr(samples, n) for n in ("absolute", "notes", "input_hashes")}
            | {"ledger": samples.ledger.to_json()},
        }
        save_tree(path, kind=self._saved_as, tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> "InstarFit":
        facts = saved.metadata
        return cls(
            CrabSamples._from_groups(saved.tree, facts["samples"]),
            InstarSettings(**facts["settings"]),
            InstarPriors(**facts["priors"]),
            saved.tree.drop_nodes("samples"),
            RunRecord.from_dict(facts["run"]),
        )

    def __getstate__(self) -> dict[str, object]:
        # What is cached is large, and comes out the same when it is computed again.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.samples, self.settings)

    @cached_property
    def _averaged(self) -> Components:
        return components(self.tree["posterior"].to_dataset(), _DRAWS_FOR_AVERAGES)

    @cached_property
    def _catches(self) -> list[np.ndarray]:
        values = components(self.tree["posterior"].to_dataset(), _DRAWS_FOR_INTERVALS)
        return catches.draw_catches(self._layout, values, self.run.seed)

    @cached_property
    def _measured(self) -> np.ndarray:
        return self._averaged.measured(self._layout)

    @cached_property
    def _histograms(self) -> Histograms:
        return Histograms.of(self._layout, self._averaged)

    @cached_property
    def _mixture_checks(self) -> Checks:
        if self.run.method == "advi":
            run = checks.advi_checks(self.tree["restarts"].to_dataset(), self.convergence)
        else:
            run = self._sampler_checks()
        mixture = (
            checks.anchors(self._layout, self._averaged, self._measured),
            checks.spread(self._layout, self._averaged, self._measured),
            checks.separable(self.separation(), self._measured.sum()),
            checks.histograms(self.fitted("year")),
            checks.strays(self._measured.sum(), len(self.samples.crabs)),
            checks.maturity(self.samples.crabs),
        )
        return run + Checks(mixture) + self.ledger.checks() + checks.without_areas(self.samples)

    @property
    def _units(self) -> str:
        return "thousands" if self.samples.absolute else "thousands per 1,000 km2"

    def _monitored(self) -> xr.Dataset:
        unused = [] if self.settings.flexible_maturity else ["tow_maturity_sd"]
        return self.tree["posterior"].to_dataset()[[n for n in PARAMETERS if n not in unused]]

    def _design(
        self, single_tow: SingleTow = "no-variance", empty_stratum: EmptyStratum = "omit"
    ) -> Design:
        areas = self.samples.strata.set_index("stratum")["area_km2"]
        return Design(self.samples.tows, areas, single_tow, empty_stratum)

    def _raised(self, design: Design, members: np.ndarray) -> tuple[np.ndarray, ...]:
        return catches.raised(self.samples, self._layout, self._catches, design, members)

    def _survey(self, year_offset: int, design: Design) -> tuple[pd.DataFrame, pd.DataFrame]:
        require_number("year_offset", year_offset, at_least=-1, at_most=1, whole=True)
        series = series_column(catches.all_components(self._layout)).to_numpy()
        members = np.array([series == name for name in SERIES])
        total, sampling, mixture = self._raised(design, members)
        # The mixture never gives an exact zero, only a sliver of a crab from a neighbour's tail.
        seen = self._measured.sum(axis=2).reshape(len(total), -1) @ members.T >= 0.5
        years = design.years + year_offset
        tables = []
        for values in (total, np.sqrt(sampling + mixture)):
            table = pd.DataFrame(values, years, list(SERIES)).where(seen & (total > 0))
            tables.append(table.reindex(pd.RangeIndex(years[0], years[-1] + 1, name="year")))
            tables[-1].attrs["units"] = self._units
        return tables[0], tables[1]

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        crabs = self._measured.sum(axis=(0, 2))
        weights = self._measured + 1e-12
        widths = np.average(np.exp(self._averaged.log_mean.mean(axis=0)), (0, 2), weights)
        table = catches.all_components(self._layout)
        table = table.assign(mean_mm=widths.ravel(), crabs=crabs.ravel().round())
        title = f"Instar mixture of {len(self.samples.crabs):,} crabs, over all years and areas"
        return title, self._run_facts(self.check()), table[table["crabs"] > 0]
