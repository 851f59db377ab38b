"""Simulated trawl surveys, with the truth that they were drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io import limits
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.instars.samples import CrabSamples
from pysnowcrab.survey.instars.series import FIRST_INSTAR_OF_TABLE, SERIES, series_column
from pysnowcrab.survey.instars.settings import SEXES, InstarSettings

_SETTINGS = InstarSettings()
_KINDS = pd.DataFrame(
    [(sex, instar) for sex in SEXES for instar in _SETTINGS._instars(sex)],
    columns=["sex", "instar"],
)
_INSTAR, _FEMALE = _KINDS["instar"].to_numpy(), (_KINDS["sex"] == "female").to_numpy()
# Thousands in an average year in instars 6 to 13, about as in the Sea of Japan.
_TYPICAL = np.array([3e3, 7e3, 13e3, 21e3, 23e3, 21e3, 14e3, 5e3])
_MATURE_FEMALES = 35e3
_SWEPT_KM2 = 0.03
_STRATA_PER_AREA = 3


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurvey(Displayed):
    """A simulated survey.

    Attributes
    ----------
    crabs, tows, strata
        The tables that `CrabSamples.read` takes. `crabs` also has each crab's ``true_instar``
        (blank for a stray) and ``true_mature``.
    true_numbers
        year, sex, instar, mature and thousands in the whole area.
    true_means
        year, area, sex, instar, mature and mean_mm.
    efficiency
        The share of the crabs in its path that the trawl caught.
    seed
        The seed.
    """

    crabs: pd.DataFrame
    tows: pd.DataFrame
    strata: pd.DataFrame
    true_numbers: pd.DataFrame
    true_means: pd.DataFrame
    efficiency: float
    seed: int

    def samples(self) -> CrabSamples:
        """Return the survey, ready for `fit_instars`."""
        return CrabSamples.read(
            self.crabs, self.tows, strata=self.strata, efficiency=self.efficiency
        )

    def true_survey_table(self) -> pd.DataFrame:
        """Return the true numbers, in thousands, in the layout of the cohort model's survey."""
        numbers = self.true_numbers.assign(series=series_column(self.true_numbers))
        table = numbers.groupby(["year", "series"])["thousands"].sum().unstack()
        return table[list(SERIES)].rename_axis(columns=None)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"crabs": f"{len(self.crabs):,}", "tows": f"{len(self.tows):,}", "seed": self.seed}
        return "Simulated survey: true numbers in thousands", facts, self.true_survey_table()


