"""The measured crabs of a trawl survey, with their tows and strata."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import hashes_of
from pysnowcrab.survey.export import Code, Columns, Export
from pysnowcrab.survey.instars.crabs import CRAB_COLUMNS, read_crabs, tow_names, tow_positions
from pysnowcrab.survey.instars.efficiency import account_for_nets, read_efficiency
from pysnowcrab.survey.overlooked import PARTS_OF_A_CATCH, account_for, splitting
from pysnowcrab.survey.rows import column_among
from pysnowcrab.survey.tows import SURVEY_COLUMNS, WHOLE_SURVEY, Tows, read_strata, read_tows

# raising_factor is read only so that it cannot be passed over in the wrong table.
_TOW_COLUMNS = {
    "tow": "text",
    "sampled_fraction": "number",
    "net": "text",
    "raising_factor": "number",
}
_MAPPED = tuple(dict.fromkeys([*SURVEY_COLUMNS, *_TOW_COLUMNS, *CRAB_COLUMNS]))
_TABLES = ("crabs", "tows", "strata", "efficiency")


@dataclass(frozen=True, eq=False, repr=False)
class CrabSamples(Displayed):
    """Measured crabs and the tows that caught them. Make one with `CrabSamples.read`.

    Attributes
    ----------
    crabs
        One row for each usable crab: year, tow, sex, carapace_width_mm, mature, and the
        raising_factor that makes it stand for the whole catch. The index is its row in the input.
    tows
        One row for each tow, empty ones too: year, tow, area, stratum, swept_area_km2, net.
    strata
        stratum and area_km2.
    efficiency
        Trawl efficiency: net, instar, efficiency. A blank instar stands for all of them.
    absolute
        False if no areas were given, so that totals are per 1,000 km2.
    notes
        What was left out or assumed in reading.
    input_hashes
        The SHA-256 of each file that was read, by its name.
    ledger
        The same as `notes`, with the rows and columns that each concerns.
    """

    crabs: pd.DataFrame
    tows: pd.DataFrame
    strata: pd.DataFrame
    efficiency: pd.DataFrame
    absolute: bool
    notes: tuple[str, ...] = ()
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)

    @classmethod
    def read(
        cls,
        crabs: TableSource,
        tows: TableSource,
        *,
        strata: TableSource | None = None,
        area: str | None = None,
        survey_area_km2: float | None = None,
        efficiency: TableSource | float = 1.0,
        net_from_year: Mapping[str, int] | None = None,
        columns: Columns | None = None,
        sex_codes: Mapping[Code, str | None] | None = None,
        valid_codes: Code | Iterable[Code] | None = None,
    ) -> "CrabSamples":
        """Read and check the tables. Each is a file, a `TableFile` or a DataFrame.

        Parameters
        ----------
        crabs
            ``tow``, ``sex``, ``carapace_width_mm`` and ``mature`` (blank where unknown). Also
            ``year`` if tows reuse their names, and ``raising_factor`` for crabs from a subsample.
        tows
            ``year``, ``tow``, and ``swept_area_m2`` or ``swept_area_km2``, for every tow. Also
            ``stratum``, ``sampled_fraction``, ``net`` and ``valid`` where they apply. A ``date``
            may stand for the year, and lets tows be numbered within a day.
        strata
            ``stratum`` and ``area_km2``. Without it, the tows of a year are one simple sample.
        area
            The column of `tows` that names the areas between which growth and maturity may
            differ. By default ``area`` if there is such a column, and otherwise one area.
        survey_area_km2
            The area surveyed, if there are no strata. Without either, totals are per 1,000 km2.
        efficiency
            The share of the crabs in its path that the trawl catches: a number, or a table with
            ``instar`` and one column for each net.
        net_from_year
            The first year of each net, such as ``{"old_net": 1999, "new_net": 2017}``, in place
            of a ``net`` column.
        columns
            Your headings for the columns above, such as ``{"tow": "tow.number"}``. Give a list
            where the tables head one column differently.
        sex_codes
            What each code means, such as ``{1: "male", 2: "female", 0: "unknown"}``.
        valid_codes
            The values of ``valid`` that mark a good tow; by default 1, TRUE or yes. The other
            tows are left out, with their crabs.

        Returns
        -------
        CrabSamples

        Raises
        ------
        InputError
            If a table cannot be used; the message names the file, the rows and the fix.
        """
        require_type("area", area, str | None)
        export = Export.of(_MAPPED, columns, valid_codes, sex_codes)
        area = area and column_among(area, ["area", *_MAPPED])
        read = _read_tows(tows, area, export, stratified=strata is not None)
        tow_table, given = read.rows.table, read.rows.table.frame
        areas, stratum, strata_rows = read_strata(strata, tow_table, survey_area_km2, export)
        nets, efficiencies, efficiency_table = read_efficiency(efficiency, tow_table, net_from_year)
        crab_rows, crab_frame, ledger = read_crabs(crabs, read, export)
        export.require_found(crab_rows, read.rows, strata_rows)
        tow_frame = given[["year"]].assign(
            tow=tow_names(given),
            area=given.get(area or "area", WHOLE_SURVEY),
            stratum=stratum,
            swept_area_km2=given["swept_area_km2"],
            net=nets,
        )
        ledger = read.ledger + account_for(read.rows.set_aside("raising_factor")) + ledger
        ledger += account_for_nets(tow_table, tow_frame["net"], efficiencies, efficiency_table)
        tables = [crab_rows.table, tow_table]
        if strata_rows:
            ledger += account_for(strata_rows)
            tables.append(strata_rows.table)
        if efficiency_table:
            ledger += efficiency_table.ledger
            tables.append(efficiency_table)
        return cls(
            crab_frame,
            tow_frame.reset_index(drop=True),
            areas.rename_axis("stratum").reset_index(name="area_km2"),
            efficiencies,
            absolute=strata is not None or survey_area_km2 is not None,
            notes=tuple(
                Message("{table}: {note}", table=entry.source, note=entry.reason)
                for entry in ledger
                if entry.use != "used"
            ),
            input_hashes=hashes_of(tables),
            ledger=ledger,
        )

    def _tow_of_crab(self) -> np.ndarray:
        """Return the position of each crab's tow."""
        return tow_positions(self.crabs, self.tows, ["year", "tow"])

    def _to_groups(self) -> dict[str, xr.Dataset]:
        """Return the tables with text as codes, which NetCDF holds far more compactly."""
        groups = {}
        for name in _TABLES:
            frame, arrays = getattr(self, name), {}
            for column, values in frame.items():
                if values.dtype.kind in "if":
                    arrays[column] = xr.Variable("row", values.to_numpy())
                else:
                    codes, labels = pd.factorize(values)
                    arrays[column] = xr.Variable("row", codes, {"labels": list(labels)})
            groups[f"samples/{name}"] = xr.Dataset(arrays, {"row": frame.index.to_numpy()})
        return groups

    @classmethod
    def _from_groups(cls, tree: xr.DataTree, facts: Mapping) -> "CrabSamples":
        frames = []
        for name in _TABLES:
            group = tree[f"samples/{name}"].to_dataset()
            columns = {
                column: np.array(array.attrs["labels"], dtype=object)[array.to_numpy()]
                if "labels" in array.attrs
                else array.to_numpy()
                for column, array in group.items()
            }
            frames.append(pd.DataFrame(columns, index=group["row"].to_numpy()))
        crabs, tows, strata, efficiency = frames
        notes, hashes = tuple(facts["notes"]), facts["input_hashes"]
        # Files of the first release have only the notes, each after its table's name.
        ledger = Ledger.from_json(facts.get("ledger", [n.partition(": ")[::2] for n in notes]))
        return cls(crabs, tows, strata, efficiency, facts["absolute"], notes, hashes, ledger)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        caught = np.bincount(self._tow_of_crab(), minlength=len(self.tows))
        tows = self.tows.assign(crabs=caught, empty=caught == 0).groupby("year")
        table = tows.agg(tows=("tow", "size"), empty_tows=("empty", "sum"), crabs=("crabs", "sum"))
        facts = {
            "areas": self.tows["area"].nunique(),
            "strata": len(self.strata) if self.absolute else "none; totals are per 1,000 km2",
            "crabs of unknown maturity": int(self.crabs["mature"].isna().sum()),
            **{f"note {at + 1}": note for at, note in enumerate(self.notes)},
        }
        return f"Crab samples: {len(self.crabs):,} crabs in {len(self.tows):,} tows", facts, table


