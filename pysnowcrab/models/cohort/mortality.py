"""What an F by class takes from each stage. Its rows are `stages.CLASSES`."""

import numpy as np

from pysnowcrab.models.cohort import stages as at
from pysnowcrab.models.cohort.settings import CohortSettings
from pysnowcrab.models.cohort.stages import FEMALE, HARD, HARD_12, HARD_13, SOFT_12, SOFT_13, TOTAL


def mortality(f: np.ndarray, bycatch_f: np.ndarray, soft_f: np.ndarray, ratio: float) -> np.ndarray:
    """Return the instantaneous loss to fishing by (stage, path).

    Old shells are caught at `f` and soft shells at `soft_f`; the bycatch is that of `bycatch_f`.
    """
    young, soft, akako = ratio * bycatch_f[[TOTAL, HARD, FEMALE]]
    lost = np.zeros((len(at.STAGES), max(f.shape[1], bycatch_f.shape[1])))
    lost[[at.N8, at.N9, at.N10, at.I11]] = young
    lost[[at.I12, at.S12]] = soft + soft_f[SOFT_12]
    lost[at.S13] = soft + soft_f[SOFT_13]
    lost[[at.H12, at.H13, at.KUROKO]] = f[[HARD_12, HARD_13, FEMALE]]
    lost[at.AKAKO] = akako
    return lost


def spawners_after(numbers: np.ndarray, f: np.ndarray, settings: CohortSettings) -> np.ndarray:
    """Return the tonnes of the spawning stages that their own fisheries leave."""
    total = np.zeros(1)
    for stage, grams in settings._spawning_weights_g.items():
        left = np.exp(-f[at.FISHED_BY[stage]]) if stage in at.FISHED_BY else 1
        total = total + numbers[stage] * grams / 1000 * left
    return total
