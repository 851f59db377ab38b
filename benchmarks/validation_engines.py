"""Each Stan program compiled to C++, against the embedded engine (about 8 minutes).

It needs g++, and the httpstan package for its stanc and its copy of Stan's C++ library.
"""

import importlib.util
import json
import shutil
import subprocess
import tempfile
import warnings
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import cmdstanpy
import numpy as np
import pandas as pd

import pysnowcrab as sc
from benchmarks.crab_example import crab_data
from benchmarks.pages import markdown_table, write_block
from benchmarks.vpa_stocks import COD, cod_data
from pysnowcrab.bayes import embedded
from pysnowcrab.bayes.output import from_columns

SHORT = {"engine": "embedded", "seed": 1, "method": "nuts"}
SHORT["sampling"] = sc.Sampling(draws=20, chains=1, warmup=40, max_tree_depth=5)
FLAGS = ["-std=c++17", "-O0", "-w", "-D_REENTRANT", "-D_GLIBCXX_USE_CXX11_ABI=0"]
LIBRARIES = ["-lsundials_cvodes", "-lsundials_idas", "-lsundials_nvecserial", "-ltbb"]


def cases():
    """Yield a name and a fit to run, so that every option is once on and once off."""
    crab, cod = crab_data(), sc.load_example("cod-state-space")
    every = {
        "recruitment": "ar1",
        "survey_errors": "student-t",
        "estimate_trawl_efficiency": True,
        "use_cpue": True,
    }
    for name, settings in {
        "the report's": {},
        "independent process error": {"process_error": "independent"},
        "random walk and every other option": {"process_error": "random-walk", **every},
    }.items():
        yield f"Crab: {name}", partial(sc.fit_cohort, crab, sc.CohortSettings(**settings))
    for errors in ("normal", "student-t"):
        settings = sc.StateSpaceSettings(observation_errors=errors)
        yield f"State-space: cod, {errors}", partial(sc.fit_state_space, cod, settings)
    settings = sc.StateSpaceSettings(
        recruitment="random-walk",
        f_correlation="equal",
        f_sd_from_ages=[2],
        correlated_indices=["survey"],
        power_indices=["survey_1"],
        drifting_indices=["survey"],
        scaled_catch_years=[2005],
        observation_cv={"survey": 0.1},
    )
    yield "State-space: cod, every other option", partial(sc.fit_state_space, cod, settings)
    stock = sc.fit_vpa(cod_data(), COD)
    for curve, autocorrelation in (("hockey-stick", "simultaneous"), ("ricker", "none")):
        fit = partial(sc.fit_bayesian_stock_recruit, stock, curve, autocorrelation=autocorrelation)
        yield f"Recruitment: cod, {curve}", fit
    for name, size in (("1 year and area", 1), ("3 years and areas", 3)):
        survey = sc.simulate_survey(
            years=size, areas=size, tows_per_year=18, crabs_per_year=1500, seed=1
        )
        yield f"Instars: simulated, {name}", partial(sc.fit_instars, survey.samples())
    lengths = simulated_lengths()
    mixture = partial(sc.fit_length_mixture, lengths[["length"]], ages=[1, 2, 3], class_width=1)
    yield "Lengths: simulated, free means", mixture
    options = {"growth": "von-bertalanffy", "spread": "equal-sd", "aged": lengths[:60]}
    yield "Lengths: simulated, growth curve and ages", partial(mixture, **options)


def simulated_lengths():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 4, 600)
    return pd.DataFrame({"length": rng.normal(60 * (1 - np.exp(-0.4 * age)), 2), "age": age})


def embedded_run(fit):
    """Return the job that a fit gave to the engine, and its last draw."""
    nuts, runs = embedded.nuts, []

    def recording(job):
        runs.append((job, nuts(job)))
        return runs[-1][1]

    with patch.object(embedded, "nuts", recording), warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.AssessmentWarning)
        fit(**SHORT)
    job, output = runs[0]
    return job, {name: values[0, -1] for name, values in output.variables.items()}


