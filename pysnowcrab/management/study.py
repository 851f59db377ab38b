"""One closed loop's set-up, on which any procedure can be run with the same random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.projection import Frame
from pysnowcrab.advice.scenarios import ManagementProcedure
from pysnowcrab.core.progress import progress_bar
from pysnowcrab.management.closed_loop import ClosedLoop, Practice
from pysnowcrab.management.managers import Assessor, Manager, Setting


@dataclass(frozen=True, eq=False)
class Study:
    """The truth, the manager and the years."""

    frame: Frame
    manager: Manager
    setting: Setting
    practice: Practice
    progress: bool

    def run(self, procedures: Mapping[str, ManagementProcedure]) -> tuple[Forecast, str]:
        """Return the forecast with every path kept, and what stopped the first refit to fail."""
        simulation, problems = self.frame.simulation, [""]
        total = (len(procedures) + 1) * len(self.frame.years)
        with (
            self.manager._working(simulation.stock) as workers,
            progress_bar("Years of the closed loop", total, self.progress) as bar,
        ):

            def year_done(assessor: Assessor | None) -> None:
                bar.update()
                if assessor and not problems[0]:
                    problems[0] = assessor.problem

            kind = partial(
                ClosedLoop,
                manager=self.manager,
                setting=replace(self.setting, workers=workers),
                practice=self.practice,
                year_done=year_done,
            )
            return self.frame.forecast(procedures, len(simulation.draws), kind), problems[0]
