"""How long and how carefully an engine runs."""

from dataclasses import dataclass, fields, replace
from typing import Literal

from pysnowcrab.core.errors import require_choice, require_number, require_type
from pysnowcrab.io.limits import Limit, require_within

Method = Literal["nuts", "advi"]
EngineName = Literal["auto", "embedded", "cmdstan"]

MOST_DRAWS = 1_000_000
_OUTPUT = Limit(500_000_000, "values in its draws", "Ask for fewer draws, or fit fewer years.")


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """Settings of NUTS and ADVI. One left at None takes the value that suits the model.

    Attributes
    ----------
    draws
        Draws kept, over all chains together.
    chains
        NUTS chains.
    warmup
        Warm-up iterations of each chain.
    target_acceptance
        Stan's ``adapt_delta``. Raise it towards 1 against divergences.
    max_tree_depth
        The cap on the doublings of one NUTS trajectory.
    metric
        ``"diagonal"``, or ``"dense"`` for strongly correlated parameters.
    cores
        Chains that run at once. It does not change the draws.
    advi_family
        ``"meanfield"`` or ``"fullrank"``.
    advi_iterations
        The cap on gradient steps.
    advi_tolerance
        ADVI stops when the mean ELBO of the last quarter of its steps differs from that of the
        quarter before by less than 100 times this.
    advi_step_size
        Stan's ``eta``. If neither you nor the model sets it, Stan searches for one.
    advi_gradient_draws
        Monte Carlo draws per gradient.
    advi_elbo_draws
        Monte Carlo draws per evaluation of the ELBO.
    """

    draws: int | None = None
    chains: int | None = None
    warmup: int | None = None
    target_acceptance: float | None = None
    max_tree_depth: int | None = None
    metric: Literal["diagonal", "dense"] | None = None
    cores: int | None = None
    advi_family: Literal["meanfield", "fullrank"] | None = None
    advi_iterations: int | None = None
    advi_tolerance: float | None = None
    advi_step_size: float | None = None
    advi_gradient_draws: int | None = None
    advi_elbo_draws: int | None = None

    def __post_init__(self) -> None:
        for name, value in _given(self).items():
            if name in _CHOICES:
                require_choice(name, value, _CHOICES[name])
            elif name in _COUNTS:
                least, most = _COUNTS[name]
                require_number(name, value, at_least=least, at_most=most, whole=True)
            else:
                require_number(name, value, above=0, below=None if "step" in name else 1)


_CHOICES = {"metric": ("diagonal", "dense"), "advi_family": ("meanfield", "fullrank")}
_COUNTS = {
    "draws": (20, MOST_DRAWS),
    "chains": (1, 64),
    "warmup": (20, MOST_DRAWS),
    "max_tree_depth": (1, 20),
    "cores": (1, 1024),
    "advi_iterations": (1, 10_000_000),
    "advi_gradient_draws": (1, 10_000),
    "advi_elbo_draws": (1, 100_000),
}


def _given(sampling: Sampling) -> dict:
    values = {field.name: getattr(sampling, field.name) for field in fields(sampling)}
    return {name: value for name, value in values.items() if value is not None}


_STAN_DEFAULTS = Sampling(
    draws=4000,
    chains=4,
    warmup=1000,
    target_acceptance=0.8,
    max_tree_depth=10,
    metric="diagonal",
    advi_family="meanfield",
    advi_iterations=10_000,
    advi_tolerance=0.01,
    advi_gradient_draws=1,
    advi_elbo_draws=100,
)


def layered(*layers: Sampling | None) -> Sampling:
    """Fill in every setting: later layers win over earlier ones, and those over Stan's own."""
    result = _STAN_DEFAULTS
    for layer in layers:
        require_type("sampling", layer, Sampling | None)
        if layer is not None:
            result = replace(result, **_given(layer))
    return result


def require_room(what: str, draws: int | None, values_per_draw: int) -> None:
    """Refuse a run whose draws would not fit in memory, before it starts."""
    require_within(_OUTPUT, (draws or 0) * values_per_draw, what)
