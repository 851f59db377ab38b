"""The settings of an assessment file by their dotted keys, and which of them a fit rests on."""

from collections.abc import Mapping
from typing import Any, Literal

Part = Literal["data", "model", "advice", "seed", "other"]

# A key that is not listed belongs to the model, so that a new one can never leave a stale fit.
_PARTS: dict[Part, tuple[str, ...]] = {
    "data": ("data", "units"),
    "seed": ("seed",),
    "advice": (
        "full_uncertainty",
        "stock_recruit",
        "fishing",
        "biology",
        "reference_points",
        "proxy_points",
        "projection",
    ),
    "other": (
        "name",
        "name_ja",
        "note",
        "note_ja",
        "simulated",
        "fishing_years",
        "fishery",
        "alternative_stock_recruit",
        "diagnostics",
        "evaluation",
    ),
}


def flattened(given: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Return each value under its dotted key. An empty table is a value: it can ask for a step."""
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and value:
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def part_of(key: str) -> Part:
    """Say what a dotted key decides. ``"other"`` changes neither the fit nor the advised catch."""
    return next((part for part, keys in _PARTS.items() if key.partition(".")[0] in keys), "model")