def simulate_survey(
    numbers: TableSource | None = None,
    *,
    years: int | None = None,
    areas: int = 7,
    tows_per_year: int = 140,
    crabs_per_year: int = 13_000,
    efficiency: float = 0.442,
    unknown_maturity: float = 0.0,
    stray_share: float = 0.002,
    seed: int | None = None,
) -> SimulatedSurvey:
    """Simulate a stratified trawl survey of snow crabs of instars 6 to 13.

    Parameters
    ----------
    numbers
        The true thousands by year, in the layout of the cohort model's survey table. A blank year
        has no survey. Instars 6 and 7 are added. Without it, a stock is made up.
    years
        The length of the made-up stock, from 2001 on; 20 by default.
    areas
        Areas, each with its own growth and up to three depth strata.
    tows_per_year, crabs_per_year
        The effort, and the catch of an average year. The strata get the size that gives this.
    efficiency
        The share of the crabs in its path that the trawl catches.
    unknown_maturity, stray_share
        The shares of crabs whose maturity is blank, and whose width is unrelated to their instar.
    seed
        Makes the survey repeatable. Without one, a seed is picked and recorded.

    Returns
    -------
    SimulatedSurvey
    """
    require_number("areas", areas, at_least=1, at_most=100, whole=True)
    require_number("tows_per_year", tows_per_year, at_least=2 * areas, whole=True)
    require_number("crabs_per_year", crabs_per_year, at_least=1, whole=True)
    require_number("efficiency", efficiency, above=0, at_most=1)
    require_number("unknown_maturity", unknown_maturity, at_least=0, at_most=1)
    require_number("stray_share", stray_share, at_least=0, below=1)
    seed = resolve_seed(seed)
    rng = generator(seed, "stock")
    if numbers is None:
        years = 20 if years is None else years
        require_number("years", years, at_least=1, at_most=limits.YEARS.most, whole=True)
        labels, total, mature = _made_up_stock(years, areas, rng)
    elif years is not None:
        raise InputError("Give numbers or years, not both: the numbers have their own years.")
    else:
        labels, total, mature = _given_stock(numbers, areas)
    rows = len(labels) * max(crabs_per_year, tows_per_year * len(_KINDS))
    limits.require_within(limits.ROWS, rows, "The simulated survey")

    depths = min(_STRATA_PER_AREA, tows_per_year // (2 * areas))
    area_of, depth_of = np.divmod(np.arange(areas * depths), depths)
    size = rng.uniform(0.7, 1.3, len(area_of))
    # Old crabs live deeper, and each area has its own fortunes.
    liking = np.outer(depth_of - depth_of.mean(), 0.1 * (_INSTAR - 9.5))
    liking = liking + _along_instars(rng, (len(labels), areas), 0.3)[:, area_of]
    spread = size[:, None] * np.exp(liking)
    in_strata = total[:, None] * spread / spread.sum(axis=1, keepdims=True)
    thousands = in_strata[..., None] * np.stack([1 - mature, mature], axis=-1)[:, area_of]
    swept = efficiency * _SWEPT_KM2 * tows_per_year
    km2 = size / size.sum() * 1000 * total.sum(axis=1).mean() * swept / crabs_per_year

    area_names = np.array([f"area-{at + 1}" for at in range(areas)])
    names = np.array(
        [f"{area_names[a]}-depth-{d + 1}" for a, d in zip(area_of, depth_of, strict=True)]
    )
    year, station = np.divmod(np.arange(len(labels) * tows_per_year), tows_per_year)
    stratum = station % len(names)
    log_mean, sd = _growth(labels, areas, generator(seed, "growth"))
    rng = generator(seed, "tows")
    tows = pd.DataFrame(
        {
            "year": labels[year],
            "tow": [f"{y}-{at + 1:03d}" for y, at in zip(labels[year], station, strict=True)],
            "area": area_names[area_of[stratum]],
            "stratum": names[stratum],
            "swept_area_km2": (_SWEPT_KM2 * rng.uniform(0.8, 1.2, len(year))).round(5),
        }
    )
    patch = rng.normal(0, 0.6, (len(tows), 1)) + _along_instars(rng, (len(tows),), 0.7)
    patch = np.exp(patch - (0.6**2 + 0.7**2) / 2)
    reach = 1000 * efficiency * tows["swept_area_km2"].to_numpy() / km2[stratum]
    caught = rng.poisson((patch * reach[:, None])[..., None] * thousands[year, stratum])
    tow, kind, state = np.unravel_index(
        np.repeat(np.arange(caught.size), caught.ravel()), caught.shape
    )
    width = rng.normal(log_mean[year[tow], area_of[stratum[tow]], kind, state], sd[kind, state])
    stray = rng.random(len(tow)) < stray_share
    width[stray] = rng.uniform(np.log(10), np.log(200), stray.sum())
    crabs = pd.DataFrame(
        {
            "year": labels[year[tow]],
            "tow": tows["tow"].to_numpy()[tow],
            "sex": _KINDS["sex"].to_numpy()[kind],
            "carapace_width_mm": np.exp(width).round(1),
            "mature": np.where(rng.random(len(tow)) < unknown_maturity, np.nan, state),
            "true_instar": np.where(stray, np.nan, _INSTAR[kind]),
            "true_mature": state,
        }
    )
    return SimulatedSurvey(
        crabs,
        tows,
        pd.DataFrame({"stratum": names, "area_km2": km2}),
        _long(thousands.sum(axis=1), "thousands", year=labels),
        _long(np.exp(log_mean), "mean_mm", year=labels, area=area_names),
        efficiency,
        seed,
    )


def _along_instars(rng: np.random.Generator, shape: tuple[int, ...], sd: float) -> np.ndarray:
    """Draw noise by kind that is alike in neighbouring instars and in the two sexes."""
    correlation = 0.6 ** abs(_INSTAR[:, None] - _INSTAR) * 0.7 ** (_FEMALE[:, None] != _FEMALE)
    return sd * rng.standard_normal((*shape, len(_KINDS))) @ np.linalg.cholesky(correlation).T


def _walks(rng: np.random.Generator, years: np.ndarray, areas: int, series: int) -> np.ndarray:
    """Draw area levels plus second-order walks, with an SD near 1, as (year, area, series)."""
    span = years[-1] - years[0] + 1
    noise = np.sqrt(0.6) * rng.standard_normal((span + 1, 1, series))
    noise = noise + np.sqrt(0.4) * rng.standard_normal((span + 1, areas, series))
    walk = noise[1:].cumsum(axis=0).cumsum(axis=0) * 4 / max(span, 10) ** 1.5
    return (0.7 * noise[0] + walk - walk.mean(axis=0))[years - years[0]]


def _growth(years: np.ndarray, areas: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return log means by (year, area, kind, maturity) and SDs by (kind, maturity)."""
    instar = _INSTAR - _INSTAR.min()
    curve = _SETTINGS._log_width(_INSTAR) + rng.normal(0, 0.02)
    curve += rng.normal(0, 0.015, instar.max() + 1)[instar]
    immature = curve + 0.015 * _walks(rng, years, areas, len(_KINDS))
    effect = rng.normal(0, 0.015, len(_KINDS)) + rng.normal(0, 0.01, (areas, len(_KINDS)))
    sd = rng.uniform(0.055, 0.075, (instar.max() + 1, 2))[instar]
    return np.stack([immature, immature + effect], axis=-1), sd


def _made_up_stock(years: int, areas: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the years, thousands by (year, kind), and the share mature by (year, area, kind)."""
    labels, instar = 2001 + np.arange(years), _INSTAR - _INSTAR.min()
    strength = np.convolve(rng.normal(0, 0.25, years + len(_TYPICAL)), [1, 1], "valid")
    typical = np.where(_FEMALE & (_INSTAR == 11), _MATURE_FEMALES, _TYPICAL[instar])
    total = typical * np.exp(strength[np.arange(years)[:, None] + instar.max() - instar])
    drift = np.exp(0.01 * _walks(rng, labels, areas, 2))[..., _FEMALE.astype(int)]
    slope, midpoint = np.where(_FEMALE, 6.0, 2.2), np.where(_FEMALE, 10.8, 12.1)
    mature = expit(slope * (_INSTAR - midpoint * drift))
    mature[..., np.where(_FEMALE, 11, 13) == _INSTAR] = 1
    return labels, total, mature


def _given_stock(source: TableSource, areas: int) -> tuple[np.ndarray, ...]:
    """Return the same from a survey table."""
    table = read_by_year(source, what="numbers", columns=SERIES)
    frame = table.frame.dropna(how="all")
    table.require(frame >= 0, "the number is missing or negative", "Give every series of the year.")
    if not frame.to_numpy().sum() > 0:
        raise InputError(f"{table.name} holds no crabs. Give thousands by year and series.")
    young = 0.5 ** np.maximum(FIRST_INSTAR_OF_TABLE - _INSTAR, 0)
    immature, adults = (
        frame.reindex(
            columns=[f"{s}_{max(i, FIRST_INSTAR_OF_TABLE)}_{state}" for s, i in _KINDS.to_numpy()],
            fill_value=0.0,
        ).to_numpy()
        for state in ("immature", "mature")
    )
    total = young * immature + adults
    mature = np.divide(adults, total, out=np.zeros_like(total), where=total > 0)
    return frame.index.to_numpy(), total, np.repeat(mature[:, None], areas, axis=1)


def _long(values: np.ndarray, name: str, **labels: np.ndarray) -> pd.DataFrame:
    """Label an array whose last two axes are kind and maturity."""
    axes = {**labels, "kind": np.arange(len(_KINDS)), "mature": [0, 1]}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    table = table.join(_KINDS, on="kind").assign(**{name: values.ravel()})
    return table[[*labels, "sex", "instar", "mature", name]]