@cache
def compiled(program, stan, scratch):
    """Return the executable, and the names of its parameters."""
    folder = scratch / program.name
    folder.mkdir()
    source = folder / "program.stan"
    source.write_text(program.source, encoding="utf-8")
    subprocess.run([stan / "stanc", source], check=True)
    paths = [f"-I{folder}", f"-I{stan / 'include'}", f"-L{stan / 'lib'}"]
    main = Path(__file__).with_name("compiled_stan.cpp")
    link = [*LIBRARIES, f"-Wl,-rpath,{stan / 'lib'}", "-o", folder / "program"]
    subprocess.run(["g++", *FLAGS, *paths, main, *link], check=True)
    described = subprocess.run([stan / "stanc", "--info", source], check=True, capture_output=True)
    return folder / "program", list(json.loads(described.stdout)["parameters"])


def evaluated(executable, data, parameters):
    files = [executable.with_name(name) for name in ("data.json", "parameters.json")]
    for file, values in zip(files, (data, parameters), strict=True):
        cmdstanpy.write_stan_json(str(file), values)
    printed = subprocess.run([executable, *files], check=True, stdout=subprocess.PIPE, text=True)
    names, values = zip(*map(str.split, printed.stdout.splitlines()), strict=True)
    output = from_columns(names, np.array(values, dtype=float)[None, None])
    return {name: each[0, 0] for name, each in output.variables.items()}


def gap(found, wanted):
    """Return the largest difference, relative where the value is above 1."""
    return np.max(np.abs(found - wanted) / np.maximum(np.abs(wanted), 1))


def compare(name, fit, stan, scratch):
    job, draw = embedded_run(fit)
    executable, names = compiled(job.program, stan, scratch)
    # A parameter of size zero has no draws, so it keeps the form that its start had.
    values = {**(job.inits[0] if job.inits else {}), **draw}
    parameters = {key: np.array(values.get(key, [])).tolist() for key in names}
    model, _ = embedded._build(job)
    free = model.unconstrain(parameters)
    density, gradient = model.log_prob_grad(free)
    found = evaluated(executable, job.data, parameters)
    alike = np.isclose(found.pop("free__"), free, rtol=1e-9, atol=1e-9)
    if not alike.all():
        # Stan has changed its coordinates of a simplex, which adds a constant to the density.
        samples, ages = draw["proportion"].shape
        assert (~alike).sum() == samples * (ages - 1)
        density -= samples * np.log(ages) / 2
    row = {
        "Model and data": name,
        "Parameters": f"{len(gradient):,}",
        "Log density": f"{gap(found.pop('log_density__'), density):.0e}",
        "Gradient": f"{gap(found.pop('gradient__')[alike], gradient[alike]):.0e}",
    }
    if {key: each.shape for key, each in found.items()} != {k: v.shape for k, v in draw.items()}:
        raise AssertionError(f"{name}: the two write different variables.")
    fixed = [key for key in draw if "replicated" not in key]
    return row | {"Other output": f"{max(gap(found[key], draw[key]) for key in fixed):.0e}"}


def main():
    package = importlib.util.find_spec("httpstan")
    if package is None or shutil.which("g++") is None:
        print("Left as it is: this study needs g++ and the httpstan package.")
        return
    stan = Path(package.origin).parent
    with tempfile.TemporaryDirectory() as scratch:
        rows = [compare(name, fit, stan, Path(scratch)) for name, fit in cases()]
    stanc = subprocess.run([stan / "stanc", "--version"], capture_output=True, text=True).stdout
    versions = f"{stanc.split(' (')[0]} from httpstan {version('httpstan')}; {embedded.version()}."
    write_block("validation/engines.md", "compiled", f"{markdown_table(rows)}\n\n{versions}")


if __name__ == "__main__":
    main()
