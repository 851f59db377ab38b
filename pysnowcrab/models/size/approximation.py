"""A normal approximation at the posterior's mode, which gives the sampler its coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pysnowcrab.bayes.program import bundled

_STEP = 1e-5
# No direction is taken to be wider than this SD, however flat the density is at the mode.
_WIDEST = 2.0
_ROUNDS, _ITERATIONS = 4, 150
_CLOSE_ENOUGH = 0.5
# The SD that stands in for all of them without the embedded engine, which finds the mode.
_ROUGH_SD = 0.1


def standardising(
    program: str, data: Mapping[str, Any], start: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the ``centre`` and ``root`` of a program whose x is centre + root * standardised."""
    rough = {"centre": start, "root": _ROUGH_SD * np.eye(len(start))}
    try:
        from pysnowcrab.bayes import embedded
    except ImportError:
        return rough
    from scipy.optimize import minimize

    embedded.require_loading_thread()
    plain = {"centre": 0 * start, "root": np.eye(len(start))}
    model = embedded.stanli.Model(
        mir=embedded._translate(bundled(program).source),
        data={name: np.asarray(value).tolist() for name, value in {**data, **plain}.items()},
    )

    def downhill(z: np.ndarray, centre: np.ndarray, root: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            density, slope = model.log_prob_grad(centre + root @ z)
        except RuntimeError:
            density, slope = np.nan, z
        if not (np.isfinite(density) and np.isfinite(slope).all()):
            return 1e20, 0 * z
        return -density, -slope @ root

    # Each round searches in the coordinates of the last, so few steps are needed in all.
    centre, root = rough.values()
    for _ in range(_ROUNDS):
        options = {"maxiter": _ITERATIONS, "gtol": 0.01}
        found = minimize(downhill, 0 * start, (centre, root), "L-BFGS-B", True, options=options)
        centre = centre + root @ found.x
        here = downhill(centre, *plain.values())[1]
        near = [downhill(centre + step, *plain.values())[1] for step in _STEP * plain["root"]]
        root = _root((np.array(near) - here) / _STEP)
        if np.linalg.norm(here @ root) < _CLOSE_ENOUGH:
            break
    return {"centre": centre, "root": root}


def _root(curvature: np.ndarray) -> np.ndarray:
    """Return the root of the covariance that keeps each coordinate closest to its parameter."""
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    covariance = vectors / np.maximum(np.abs(values), _WIDEST**-2) @ vectors.T
    sd = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    return sd[:, None] * (vectors * np.sqrt(np.maximum(values, 1e-12)) @ vectors.T)
