"""Whether the reference fishery and the spawning stages speak for what is caught."""

import numpy as np

from pysnowcrab.core.checks import Check, Verdict
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.stock.assumptions import Fishing, year_positions

# Shares of the catch by weight. A smaller part of it can move manyfold while the rest stands still.
_TOO_SMALL, _SMALL = 0.05, 0.1
_LARGEST_DISTORTION = 2.0


def selectivity_window(fishing: Fishing, settings: CohortSettings, years: np.ndarray) -> np.ndarray:
    """Return the positions of the years that the pattern of fishing is taken from."""
    name = "current_years" if fishing.selectivity_years is None else "selectivity_years"
    return year_positions(name, getattr(fishing, name), settings.current_f_years, years)


def reference_check(
    tonnes: np.ndarray, years: np.ndarray, settings: CohortSettings, at_worst: Verdict = "fail"
) -> tuple[Check, ...]:
    """Doubt a reference fishery that took little of the `tonnes` by fishery in these years."""
    name = settings.reference_fishery
    if not tonnes.any() or (share := _share(tonnes, at.TOTALS.get(name, [name]))) >= _SMALL:
        return ()
    finding = Message(
        "F is that of {fishery}, which took {share:.1%} of the catch in {years}, so it cannot "
        "stand for the fishery.",
        fishery=name,
        share=share,
        years=spans(years.tolist()),
    )
    remedy = Message(
        "Set reference_fishery = {fishery} in the settings, and spawning_stages to the mature "
        "crabs that are fished; adopted points must be in the same terms. If those years were a "
        "closure, list open ones in selectivity_years of fishing instead.",
        fishery=f'"{_largest(tonnes)}"',
    )
    verdict = at_worst if share < _TOO_SMALL else "warn"
    return (Check(Message("Reference fishery"), verdict, finding, remedy),)


def spawning_check(tonnes: np.ndarray, settings: CohortSettings) -> tuple[Check, ...]:
    """Doubt a spawning biomass of a sex that is hardly fished."""
    sexes = {stage.partition("_")[0] for stage in settings.spawning_stages}
    fisheries = [name for name in at.FISHERIES if name.partition("_")[0] in sexes]
    if not tonnes.any() or (share := _share(tonnes, fisheries)) >= _TOO_SMALL:
        return ()
    finding = Message(
        "The spawning biomass is {stages}, but that sex makes {share:.1%} of the catch. The "
        "harvest rule would not see the fished crabs decline.",
        stages=joined(settings.spawning_stages),
        share=share,
    )
    remedy = Message(
        'Set spawning_stages in the settings, such as ["male_12_hard", "male_13_hard"] for males.'
    )
    return (Check(Message("Spawning stages"), "warn", finding, remedy),)


def status_check(
    biomass: np.ndarray, f: np.ndarray, selectivity: np.ndarray, year: int, settings: CohortSettings
) -> tuple[Check, ...]:
    """Hold the last F/Fmsy of the reference fishery against that of all fisheries by weight.

    Each is F over the selectivity, times a constant that cancels.
    """
    row = at.CLASSES.index(settings.reference_fishery)
    overall = biomass @ f[: at.HARD] * selectivity[row]
    own = biomass @ selectivity[: at.HARD] * f[row]
    if overall <= _LARGEST_DISTORTION * own and own <= _LARGEST_DISTORTION * overall:
        return ()
    finding = Message(
        "In {year}, F/Fmsy by {fishery} is {ratio:.2g} times that by all fisheries together.",
        year=year,
        fishery=settings.reference_fishery,
        ratio=float(own / overall) if overall else np.inf,
    )
    remedy = Message(
        'Set reference_fishery = "total" in the settings, so that F speaks for the whole catch; '
        "an adopted Fmsy must be in the same terms."
    )
    return (
        Check(Message("F of the status"), "fail" if own < overall else "warn", finding, remedy),
    )


def _share(tonnes: np.ndarray, fisheries: list[str] | tuple[str, ...]) -> float:
    return float(tonnes[np.isin(list(at.FISHERIES), fisheries)].sum() / tonnes.sum())


def _largest(tonnes: np.ndarray) -> str:
    """Name the narrowest usual choice that takes most of the catch."""
    return next(
        name
        for name in ("male_hard", "female_11_kuroko", "total")
        if _share(tonnes, at.TOTALS.get(name, [name])) > 0.5
    )
