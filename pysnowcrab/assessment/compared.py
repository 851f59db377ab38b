"""One side of a comparison: an assessment, or as much of one as its folder holds."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pysnowcrab.assessment.result import Assessment
from pysnowcrab.assessment.settings import flattened, part_of
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.intervals import summarise
from pysnowcrab.loading import ASSESSMENT_FILE, FIT_FILE, load
from pysnowcrab.report.written import WrittenAssessment, read_written
from pysnowcrab.stock.fit import QUANTITIES, Fit


@dataclass(frozen=True, eq=False)
class Compared:
    """An assessment's summary, tables and text, and its `source`: itself, its folder or its fit."""

    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    text: str | None
    source: Assessment | Path | Fit | None

    @classmethod
    def of(cls, given: Assessment | WrittenAssessment | str | os.PathLike) -> "Compared":
        """Read what every comparison needs. A fit is opened only when it is asked for."""
        if isinstance(given, Assessment):
            series = given.stock.trajectories
            tables = {name: summarise(series[name]) for name in (*QUANTITIES, "catch")}
            return cls(given.summary(), tables, given._file_text, given)
        if isinstance(given, WrittenAssessment):
            return cls(given.summary(), given.tables(), given._file_text, given._stock)
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"Give assessments or their folders; got {type(given).__name__}.")
        if (path := Path(given).expanduser()).is_file() and path.suffix == ".nc":
            return cls.of(load(path))
        written = read_written(path)
        return cls(written.summary(), written.tables(), written._file_text, path)

    @cached_property
    def whole(self) -> Assessment | None:
        """The assessment itself, if it can be opened and is the one that the tables are of."""
        if not isinstance(self.source, Path):
            return self.source if isinstance(self.source, Assessment) else None
        with suppress(InputError):
            found = load(self.source / ASSESSMENT_FILE)
            if isinstance(found, Assessment) and found._advice["mean"] == self.catch:
                return found
        return None

    @cached_property
    def stock(self) -> Fit | None:
        """What the advice started from, if it can be opened."""
        if self.whole is not None:
            return self.whole.stock
        if not isinstance(self.source, Path):
            return self.source if isinstance(self.source, Fit) else None
        with suppress(InputError):
            return load(self.source / FIT_FILE)
        return None

    @property
    def data(self) -> Any:
        """What the stock was fitted to; None if it was given as it is, or cannot be opened."""
        return getattr(self.stock, "data", None)

    @property
    def catch(self) -> float:
        """The advised catch, in tonnes."""
        return self.summary["advice"]["catch"]

    @property
    def advice_year(self) -> int:
        """The year of that catch."""
        return self.summary["advice"]["advice_year"]

    @property
    def last_year(self) -> int:
        """The last assessed year."""
        return self.summary["status"]["last_assessed_year"]

    def written_settings(self) -> dict[str, Any] | None:
        """Return the settings as the file's text gives them, and the run's own method."""
        try:
            given = flattened(tomllib.loads(self.text or "?"))
        except tomllib.TOMLDecodeError:
            return None
        hashes = self.summary["input_hashes"]
        for key, value in given.items():
            # A setting that is read from a table changes with that table.
            if key.endswith(".path") and part_of(key) != "data":
                name = str(value).replace("\\", "/")
                digest = hashes.get(name) or hashes.get(name.rpartition("/")[2], "")
                given[key] = f"{value} {digest[:8]}"
        run = self.summary.get("run") or {}
        return given | {name: run[name] for name in ("method", "engine") if name in run}

    def forecast(self, quantity: str) -> pd.DataFrame | None:
        """Return mean, lower and upper by year under the advised beta, if they are held."""
        table = self.tables.get(f"forecast_{quantity}")
        if table is None and self.whole is not None:
            table = self.whole.forecast.table(quantity)
        if table is None:
            return None
        name = str(round(float(self.summary["advice"]["advised_beta"]), 10))
        return table[table["beta"] == name].set_index("year")[["mean", "lower", "upper"]]
