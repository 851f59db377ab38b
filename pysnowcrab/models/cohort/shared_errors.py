"""The errors that the series of one survey share."""

import numpy as np

from pysnowcrab.models.cohort.stages import SURVEY_SERIES

# The whole survey of a year; neighbouring instars; and the mature males.
PARTS = ("year", "neighbouring_instars", "mature_male")


def sharing(series: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which two series share each part, and how many instars lie between any two.

    They are by (part, series, series) and (series, series). Series past the survey's, which are
    CPUE, share nothing.
    """
    sex, instar, maturity = np.array([name.split("_") for name in SURVEY_SERIES]).T
    mature_male, mature_female = ((sex == s) & (maturity == "mature") for s in ("male", "female"))
    shared = [
        np.ones((len(sex), len(sex))),
        # Mature females have beds of their own, so a tow rich in other crabs says little of them.
        mature_female[:, None] == mature_female,
        mature_male[:, None] & mature_male,
    ]
    apart = abs(instar.astype(float)[:, None] - instar.astype(float))
    extra = (0, series - len(sex))
    return np.pad(shared, ((0, 0), extra, extra)), np.pad(apart, extra)


def shared_covariance(sd: np.ndarray, size_correlation: np.ndarray, series: int) -> np.ndarray:
    """Return the covariance by (draw, series, series), from SDs by (draw, part)."""
    (year, size, mature_male), apart = sharing(series)
    variance = (sd**2).T[:, :, None, None]
    neighbours = size * size_correlation[:, None, None] ** apart
    return variance[0] * year + variance[1] * neighbours + variance[2] * mature_male


def draw_shared(covariance: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
    """Return normal errors by (draw, series, year), from a covariance that may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root is unique, so a seed gives the same errors with any linear algebra library.
    root = (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.swapaxes(1, 2)
    return root @ rng.standard_normal((*values.shape, years))
