"""From measured crabs to survey numbers by sex, maturity and width class."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, one_or_several, require_number, require_type
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_records
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.vocabulary import parse_sex
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.stratified import Design, EmptyStratum, SingleTow

_WIDTH = "width_from_mm"
_CRABS = "the measured crabs"
# More crabs of unknown maturity than this share make the split by maturity doubtful.
_MOST_UNKNOWN = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class WidthSurvey(Displayed):
    """Swept-area totals by width class, from `survey_by_width`. No efficiency is applied.

    Attributes
    ----------
    ledger
        What was left unused or assumed in the tables.
    """

    ledger: Ledger
    _design: Design
    _widths: np.ndarray
    _year_offset: int
    # One row for each crab: the positions of its tow and class, year, sex, density and mature.
    _crabs: pd.DataFrame

    def numbers(self) -> pd.DataFrame:
        """Return year, sex, maturity, width_from_mm and thousands: the ``survey`` of `SizeData`."""
        tables = []
        for sex, crabs in self._crabs.groupby("sex"):
            mature = crabs["mature"]
            shares = {"immature": 1 - mature, "mature": mature, "all": mature.isna() * 1.0}
            for maturity, share in shares.items():
                total, _ = self._design.by_year(self._density(crabs, share))
                labels = pd.Index(self._years, name="year"), pd.Index(self._widths, name=_WIDTH)
                wide = pd.DataFrame(total / 1000, *labels)[total.any(axis=1)]
                long = wide.melt(value_name="thousands", ignore_index=False).reset_index()
                tables.append(long.assign(sex=sex, maturity=maturity))
        order = ["year", "sex", "maturity", _WIDTH]
        return pd.concat(tables).sort_values(order, ignore_index=True)[[*order, "thousands"]]

    def mature_biomass(self, weight: TableSource) -> pd.DataFrame:
        """Return year, sex, mature_biomass_tonnes and cv: the ``survey_biomass`` of `SizeData`.

        Parameters
        ----------
        weight
            Columns sex, width_from_mm and weight_g. A sex without weights is left out.

        Returns
        -------
        pandas.DataFrame
            The CV is that of the tows within their strata.
        """
        kinds = {"sex": "text", _WIDTH: "number", "weight_g": "number"}
        table = read_records(weight, what="the weights", columns=kinds, optional=["sex"])
        rows, top = table.frame, 2 * self._widths[-1] - self._widths[-2]
        at = np.searchsorted([*self._widths, top], rows[_WIDTH], side="right") - 1
        sexes = [*map(parse_sex, rows["sex"])] if "sex" in rows else [None] * len(rows)
        tables = [pd.DataFrame(columns=["year", "sex", "mature_biomass_tonnes", "cv"])]
        for sex, crabs in self._crabs.groupby("sex"):
            own = rows["weight_g"].where([each in (sex, None) for each in sexes])
            grams = own.groupby(at).mean().reindex(range(len(self._widths))).to_numpy()
            if np.isnan(grams).all():
                continue
            if np.isnan(grams).any():
                lacking = self._widths[np.isnan(grams)][0]
                raise InputError(f"{table.name}: {sex}s have no weight for {lacking:g} mm. Add it.")
            density = self._density(crabs, crabs["mature"]) @ grams[:, None] / 1e6
            total, variance = (each[:, 0] for each in self._design.by_year(density))
            seen = total > 0
            found = {"year": self._years[seen], "sex": sex, "mature_biomass_tonnes": total[seen]}
            tables.append(pd.DataFrame(found | {"cv": np.sqrt(variance[seen]) / total[seen]}))
        return pd.concat(tables[1:] or tables, ignore_index=True)

    def check(self) -> Checks:
        """Report strata with no tow or one, and inputs that were left unused."""
        return self._design.checks() + self.ledger.checks()

    @property
    def _years(self) -> np.ndarray:
        return self._design.years + self._year_offset

    def _density(self, crabs: pd.DataFrame, share: pd.Series) -> np.ndarray:
        """Return crabs per km2 by (tow, class)."""
        density = np.zeros((len(self._design.tows), len(self._widths)))
        np.add.at(density, (crabs["tow"], crabs["at"]), crabs["density"] * share.fillna(0))
        return density

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        totals = self.numbers().pivot_table("thousands", "year", ["sex", "maturity"], "sum")
        return "Survey by width: thousands in all classes", {"classes": len(self._widths)}, totals


def survey_by_width(
    samples: CrabSamples,
    widths_mm: Iterable[float],
    *,
    year_offset: int = 0,
    single_tow: SingleTow = "no-variance",
    empty_stratum: EmptyStratum = "omit",
) -> WidthSurvey:
    """Raise measured crabs to totals by width class, as `swept_area` raises a catch.

    Crabs of unknown maturity are shared out as the others of their year, sex and class are. If a
    sex has no known maturity in a year, its maturity is given as ``"all"``.

    Parameters
    ----------
    samples
        From `CrabSamples.read`, with strata or the survey's area.
    widths_mm
        The lower edges of the classes. The last is a plus group.
    year_offset
        Added to the tows' years: -1 if a survey belongs to the fishing year that began before.
    single_tow, empty_stratum
        As for `swept_area`.

    Returns
    -------
    WidthSurvey

    Warns
    -----
    AssessmentWarning
        If a stratum has no tow, or one tow and no variance.
    """
    require_type("samples", samples, CrabSamples)
    require_number("year_offset", year_offset, whole=True)
    listed = one_or_several(widths_mm)
    for before, width in zip([0, *listed], listed, strict=False):
        require_number("Each of widths_mm, in rising order,", width, above=before)
    require_number("The count of widths_mm", len(listed), at_least=2)
    if not samples.absolute:
        raise InputError("Totals need an area. Read the samples with strata or survey_area_km2.")
    widths, tow, entries = np.array(listed, dtype=float), samples._tow_of_crab(), []
    crabs = samples.crabs[["year", "sex", "mature"]].assign(
        tow=tow,
        at=np.searchsorted(widths, samples.crabs["carapace_width_mm"], side="right") - 1,
        density=samples.crabs["raising_factor"] / samples.tows["swept_area_km2"].to_numpy()[tow],
    )
    if (small := crabs["at"] < 0).all():
        raise InputError(f"No crab is as wide as {widths[0]:g} mm, the first of widths_mm.")
    if small.any():
        reason = Message(
            "{count:,} crabs are narrower than the first class, and are not used.",
            count=int(small.sum()),
        )
        entries.append(Entry(_CRABS, "unused", reason))
    crabs = crabs[~small].reset_index(drop=True)
    groups = crabs.groupby(["year", "sex"])
    mature = pd.concat(
        [pd.Series(_shared_out(each), each.index) for _, each in groups]
    ).sort_index()
    if share := float((crabs["mature"].isna() & mature.notna()).mean()):
        reason = Message(
            "{share:.1%} of the crabs have no maturity, and are split like others of their size.",
            share=share,
        )
        entries.append(Entry(_CRABS, "assumed", reason, doubtful=share > _MOST_UNKNOWN))
    if (samples.efficiency["efficiency"] != 1).any():
        reason = Message("The efficiency by instar is not used: totals by width are not corrected.")
        entries.append(Entry(_CRABS, "unused", reason, doubtful=True))
    areas = samples.strata.set_index("stratum")["area_km2"]
    design = Design(samples.tows[["year", "stratum"]], areas, single_tow, empty_stratum)
    warn_about(design.checks() + Ledger(tuple(entries)).checks())
    return WidthSurvey(
        samples.ledger + entries, design, widths, year_offset, crabs.assign(mature=mature)
    )


def _shared_out(crabs: pd.DataFrame) -> np.ndarray:
    """Return the chance that each crab of one year and sex is mature, by its class's known ones."""
    known = crabs.dropna(subset="mature")
    if known.empty:
        return crabs["mature"].to_numpy()
    sums = known.assign(mature=known["mature"] * known["density"]).groupby("at").sum()
    usual = np.interp(crabs["at"], sums.index, sums["mature"] / sums["density"])
    return np.where(crabs["mature"].isna(), usual, crabs["mature"])
