"""Draws new index values, and new errors of surveyed year classes, from a fit's residuals."""

from dataclasses import replace

import numpy as np

from pysnowcrab.core.seeds import generator
from pysnowcrab.models.vpa.model import Solution, Variants, VpaModel
from pysnowcrab.models.vpa.tables import tuned


def resampled(model: VpaModel, solution: Solution, replicates: int, seed: int) -> Variants:
    """Return one variant for each replicate. Residuals stay within their own index."""
    seen, misfit = tuned(model, solution)

    def drawn(ratios: np.ndarray, count: int, *purpose: str) -> np.ndarray:
        return generator(seed, "vpa-bootstrap", *purpose).choice(ratios, (replicates, count)).T

    residuals = misfit.residuals[:, 0]
    fitted = seen.values - residuals if seen.linear else seen.values / np.exp(residuals)
    values = np.empty((len(fitted), replicates))
    for at, name in enumerate(seen.names):
        own = seen.owner == at
        # Ratios, unlike differences, cannot make an index negative.
        ratios = seen.values[own] / fitted[own]
        ratios /= ratios.mean() if seen.linear else 1
        values[own] = fitted[own, None] * drawn(ratios, own.sum(), "index", name)
    factors = np.ones((len(model.classes.classes), replicates))
    if survey := model.classes.calibration:
        past = survey.cells.numbers(solution.last)
        counted = survey.past > 0
        ratios = past[counted, 0] / survey.predict(past, survey.past[counted])[:, 0]
        factors[len(model.classes.given) :] = drawn(ratios, len(survey.recent), "classes")
    # The rebuilt indices follow a stock that a ridge has already shrunk. Drawn towards zero
    # again, the replicates would not centre on the fit.
    fitted_f = model.terminal.solve(solution.minima.parameters, model.variant.class_factors)[1]
    return replace(model.variant, values=values, class_factors=factors, centre=fitted_f)