def _read_tows(source: TableSource, area: str | None, export: Export, stratified: bool) -> Tows:
    if area in _MAPPED and area not in ("tow", "stratum", "net"):
        raise InputError(f"area: {area!r} cannot name the areas. Give a column of regions.")
    read = read_tows(
        source,
        {**_TOW_COLUMNS, area or "area": "text"},
        export,
        optional={"sampled_fraction", "net", "area", "raising_factor"} - {area},
        stratified=stratified,
    )
    table, frame = read.rows.table, read.rows.table.frame
    table.require(frame["tow"].notna(), "the tow has no name", "Name it as its crabs do.")
    period, parts = "date" if "date" in frame else "year", splitting(read.rows, PARTS_OF_A_CATCH)
    table.require(
        ~frame.duplicated([period, "tow"]).rename("tow"),
        f"the tow is listed twice {'on its day' if period == 'date' else 'in its year'}",
        f"Keep the rows of one {parts[0]!r}."
        if parts
        else "Give each tow its own name, or add a date column if each day numbers its tows.",
    )
    if (column := area or "area") in frame:
        table.require(frame[column].notna(), "the area is missing", "Give every tow its area.")
    if "sampled_fraction" in frame:
        share = frame["sampled_fraction"]
        table.require(
            ~((share <= 0) | (share > 1)),
            "the sampled fraction must be above 0 and at most 1",
            "Write 0.25 if a quarter of the catch was measured; leave it blank if all was.",
        )
    return read
