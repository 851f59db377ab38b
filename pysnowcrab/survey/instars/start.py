"""A rough fit by EM, which gives Stan its starting point and the scales of its parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pysnowcrab.survey.instars.layout import IMMATURE, MATURE, UNKNOWN, Layout

SD_RANGE = (0.02, 0.15)
# Added to the log odds of maturity in the last instar.
CERTAIN = 30.0
_ROUNDS = 300
_TYPICAL_SD, _TYPICAL_OFFSET, _SD_WEIGHT = 0.075, 0.03, 12


@dataclass(frozen=True)
class RoughFit:
    """One mean and SD by kind and maturity, a maturity ogive by sex, and shares by year."""

    offset: np.ndarray  # (kind, maturity), from the anchors
    sd: np.ndarray  # (instar, maturity)
    slope: np.ndarray  # (sex,)
    midpoint: np.ndarray  # (sex,)
    stray_share: float
    year_shares: np.ndarray  # (year, kind)

    def logit_mature(self, layout: Layout) -> np.ndarray:
        """Return the log odds of maturity in each kind."""
        sex, instar = layout.kind_sex, layout.kinds["instar"].to_numpy()
        return self.slope[sex] * (instar - self.midpoint[sex]) + CERTAIN * layout.terminal


def rough_fit(layout: Layout, rng: np.random.Generator) -> RoughFit:
    """Fit the histograms of whole years, starting from a random point about the anchors."""
    sex, instar = layout.kind_sex, layout.kind_instar
    counts = _histograms(layout)[:, sex]
    same_sex = (sex[:, None] == sex).astype(float)
    anchors, room = layout.anchors[instar, None], layout.room[instar, None]
    fit = RoughFit(
        offset=room * rng.uniform(-0.4, 0.4, (len(sex), 1)) * np.ones(2),
        sd=np.full((len(layout.instars), 2), _TYPICAL_SD),
        slope=np.full(len(layout.sexes), 1.5),
        midpoint=layout.kinds["instar"].to_numpy()[layout.terminal] - 1.0,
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
        pooled = np.zeros((2, *fit.sd.shape))
        np.add.at(pooled, (slice(None), instar), [squares, number])
        sd = np.sqrt((pooled[0].clip(0) + _SD_WEIGHT * _TYPICAL_SD**2) / (pooled[1] + _SD_WEIGHT))
        total = counts[:, layout.terminal].sum()
        fit = RoughFit(
            np.clip(offset, -0.6 * room, 0.6 * room),
            np.clip(sd, 1.5 * SD_RANGE[0], 0.7 * SD_RANGE[1]),
            *_ogives(layout, number, fit),
            stray_share=float(np.clip((total - number.sum() + 1) / (total + 200), 1e-6, 0.5)),
            year_shares=by_year / (by_year @ same_sex),
        )
    return fit


def _histograms(layout: Layout) -> np.ndarray:
    counts = np.zeros((len(layout.years), len(layout.sexes), 3, len(layout.middles)))
    for group in layout.groups:
        place = group.year, group.sex, group.class_maturity, group.class_width
        counts[place] += group.counts.sum(axis=0)
    return counts


def _ogives(layout: Layout, number: np.ndarray, fit: RoughFit) -> tuple[np.ndarray, np.ndarray]:
    """Take one damped scoring step for each sex's slope and midpoint."""
    slope, midpoint = fit.slope.copy(), fit.midpoint.copy()
    share, instars = expit(fit.logit_mature(layout)), layout.kinds["instar"].to_numpy()
    for sex in range(len(slope)):
        own = (layout.kind_sex == sex) & ~layout.terminal
        total, chance = number[own].sum(axis=1), share[own]
        # The derivatives of the logit by the log of the slope and by the midpoint.
        design = slope[sex] * np.array([instars[own] - midpoint[sex], -np.ones(own.sum())])
        last = instars[own][-1] + 1
        pull = np.array([2 * (0.7 - np.log(slope[sex])), last - 1 - midpoint[sex]])
        score = design @ (number[own, MATURE] - total * chance) + pull
        information = (design * total * chance * (1 - chance)) @ design.T + np.diag([2.0, 1.0])
        step = np.clip(np.linalg.solve(information, score), -0.2, 0.2)
        slope[sex] *= np.exp(step[0])
        midpoint[sex] = max(midpoint[sex] + step[1], 1.0)
    return slope, midpoint
