"""How well a new survey net catches each size, from tows made beside the old net."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.overlooked import account_for
from pysnowcrab.survey.rows import plain_label, read_rows

_NETS = {"old": 0, "旧網": 0, "new": 1, "新網": 1}
_FEWEST_PAIRS, _ENOUGH_PAIRS = 3, 10
_LARGEST_LOG_RATIO = 5.0
_CLASS_MM = 10


@dataclass(frozen=True, eq=False, repr=False)
class NetCalibration(Displayed):
    """The new net's efficiency over the old net's, by width, from `calibrate_nets`.

    Attributes
    ----------
    pairs, seed
        The number of stations with both tows, and the seed of their resampling.
    """

    pairs: int
    seed: int
    # The fit and then each replicate, by (fit, parameter).
    _fits: np.ndarray
    _classes: pd.DataFrame
    _ledger: Ledger

    def ratio(self, width: ArrayLike, *, interval: float = 0.9) -> pd.DataFrame:
        """Return width (mm), and the ratio of the new net to the old with lower and upper."""
        widths = np.ravel(np.asarray(width, dtype=float))
        if not (widths > 0).all():
            raise InputError("width must be one or more widths in mm, all above zero.")
        ratios = np.exp(_log_ratio(self._fits.T[..., None], widths)[0])
        lower, upper = np.quantile(ratios[1:], interval_ends(interval), axis=0)
        return pd.DataFrame({"width": widths, "ratio": ratios[0], "lower": lower, "upper": upper})

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return `ratio` in the middle of each 10 mm class, beside what was caught there.

        The columns old and new count crabs, and observed is the ratio of their densities.
        """
        return self.ratio(self._classes.index, interval=interval).join(self._classes, on="width")

    def efficiency(self, widths: Mapping[int, float], *, old_net: float) -> pd.DataFrame:
        """Return instar, old_net and new_net: the table of trawl efficiency.

        Parameters
        ----------
        widths
            The mean width of each instar, in mm.
        old_net
            The share of the crabs in its path that the old net catches.
        """
        require_type("widths", widths, Mapping)
        require_number("old_net", old_net, above=0, at_most=1)
        new_net = old_net * self.ratio(list(widths.values()))["ratio"]
        return pd.DataFrame({"instar": list(widths), "old_net": old_net, "new_net": new_net})

    def check(self) -> Checks:
        """Return whether there are enough stations, and what was left unused."""
        finding = Message("{count} stations have a tow of each net.", count=self.pairs)
        remedy = Message("With so few, the intervals are too narrow. Add stations.")
        few = self.pairs < _ENOUGH_PAIRS
        own = Check(Message("Paired tows"), "warn" if few else "pass", finding, remedy)
        return Checks((own,)) + self._ledger.checks()

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"stations": self.pairs, "seed": self.seed}
        return "The new net's efficiency over the old net's", facts, self.table()


