"""What the package knows of a model: one of these in `models.registry`."""

from dataclasses import dataclass

from pysnowcrab.specification.sections import StockFile
from pysnowcrab.stock.fit import Fit


@dataclass(frozen=True)
class ModelKind:
    """A model's name in the assessment file, the class that reads that file, and its fits."""

    name: str
    file: type[StockFile]
    fits: tuple[type[Fit], ...]
