"""A rough fit by EM, which gives Stan its starting point and the scales of its parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pysnowcrab.survey.instars.layout import IMMATURE, MATURE, UNKNOWN, Layout

# How far an instar's SD may leave the typical one, on the log scale.
SD_LIMIT = 0.2
# Added to the log odds of maturity in the last instar.
CERTAIN = 30.0
_ROUNDS = 300
_TYPICAL_SD, _TYPICAL_OFFSET, _SD_WEIGHT = 0.075, 0.03, 50


@dataclass(frozen=True)
class RoughFit:
    """One mean and SD by kind and maturity, a maturity ogive by sex, and shares by year."""

    offset: np.ndarray  # (kind, maturity), from the anchors
    typical_sd: float
    sd: np.ndarray  # (instar, maturity)
    slope: np.ndarray  # (sex,)
    midpoint: np.ndarray  # (sex,)
    departure: np.ndarray  # (kind,), from the ogive
    stray_share: float
    year_shares: np.ndarray  # (year, kind)

    def logit_mature(self, layout: Layout) -> np.ndarray:
        """Return the log odds of maturity in each kind."""
        sex, instar = layout.kind_sex, layout.kinds["instar"].to_numpy()
        ogive = self.slope[sex] * (instar - self.midpoint[sex])
        return ogive + self.departure + CERTAIN * layout.terminal


def rough_fit(layout: Layout, rng: np.random.Generator | None = None) -> RoughFit:
    """Fit the histograms of whole years, from the anchors or from a random point about them."""
    sex, instar = layout.kind_sex, layout.kind_instar
    counts = _histograms(layout)[:, sex]
    same_sex = (sex[:, None] == sex).astype(float)
    anchors, room = layout.anchors[instar, None], layout.room[instar, None]
    away = rng.uniform(-0.4, 0.4, room.shape) if rng else 0
    fit = RoughFit(
        offset=room * away * np.ones(2),
        typical_sd=_TYPICAL_SD,
        sd=np.full((len(layout.instars), 2), _TYPICAL_SD),
        slope=np.full(len(layout.sexes), 1.5),
        midpoint=layout.kinds["instar"].to_numpy()[layout.terminal] - 1.0,
        departure=np.zeros(len(sex)),
        stray_share=0.005,
        year_shares=np.ones((len(layout.years), 1)) / same_sex.sum(axis=0),
    )
    class_variance = layout.settings.class_width**2 / 12
    for _ in range(_ROUNDS):
        mature = expit(fit.logit_mature(layout))
        variance = fit.sd[instar, :, None] ** 2 + class_variance
        distance = layout.middles - (anchors + fit.offset)[..., None]
        density = np.exp(-np.minimum(distance**2 / (2 * variance), 60))
        density *= np.column_stack([1 - mature, mature])[..., None] / np.sqrt(2 * np.pi * variance)
        joint = fit.year_shares[..., None, None] * density
        mixture = np.einsum("jk,ykmw->yjmw", same_sex, joint, optimize=True)
        mixture += fit.stray_share * layout.stray_density
        unknown = counts[:, :, [UNKNOWN]] / mixture.sum(axis=2, keepdims=True)
        assigned = joint * (counts[:, :, [IMMATURE, MATURE]] / mixture + unknown)
        by_width, by_year = assigned.sum(axis=0), assigned.sum(axis=(2, 3)) + 0.5
        number = by_width.sum(axis=2)
        moved = (by_width * distance).sum(axis=2) + number * fit.offset
        offset = moved / (number + (_TYPICAL_SD / _TYPICAL_OFFSET) ** 2)
        squares = (by_width * distance**2).sum(axis=2) - number * class_variance
        pooled = np.eye(len(fit.sd))[instar].T @ np.array([squares, number])
        typical = _shrunk_sd(pooled[0].sum(), pooled[1].sum(), _TYPICAL_SD)
        ratio = _shrunk_sd(pooled[0], pooled[1], typical) / typical
        total = counts[:, layout.terminal].sum()
        slope, midpoint, departure = _ogives(layout, number, fit)
        fit = RoughFit(
            np.clip(offset, -0.6 * room, 0.6 * room),
            float(typical),
            typical * np.clip(ratio, *np.exp([-0.7 * SD_LIMIT, 0.7 * SD_LIMIT])),
            slope,
            midpoint,
            departure,
            stray_share=float(np.clip((total - number.sum() + 1) / (total + 200), 1e-6, 0.5)),
            year_shares=by_year / (by_year @ same_sex),
        )
    return fit


def _shrunk_sd(squares: np.ndarray, crabs: np.ndarray, towards: float | np.ndarray) -> np.ndarray:
    return np.sqrt((np.maximum(squares, 0) + _SD_WEIGHT * towards**2) / (crabs + _SD_WEIGHT))


def _histograms(layout: Layout) -> np.ndarray:
    counts = np.zeros((len(layout.years), len(layout.sexes), 3, len(layout.middles)))
    for group in layout.groups:
        place = group.year, group.sex, group.class_maturity, group.class_width
        counts[place] += group.counts.sum(axis=0)
    return counts


def _ogives(layout: Layout, number: np.ndarray, fit: RoughFit) -> tuple[np.ndarray, ...]:
    """Take one damped scoring step for the slopes, the midpoints and the departures."""
    sex, instars = layout.kind_sex, layout.kinds["instar"].to_numpy()
    of_sex, slope = np.eye(len(layout.sexes))[sex], fit.slope[sex, None]
    # The derivatives of the log odds by the log of the slope, the midpoint and the departure.
    design = np.hstack(
        [
            of_sex * slope * (instars - fit.midpoint[sex])[:, None],
            of_sex * -slope,
            np.eye(len(sex)) * layout.settings.flexible_maturity,
        ]
    )
    # Each has a standard normal prior about a typical value.
    offsets = np.log(fit.slope / 2), fit.midpoint - (instars[layout.terminal] - 1), fit.departure
    total, chance = number.sum(axis=1), expit(fit.logit_mature(layout))
    score = design.T @ (number[:, MATURE] - total * chance) - np.concatenate(offsets)
    information = (design.T * total * chance * (1 - chance)) @ design + np.eye(len(score))
    step = np.linalg.solve(information, score)
    step /= max(1, abs(step).max() / 0.2)
    by_slope, by_midpoint, by_departure = np.split(step, [len(fit.slope), 2 * len(fit.slope)])
    midpoint = np.maximum(fit.midpoint + by_midpoint, 1)
    return fit.slope * np.exp(by_slope), midpoint, fit.departure + by_departure
