"""The weight of an animal from its length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pysnowcrab.core.errors import InputError, require_number


@dataclass(frozen=True, kw_only=True)
class LengthWeight:
    """Weight in g = coefficient x length ** exponent, with length in the unit of the data."""

    coefficient: float
    exponent: float

    def __post_init__(self) -> None:
        require_number("coefficient", self.coefficient, above=0)
        require_number("exponent", self.exponent, above=0, at_most=5)

    def weight(self, length: ArrayLike) -> np.ndarray:
        """Return the weight in g at each length."""
        lengths = np.asarray(length, dtype=float)
        if (lengths < 0).any():
            raise InputError(f"A length cannot be negative; got {np.nanmin(lengths):g}.")
        return self.coefficient * lengths**self.exponent
