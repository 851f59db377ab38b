"""Calls a function of stan/functions/ through a tiny program on the embedded engine."""

import re

import numpy as np
import pytest

from pysnowcrab.bayes.program import Program, read_stan
from pysnowcrab.bayes.run import run_stan
from pysnowcrab.bayes.sampling import Sampling

_TYPE = r"(?:array\[,*\] )?\w+"


def declaration(kind, name, shape):
    """Give sizes to a type such as ``array[] vector``."""
    arrays = kind.count(",") + 1 if kind.startswith("array") else 0
    outer, own = list(shape[:arrays]), list(shape[arrays:])
    return f"{f'array{outer} ' if arrays else ''}{kind.split()[-1]}{own or ''} {name}"


def signature(source, function, values):
    """Return the result's type and the arguments' types, of the overload that fits the values."""
    for result, listed in re.findall(rf"^({_TYPE}) {function}\(([^)]*)\)", source, re.MULTILINE):
        kinds = {name: kind for kind, name in re.findall(rf"(?:data )?({_TYPE}) (\w+)", listed)}
        if kinds.keys() == values.keys() and all(
            (kinds[name] in ("real", "int")) == (np.ndim(value) == 0)
            for name, value in values.items()
        ):
            return result, kinds
    raise AssertionError(f"No {function} takes {', '.join(values)}.")


@pytest.fixture
def call(request):
    """``call(function, shape, **arguments)`` returns the result, which has that shape.

    The function is one of the file that the module is named for: test_ar1.py tests ar1.stan.
    With `draws`, it is called so many times, and the results are stacked.
    """
    source = read_stan(f"functions/{request.path.stem.removeprefix('test_')}.stan")

    def called(function, shape=(), /, *, draws=None, **values):
        result, kinds = signature(source, function, values)
        data = "".join(f"{declaration(k, n, np.shape(values[n]))};" for n, k in kinds.items())
        arguments = ", ".join(kinds)
        if function.endswith(("_lpdf", "_lpmf")):
            arguments = arguments.replace(",", " |", 1)
        program = Program(
            function,
            f"functions {{ {source} }} data {{ {data} }}"
            "parameters { real idle; } model { idle ~ std_normal(); } generated quantities {"
            f"{declaration(result, 'result', shape)} = {function}({arguments}); }}",
        )
        sampling = Sampling(chains=1, warmup=20, draws=draws or 20)
        output, _ = run_stan(program, values, engine="embedded", sampling=sampling, seed=1)
        results = output.variables["result"][0]
        return results if draws else results[0]

    return called


@pytest.fixture
def rng():
    return np.random.default_rng(1)
