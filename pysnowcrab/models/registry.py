"""Every model, by its name in the assessment file."""

from pysnowcrab.models.cohort.file import COHORT
from pysnowcrab.models.given_state.file import GIVEN_STATE
from pysnowcrab.models.size.file import SIZE
from pysnowcrab.models.state_space.file import STATE_SPACE
from pysnowcrab.models.vpa.file import VPA
from pysnowcrab.specification.kind import ModelKind

MODELS: dict[str, ModelKind] = {}


def register(kind: ModelKind) -> None:
    """Make a model known to `assess` and to `load`."""
    MODELS[kind.name] = kind


register(COHORT)
register(SIZE)
register(VPA)
register(STATE_SPACE)
register(GIVEN_STATE)