def calibrate_nets(
    crabs: TableSource, *, replicates: int = 200, seed: int | None = None
) -> NetCalibration:
    """Estimate a new net's efficiency over the old net's, from paired tows.

    The log of that ratio follows a logistic curve in width, from one level for small crabs to
    another for large ones. It is fitted to the share of each station's crabs of a width that the
    new net took. The intervals come from resampling whole stations.

    Parameters
    ----------
    crabs
        Columns station, net (old or new) and width in mm. It may also have year, count, and
        swept_area in any unit; without that, the tows of a pair are taken to sweep equal areas.
        A tow that caught nothing needs one row, with a count of 0.
    replicates, seed
        How often the stations are resampled, and the seed.

    Returns
    -------
    NetCalibration
    """
    require_number("replicates", replicates, at_least=2, at_most=10_000, whole=True)
    seed = resolve_seed(seed)
    cells, ledger = _read(crabs)
    pair, pairs = cells["pair"].to_numpy(), cells["pair"].nunique()
    data = cells[["width", "old", "new", "offset"]].to_numpy().T
    middles = np.quantile(data[0], [0.2, 0.4, 0.6, 0.8])
    starts = [np.array([0, 0, middle, np.log(np.ptp(data[0]) / 20)]) for middle in middles]
    fits = [min((_fitted(data, 1.0, start) for start in starts), key=lambda fit: fit[1])[0]]
    random = generator(seed, "paired tows")
    for _ in range(replicates):
        times = np.bincount(random.integers(pairs, size=pairs), minlength=pairs)
        fits.append(_fitted(data, times[pair], fits[0])[0])

    classes = cells.assign(
        width=(cells["width"] // _CLASS_MM + 0.5) * _CLASS_MM,
        expected=cells["old"] * np.exp(cells["offset"]),
    )
    counts = classes.groupby("width")[["old", "new", "expected"]].sum()
    counts["observed"] = counts["new"] / counts.pop("expected").replace(0, np.nan)
    found = NetCalibration(pairs, seed, np.array(fits), counts, ledger)
    warn_about(Checks(tuple(found.check())[:1]))
    return found


def _log_ratio(parameters: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the log of the ratio, and how far it is from small crabs' level to large ones'."""
    small, large, middle, log_scale = parameters
    along = expit((widths - middle) / np.exp(log_scale))
    return small + (large - small) * along, along


def _fitted(
    data: np.ndarray, weights: np.ndarray | float, start: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the parameters with the highest binomial likelihood, and their misfit."""
    from scipy.optimize import minimize

    widths, old, new, offset = data
    span = np.ptp(widths)
    new, total = weights * new, weights * (old + new)
    # The middle is searched in units of the span, so that all four are of one size.
    unit = np.array([1, 1, span, 1])

    def misfit(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        small, large, middle, log_scale = parameters = scaled * unit
        log_ratio, along = _log_ratio(parameters, widths)
        odds = log_ratio + offset
        excess = total * expit(odds) - new
        steep = (large - small) * along * (1 - along) / np.exp(log_scale)
        slopes = np.array([1 - along, along, -steep, -steep * (widths - middle)]) @ excess
        return total @ np.logaddexp(0, odds) - new @ odds, slopes * unit

    bounds = [(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)] * 2
    bounds += [(widths.min() / span, widths.max() / span), tuple(np.log([span / 200, span / 4]))]
    found = minimize(misfit, start / unit, jac=True, bounds=bounds, method="L-BFGS-B")
    return found.x * unit, float(found.fun)


def _read(source: TableSource) -> tuple[pd.DataFrame, Ledger]:
    """Return pair, width (to the mm), old, new, and offset: the log of the ratio of the areas."""
    columns = {"year": "year", "station": "text", "net": "text"}
    columns |= dict.fromkeys(("width", "count", "swept_area"), "number")
    optional, aliases = (
        ("year", "count", "swept_area"),
        {"carapace_width_mm": "width", "甲幅": "width"},
    )
    rows = read_rows(source, "paired tows", columns, optional=optional, aliases=aliases)
    table, given = rows.table, rows.table.frame
    frame = given.assign(**{name: given.get(name, 1) for name in optional})
    # A tow that caught nothing has no width.
    frame["width"] = frame["width"].mask(frame["count"] == 0, 1.0)
    table.require(frame.notna(), "a value is missing", "Fill it in, or remove the row.")
    table.require(frame[["width", "swept_area"]] > 0, "this must be above zero", "Correct it.")
    table.require(frame["count"] >= 0, "this cannot be negative", "Correct it.")
    frame["net"] = frame["net"].map(plain_label).map(_NETS)
    table.require(frame["net"].notna(), "this net is not known", "Write old or new.")
    frame["pair"] = frame.groupby(["year", "station"]).ngroup()
    areas = frame.groupby(["pair", "net"])["swept_area"]
    one_area = (areas.transform("nunique") == 1).rename("swept_area")
    table.require(one_area, "one tow has several swept areas", "Give each tow its own station.")
    paired = (frame.groupby("pair")["net"].transform("nunique") == 2).rename("station")
    fix = "Add the other net's tow, with a count of 0 if it caught nothing, or remove the station."
    table.require(paired, "this station has only one net", fix)

    caught = frame[frame["count"] > 0].assign(width=frame["width"].round())
    if caught["pair"].nunique() < _FEWEST_PAIRS or min(caught[["width", "net"]].nunique()) < 2:
        raise InputError(
            f"{table.name}: a calibration needs {_FEWEST_PAIRS} stations with crabs of several "
            "widths, and crabs in both nets. Add stations."
        )
    counts = caught.groupby(["pair", "width", "net"])["count"].sum().unstack(fill_value=0)
    cells = counts.set_axis(["old", "new"], axis=1).reset_index()
    log_areas = np.log(areas.first().unstack())
    cells["offset"] = cells["pair"].map(log_areas[1] - log_areas[0])
    return cells.assign(pair=pd.factorize(cells["pair"])[0]), account_for(rows)
