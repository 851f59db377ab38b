"""Simulated logbooks with a known index, in the layout of the snow crab report's."""

import numpy as np
import pandas as pd
from scipy.special import expit

REPORT_TERMS = "year + month + area + prefecture + year:area + month:area + year:month"
MONTHS = np.array([1, 2, 3, 11, 12])


def simulate_logbook(records, *, years, seed, interaction_sd=0.25):
    """Return the records and the true index, for all months and for November and December.

    The fleet drifts towards the richest areas, so the nominal CPUE has a false trend.
    """
    random = np.random.default_rng(seed)
    sizes = {"year": years, "month": 5, "area": 5, "prefecture": 6}

    def effects(level, spread):
        surface = np.full(tuple(sizes.values()), level)
        surface += np.linspace(-0.6, 0.6, 5)[:, None]
        for term in ([0], [1], [3], [0, 1], [0, 2], [1, 2]):
            shape = [size if axis in term else 1 for axis, size in enumerate(sizes.values())]
            surface += random.normal(0, spread if len(term) == 1 else interaction_sd, shape)
        return surface

    logit, log_cpue, sd = effects(0.7, 0.3), effects(2.0, 0.4), 0.8
    year, month, area, prefecture = (random.integers(n, size=records) for n in sizes.values())
    area = np.where(random.random(records) < 0.6 * year / years, 4, area)
    cell = (year, month, area, prefecture)
    effort = random.integers(1, 12, records)
    caught = random.random(records) < expit(logit[cell])
    table = pd.DataFrame(
        {
            "year": 1972 + year,
            "month": MONTHS[month],
            "area": pd.Categorical.from_codes(area, list("ABCDE")),
            "prefecture": pd.Categorical.from_codes(prefecture, list("PQRSTU")),
            "effort": effort,
            "catch": caught * effort * random.lognormal(log_cpue[cell], sd),
        }
    )

    def index(months):
        presence, positive = (each[:, months].mean(axis=(1, 2, 3)) for each in (logit, log_cpue))
        return expit(presence) * np.exp(positive + sd**2 / 2)

    return table, {"all": index(slice(None)), "autumn": index(slice(3, 5))}
