"""Fits the cohort model."""

from functools import partial

from pysnowcrab.bayes.run import run_stan
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered, require_room
from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import require_type
from pysnowcrab.crab import stan_input
from pysnowcrab.crab.data import CrabData
from pysnowcrab.crab.model import CohortModel
from pysnowcrab.crab.priors import CohortPriors
from pysnowcrab.crab.result import CohortFit
from pysnowcrab.crab.settings import CohortSettings

_SAMPLING = Sampling(
    draws=10_000,
    warmup=500,
    target_acceptance=0.9,
    advi_family="fullrank",
    advi_iterations=20_000,
    advi_gradient_draws=10,
    advi_step_size=0.1,
    advi_tolerance=0.002,
)
# Process error adds a parameter for each year and transition: too many for full-rank ADVI.
_WITH_PROCESS_ERROR = Sampling(advi_family="meanfield")


def fit_cohort(
    data: CrabData,
    settings: CohortSettings | None = None,
    *,
    priors: CohortPriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> CohortFit:
    """Fit the stage-structured cohort model to a crab stock's survey and catch.

    Parameters
    ----------
    data
        The survey and the catch.
    settings
        Biology, timing and options. The default is the report's model.
    priors
        The priors.
    method
        ``"nuts"``, or ``"advi"`` for a quick first look.
    engine
        ``"cmdstan"``, ``"embedded"``, or ``"auto"`` for CmdStan where a usable one is installed.
    sampling
        Run length and tuning. The default keeps 10,000 draws.
    seed
        Makes the fit repeatable. Without one, a seed is picked and recorded in ``fit.run.seed``.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    CohortFit
        The fit, even if it fails its checks.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    require_type("data", data, CrabData)
    require_type("settings", settings, CohortSettings | None)
    require_type("priors", priors, CohortPriors | None)
    model = CohortModel(data, settings or CohortSettings(), priors or CohortPriors())
    varying = model.settings.process_error != "none"
    sampling = layered(_SAMPLING, _WITH_PROCESS_ERROR if varying else None, sampling)
    # The program writes three values for each cell of a series, and up to two for a stage.
    require_room("The cohort fit", sampling.draws, 5 * model.observed.size)
    output, record = run_stan(
        "cohort",
        stan_input.stan_data(model),
        method=method,
        engine=engine,
        sampling=sampling,
        seed=seed,
        inits=partial(stan_input.start, model),
        progress=progress,
    )
    tree = stan_input.label_output(model, output)
    fit = CohortFit(data, model.settings, model.priors, tree, record)
    warn_about(fit.check())
    return fit
