"""The assessment file of the state-space model."""

from collections.abc import Mapping
from dataclasses import dataclass

from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.file import ByAge, CatchAtAgeFile
from pysnowcrab.models.state_space.fit import StateSpaceFit, completed, fit_state_space
from pysnowcrab.models.state_space.model import StateSpaceModel
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.program import stan_data
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Fitted, Prepared, Run


@dataclass(frozen=True, kw_only=True)
class _Settings(StateSpaceSettings):
    """The ``[settings]``, whose tables are found from the assessment file's folder."""

    observation_cv: Mapping[str, ByAge] | None = None
    observation_weights: Mapping[str, ByAge] | None = None


class StateSpaceFile(CatchAtAgeFile):
    """``model = "state-space"``."""

    settings: _Settings | None = None
    priors: StateSpacePriors | None = None

    def _check_model(self, data: AgeData, problems: Problems) -> None:
        def build(settings: StateSpaceSettings) -> None:
            priors = self.priors or StateSpacePriors()
            stan_data(StateSpaceModel(*completed(data, settings), priors))

        problems.sift_settings(build, self.settings or StateSpaceSettings())

    def fit(self, prepared: Prepared, run: Run) -> Fitted:
        """Fit the state-space model."""
        fit = fit_state_space(
            prepared.data,
            settings=self.settings,
            priors=self.priors,
            method=self.method,
            sampling=self.sampling,
            **run,
        )
        return Fitted(fit, fit, prepared.steps, self._exhibits(prepared))


STATE_SPACE = ModelKind("state-space", StateSpaceFile, (StateSpaceFit,))
