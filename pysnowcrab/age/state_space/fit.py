"""Fits the state-space model."""

from functools import partial

from pysnowcrab.age.data import AgeData
from pysnowcrab.age.state_space import stan_input
from pysnowcrab.age.state_space.checks import require_fittable
from pysnowcrab.age.state_space.model import StateSpaceModel
from pysnowcrab.age.state_space.priors import StateSpacePriors
from pysnowcrab.age.state_space.result import StateSpaceFit
from pysnowcrab.age.state_space.settings import StateSpaceSettings
from pysnowcrab.bayes.run import run_stan
from pysnowcrab.bayes.sampling import EngineName, Method, Sampling, layered, require_room
from pysnowcrab.core.checks import warn_about
from pysnowcrab.core.errors import require_type

_SAMPLING = Sampling(
    draws=6000,
    warmup=500,
    target_acceptance=0.85,
    advi_gradient_draws=5,
    advi_step_size=0.1,
    advi_tolerance=0.002,
)


def fit_state_space(
    data: AgeData,
    settings: StateSpaceSettings | None = None,
    *,
    priors: StateSpacePriors | None = None,
    method: Method = "nuts",
    engine: EngineName = "auto",
    sampling: Sampling | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> StateSpaceFit:
    """Fit an age-structured model with errors in survival, in the catch and in the indices.

    Parameters
    ----------
    data
        Catch at age, biology and at least one index. Blanks and zeros count as missing.
    settings
        Which ages share an F or an SD, and the form of the errors.
    priors
        The priors.
    method
        ``"nuts"``, or ``"advi"`` for a quick first look.
    engine
        ``"cmdstan"``, ``"embedded"``, or ``"auto"`` for CmdStan where a usable one is installed.
    sampling
        Run length and tuning. The default keeps 6,000 draws.
    seed
        Makes the fit repeatable. Without one, a seed is picked and recorded in ``fit.run.seed``.
    progress
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    StateSpaceFit
        The fit, even if it fails its checks.

    Raises
    ------
    InputError
        Without an index, or with an age or a year whose catches are all zero.

    Warns
    -----
    AssessmentWarning
        For each check that did not pass.
    """
    require_type("data", data, AgeData)
    require_type("settings", settings, StateSpaceSettings | None)
    require_type("priors", priors, StateSpacePriors | None)
    model = StateSpaceModel(data, settings or StateSpaceSettings(), priors or StateSpacePriors())
    require_fittable(model)
    sampling = layered(_SAMPLING, sampling)
    # The program writes three values for each cell of a series, and five for each of an age.
    per_draw = 3 * model.observed.size + 5 * model.pooled.size
    require_room("The state-space fit", sampling.draws, per_draw)
    output, record = run_stan(
        "state_space",
        stan_input.stan_data(model),
        method=method,
        engine=engine,
        sampling=sampling,
        seed=seed,
        inits=partial(stan_input.start, model),
        progress=progress,
    )
    tree = stan_input.label_output(model, output)
    fit = StateSpaceFit(data, model.settings, model.priors, tree, record)
    warn_about(fit.check())
    return fit
