"""Stan's ADVI, which stanli's library exports but its Python layer does not wrap.

It reaches into stanli's private names, which is why that package's version is pinned.
"""

import ctypes
from ctypes import POINTER, c_char_p, c_double, c_int, c_int32, c_size_t, c_uint32, c_void_p
from typing import Any

import numpy as np

from pysnowcrab.bayes import elbo
from pysnowcrab.bayes.output import Job, Output, from_columns
from pysnowcrab.bayes.stanli_library import stanli
from pysnowcrab.core.errors import EngineError

_Doubles = POINTER(c_double)
_Log = ctypes.CFUNCTYPE(None, c_int32, c_char_p, c_void_p)


class _Options(ctypes.Structure):
    _fields_ = (
        ("seed", c_uint32),
        ("chain_id", c_int),
        ("algorithm", c_int),
        ("iter", c_int),
        ("grad_samples", c_int),
        ("elbo_samples", c_int),
        ("eta", c_double),
        ("adapt_engaged", c_int),
        ("adapt_iter", c_int),
        ("tol_rel_obj", c_double),
        ("eval_elbo", c_int),
        ("output_samples", c_int),
        ("init_radius", c_double),
        ("init", _Doubles),
    )


_STAN_DEFAULTS = {
    "algorithm": 0,
    "iter": 10_000,
    "grad_samples": 1,
    "elbo_samples": 100,
    "eta": 1.0,
    "adapt_engaged": 1,
    "adapt_iter": 50,
    "tol_rel_obj": 0.01,
    "eval_elbo": 100,
    "output_samples": 1000,
    "init_radius": 2.0,
}


def _default_options() -> _Options:
    """Have the library fill in the struct; Stan's known defaults then prove the layout."""
    # Spare room, so that a library with a longer struct cannot write past the end.
    options = _Options.from_buffer(bytearray(8 * ctypes.sizeof(_Options)))
    stanli._lib.stanli_variational_opts_init(ctypes.byref(options))
    if any(getattr(options, name) != value for name, value in _STAN_DEFAULTS.items()):
        raise EngineError(
            f"The ADVI interface of stanli {stanli.__version__} is not the one that pysnowcrab "
            "was built for. Install pysnowcrab again, which restores the right stanli."
        )
    return options


def _options(job: Job, start: np.ndarray | None, steps: int) -> _Options:
    sampling, options = job.sampling, _default_options()
    options.seed = job.seed
    options.algorithm = int(sampling.advi_family == "fullrank")
    options.iter = steps
    options.grad_samples = sampling.advi_gradient_draws
    options.elbo_samples = sampling.advi_elbo_draws
    options.tol_rel_obj = elbo.NEVER
    options.output_samples = sampling.draws
    if sampling.advi_step_size is not None:
        options.eta, options.adapt_engaged = sampling.advi_step_size, 0
    if start is not None:
        options.init = start.ctypes.data_as(_Doubles)
    return options


def run(
    model: stanli.Model, job: Job, start: np.ndarray | None, steps: int, listener: elbo.Listener
) -> Output | None:
    """Run ADVI from an unconstrained `start`. Return None if the listener stopped it."""
    options = _options(job, start, steps)
    names, _ = model._column_names()
    mean, draws = np.empty(len(names)), np.empty((options.output_samples, len(names)))
    log_p, log_g = np.empty((2, options.output_samples))
    interrupted, error = c_int(0), ctypes.create_string_buffer(4096)
    stopped = False

    def log(_level: int, text: bytes, _user: Any) -> None:
        nonlocal stopped
        stopped |= listener(text.decode(errors="replace"))

    with stanli._InterruptWatch() as watch:
        failed = stanli._lib.stanli_variational(
            c_void_p(model._m),
            ctypes.byref(options),
            *(array.ctypes.data_as(_Doubles) for array in (mean, draws, log_p, log_g)),
            _Log(log),
            None,
            stanli._SamplePollCallback(lambda _user: watch.tripped or stopped),
            None,
            ctypes.byref(interrupted),
            error,
            c_size_t(len(error)),
        )
    if watch.tripped:
        watch.raise_interrupt()
    if stopped:
        return None
    if failed:
        raise RuntimeError(error.value.decode(errors="replace"))
    sampler = {"log_p": log_p[None], "log_g": log_g[None]}
    return Output(from_columns(names, draws[None]).variables, sampler)
