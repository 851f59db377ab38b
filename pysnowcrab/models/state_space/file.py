"""The assessment file of the state-space model."""

from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.file import CatchAtAgeFile
from pysnowcrab.models.state_space.fit import StateSpaceFit, fit_state_space
from pysnowcrab.models.state_space.model import StateSpaceModel
from pysnowcrab.models.state_space.priors import StateSpacePriors
from pysnowcrab.models.state_space.program import stan_data
from pysnowcrab.models.state_space.settings import StateSpaceSettings
from pysnowcrab.specification.kind import ModelKind
from pysnowcrab.specification.problems import Problems
from pysnowcrab.specification.sections import Fitted, Prepared, Run


class StateSpaceFile(CatchAtAgeFile):
    """``model = "state-space"``."""

    settings: StateSpaceSettings | None = None
    priors: StateSpacePriors | None = None

    def _check_model(self, data: AgeData, problems: Problems) -> None:
        def build(settings: StateSpaceSettings) -> None:
            model = StateSpaceModel(data, settings, self.priors or StateSpacePriors())
            stan_data(model)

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
