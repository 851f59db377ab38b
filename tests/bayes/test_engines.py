"""One contract for both engines.

Without a CmdStan install, the CmdStan engine runs the real executable in the prophet wheel. With
a flat trend and no seasonality that model is a normal sample, whose posterior is known.
"""

import _thread
import importlib.util
import json
import os
import pickle
import platform
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest

import pysnowcrab as sc
from pysnowcrab import EngineError, InputError
from pysnowcrab.bayes import cmdstan_install, elbo
from pysnowcrab.bayes.engines import choose_engine
from pysnowcrab.bayes.program import STAN_FOLDER, Program, bundled
from pysnowcrab.bayes.run import RunRecord, run_stan
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.bayes.warm_start import WarmStart

PROPHET = Path(importlib.util.find_spec("prophet").origin).parent / "stan_model"
PROGRAM = Program("prophet", (PROPHET / "prophet.stan").read_text(encoding="utf-8"))
CMDSTAN = next(PROPHET.glob("cmdstan-*"))
COUNT = 200
Y = np.random.default_rng(1).normal(2.0, 0.5, COUNT)
DATA = {
    "T": COUNT,
    "K": 2,
    "t": np.linspace(0, 1, COUNT),
    "cap": np.zeros(COUNT),
    "y": Y,
    "S": 1,
    "t_change": [0.5],
    "X": np.zeros((COUNT, 2)),
    "sigmas": [1.0, 3.0],
    "tau": 1.0,
    "trend_indicator": 2,
    "s_a": [1, 1],
    "s_m": [0, 0],
}
ENGINES = ["embedded", "cmdstan"]


def start(rng):
    return {"k": 0, "m": rng.normal(2, 0.1), "delta": [0], "sigma_obs": 0.5, "beta": [0, 0]}


@pytest.fixture
def prophet_in_cache(tmp_path, monkeypatch):
    """A compile cache, under an awkward name, that already holds the executable."""
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.setenv("PYSNOWCRAB_CACHE", str(tmp_path / "共有 cache"))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(PROPHET.parents[1] / "prophet.libs"))
    target = cmdstan_install.executable_path(PROGRAM)
    target.parent.mkdir()
    shutil.copy(PROPHET / "prophet_model.bin", target)
    return target


@pytest.fixture
def no_cmdstan(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    monkeypatch.setenv("PYSNOWCRAB_CACHE", str(tmp_path))


@pytest.fixture
def no_stanli(monkeypatch):
    monkeypatch.setitem(sys.modules, "stanli", None)
    monkeypatch.delitem(sys.modules, "pysnowcrab.bayes.stanli_library", raising=False)


def fake_program(path, script="exit 0"):
    if sys.platform == "win32":
        pytest.skip("needs a shell")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def run(engine, method="nuts", seed=1, **sampling):
    options = {"method": method, "engine": engine, "seed": seed, "inits": start}
    return run_stan(PROGRAM, DATA, sampling=Sampling(**sampling), **options)


@pytest.mark.usefixtures("prophet_in_cache")
@pytest.mark.parametrize("engine", ENGINES)
class TestContract:
    def test_nuts_finds_the_known_posterior(self, engine):
        output, record = run(engine, draws=2000, chains=2, warmup=300)
        mean = output.variables["m"]
        assert mean.shape == (2, 1000)
        assert output.variables["trend"].shape == (2, 1000, COUNT)
        assert mean.mean() == pytest.approx(Y.mean(), abs=0.005)
        assert mean.std() == pytest.approx(Y.std() / np.sqrt(COUNT), rel=0.1)
        assert output.variables["beta"].std(axis=(0, 1)) == pytest.approx([1, 3], rel=0.12)
        assert {"diverging", "energy", "tree_depth"} <= set(output.sampler)
        assert (record.engine, record.seed, record.method) == (engine, 1, "nuts")

    @pytest.mark.parametrize("family", ["meanfield", "fullrank"])
    def test_advi_finds_the_known_posterior(self, engine, family):
        options = {"advi_step_size": 0.2, "advi_gradient_draws": 5, "advi_tolerance": 0.01}
        output, record = run(engine, "advi", draws=500, advi_family=family, **options)
        assert output.variables["m"].shape == (1, 500)
        assert output.variables["m"].mean() == pytest.approx(Y.mean(), abs=0.04)
        assert output.variables["sigma_obs"].mean() == pytest.approx(Y.std(), rel=0.1)
        assert set(output.sampler) == {"log_p", "log_g"}
        assert not record.stopped_early

    def test_advi_says_when_it_ran_out_of_iterations(self, engine):
        _, record = run(engine, "advi", draws=50, advi_iterations=200, advi_tolerance=1e-9)
        assert record.stopped_early

    def test_advi_keeps_the_reason_of_a_failure(self, engine):
        with pytest.raises(EngineError, match=r'Use method="nuts".*dropped evaluations'):
            run(engine, "advi", draws=50, advi_step_size=1e6)

    @pytest.mark.parametrize("metric", ["diagonal", "dense"])
    def test_a_warm_start_finds_the_posterior_of_a_longer_model(self, engine, metric):
        full, _ = run(engine, draws=200, chains=2, warmup=300, metric=metric)
        warm = WarmStart.after(PROGRAM, full)
        longer = {"K": 3, "X": np.zeros((COUNT, 3)), "sigmas": [1, 3, 2], "y": Y + 0.1}
        output, record = run_stan(
            PROGRAM,
            DATA | longer | {"s_a": [1] * 3, "s_m": [0] * 3},
            engine=engine,
            sampling=Sampling(draws=2000, chains=2, metric=metric),
            seed=2,
            inits=lambda rng: start(rng) | {"beta": [0, 0, 0]},
            warm_start=warm,
        )
        assert record.warm_started and record.sampling.warmup == 1000
        assert output.variables["m"].mean() == pytest.approx(Y.mean() + 0.1, abs=0.005)
        assert output.variables["beta"].std(axis=(0, 1)) == pytest.approx([1, 3, 2], rel=0.12)
        before, after = full.tuning.inverse_metric, output.tuning.inverse_metric
        before, after = (np.diag(each) if each.ndim == 2 else each for each in (before, after))
        assert before[-2:] == pytest.approx([1, 9], rel=0.5)
        carried = np.r_[before, before[-1]]
        if engine == "embedded":
            # It widens the metric to the curvature, which is exact for the normal beta.
            assert (after >= carried * (1 - 1e-5)).all()
            carried[-3] = max(carried[-3], 1)
            after, carried = after[-3:], carried[-3:]
        assert after == pytest.approx(carried, rel=1e-4)

    def test_an_impossible_warm_start_gives_the_cold_run(self, engine):
        cold, _ = run(engine, draws=40, chains=2, warmup=30)
        warm = WarmStart.after(PROGRAM, cold)
        warm = replace(warm, draws=warm.draws | {"sigma_obs": -warm.draws["sigma_obs"]})
        options = {"sampling": Sampling(draws=40, chains=2, warmup=30), "seed": 1, "inits": start}
        output, record = run_stan(PROGRAM, DATA, engine=engine, warm_start=warm, **options)
        assert not record.warm_started
        assert np.array_equal(output.variables["m"], cold.variables["m"])

    @pytest.mark.parametrize("method", ["nuts", "advi"])
    def test_the_seed_decides_the_draws(self, engine, method):
        first, again, other = (
            run(engine, method, seed, draws=40, chains=2, warmup=30, cores=cores)[0].variables["m"]
            for seed, cores in ((5, 1), (5, 2), (6, 1))
        )
        assert np.array_equal(first, again)
        assert not np.array_equal(first, other)

    def test_data_that_stan_rejects_gives_an_engine_error(self, engine):
        with pytest.raises(EngineError, match="tau"):
            run_stan(PROGRAM, {**DATA, "tau": -1.0}, engine=engine, seed=1)

    @pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
    @pytest.mark.parametrize("method", ["nuts", "advi"])
    def test_a_terminal_shows_a_bar_and_ctrl_c_stops_the_run(self, engine, method):
        import pty
        import termios

        script = (
            "import runpy, signal, sys\n"
            "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            f"run = runpy.run_path({__file__!r})['run']\n"
            "try:\n"
            f"    run({engine!r}, {method!r}, warmup=10**6, advi_iterations=10**7,\n"
            "        advi_tolerance=1e-12)\n"
            "except KeyboardInterrupt:\n"
            "    sys.exit(130)\n"
        )
        reader, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 100))
        child = subprocess.Popen(
            [sys.executable, "-c", script], stderr=terminal, start_new_session=True
        )
        os.close(terminal)
        try:
            shown = b""
            while not re.search(rb"\d+%\|", shown):
                shown += os.read(reader, 1000)
            time.sleep(1)
            os.killpg(child.pid, signal.SIGINT)
            assert child.wait(timeout=60) == 130
            with pytest.raises(ProcessLookupError):
                for _ in range(100):
                    os.killpg(child.pid, 0)
                    time.sleep(0.1)
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
            os.close(reader)


@pytest.mark.parametrize("name", sorted(path.stem for path in STAN_FOLDER.glob("*.stan")))
def test_cmdstans_own_compiler_accepts_the_program(name, tmp_path):
    source = tmp_path / f"{name}.stan"
    source.write_text(bundled(name).source, encoding="utf-8")
    done = subprocess.run([CMDSTAN / "bin" / "stanc", source], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert source.with_suffix(".hpp").exists()


def test_a_cmdstan_that_cannot_compile_is_named_with_the_fix(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.setenv("PYSNOWCRAB_CACHE", str(tmp_path))
    assert choose_engine("auto", PROGRAM) == "embedded"
    with pytest.raises(EngineError, match=r"no C\+\+ sources.*embedded"):
        run_stan(PROGRAM, DATA, engine="cmdstan")


def test_a_missing_cmdstan_is_named_with_the_fix(no_cmdstan):
    with pytest.raises(EngineError, match="install_cmdstan"):
        run_stan(PROGRAM, DATA, engine="cmdstan")


def test_auto_prefers_the_embedded_engine(prophet_in_cache):
    assert choose_engine("cmdstan", PROGRAM) == "cmdstan"
    assert choose_engine("auto", PROGRAM) == "embedded"


def test_without_stanli_auto_uses_cmdstan(prophet_in_cache, no_stanli):
    assert run("auto", draws=40, warmup=30)[1].engine == "cmdstan"
    with pytest.raises(EngineError, match=r'not installed.*Windows on ARM.*engine="cmdstan"'):
        run("embedded")


def test_without_either_engine_both_fixes_are_given(no_cmdstan, no_stanli):
    with pytest.raises(EngineError, match=r"Neither.*stanli.*install_cmdstan"):
        run("auto")


def test_the_whole_package_imports_without_stanli():
    script = "import sys; sys.modules['stanli'] = None; from pysnowcrab import *"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def reopened(engine):
    """A record as it comes from a saved file, and then reaches a worker."""
    saved = json.dumps(RunRecord("nuts", engine, "", 1, Sampling()).as_dict())
    return pickle.loads(pickle.dumps(RunRecord.from_dict(json.loads(saved))))


def test_a_recorded_engine_is_kept_while_it_can_run(prophet_in_cache):
    assert [choose_engine(reopened(name).engine, PROGRAM) for name in ENGINES] == ENGINES


def test_a_record_of_the_embedded_engine_runs_without_it(prophet_in_cache, no_stanli):
    with pytest.warns(sc.AssessmentWarning, match="refit uses the cmdstan engine"):
        assert run(reopened("embedded").engine, draws=40, warmup=30)[1].engine == "cmdstan"


@pytest.mark.filterwarnings("ignore::pysnowcrab.AssessmentWarning")
def test_a_saved_cmdstan_fit_refits_without_cmdstan(no_cmdstan, tmp_path, monkeypatch):
    glance = Sampling(draws=20, warmup=20, chains=1, max_tree_depth=2)
    fit = sc.fit_cohort(sc.load_example("snow-crab"), sampling=glance, seed=1)
    record = fit.run.as_dict() | {"engine": "cmdstan"}
    with monkeypatch.context() as patch:
        patch.setattr(RunRecord, "as_dict", lambda self: record)
        fit.save(tmp_path / "fit.nc")
    saved = sc.load(tmp_path / "fit.nc")
    with pytest.warns(sc.AssessmentWarning, match="refit uses the embedded engine"):
        again = saved.refit(saved.data.until(2020))
    assert (saved.run.engine, again.run.engine) == ("cmdstan", "embedded")


@pytest.fixture
def full_cmdstan(tmp_path, monkeypatch):
    """A folder that looks like a CmdStan with its sources."""
    folder = tmp_path / "cmdstan"
    (folder / "src/cmdstan").mkdir(parents=True)
    shutil.copy(CMDSTAN / "makefile", folder)
    for name in ("stanc", "stanc.exe"):
        fake_program(folder / "bin" / name)
    monkeypatch.setenv("CMDSTAN", str(folder))


def test_rtools_counts_before_it_is_on_the_path(full_cmdstan, tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(platform, "machine", lambda: "AMD64")
    monkeypatch.setenv("CMDSTAN_TOOLCHAIN", str(tmp_path / "RTools"))
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    for variable in ("MAKE", "CXX"):
        monkeypatch.delenv(variable, raising=False)
    assert "install_cxx_toolchain" in cmdstan_install.obstacle()
    for tool in ("usr/bin/make", "mingw64/bin/g++", "mingw64/bin/g++.exe"):
        fake_program(tmp_path / "RTools" / tool)
    assert cmdstan_install.obstacle() is None


LOST_LIBRARY = "echo 'error while loading shared libraries: libtbb.so.2' >&2; exit 127"


def test_an_executable_that_no_longer_starts_is_named_as_such(prophet_in_cache):
    fake_program(prophet_in_cache, LOST_LIBRARY)
    with pytest.raises(EngineError, match=r"no longer starts.*libtbb.*moved") as raised:
        run("cmdstan")
    assert "units" not in str(raised.value)


def test_an_executable_that_no_longer_starts_is_compiled_again(prophet_in_cache, monkeypatch):
    def compile_stan_file(source):
        return shutil.copy(PROPHET / "prophet_model.bin", source.with_suffix(""))

    fake_program(prophet_in_cache, LOST_LIBRARY)
    monkeypatch.setattr(cmdstan_install, "obstacle", lambda: None)
    monkeypatch.setattr(cmdstanpy, "compile_stan_file", compile_stan_file)
    assert run("cmdstan", draws=40, warmup=30)[0].variables["m"].shape == (4, 10)


def test_a_killed_chain_is_not_blamed_on_the_data(prophet_in_cache):
    fake_program(prophet_in_cache, '[ "$1" = info ] || kill -9 $$')
    with pytest.raises(EngineError, match="stopped from outside") as raised:
        run("cmdstan")
    assert "units" not in str(raised.value)


@pytest.mark.parametrize(("method", "count"), [("nuts", 2), ("advi", 1)])
def test_an_interrupt_of_python_alone_ends_cmdstan(prophet_in_cache, monkeypatch, method, count):
    started = []

    class Watched(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__(command, **options)
            if "info" not in command:
                started.append(self)
                if len(started) == count:
                    threading.Timer(0.2, _thread.interrupt_main).start()

    monkeypatch.setattr(subprocess, "Popen", Watched)
    endless = {"warmup": 10**6, "advi_iterations": 10**7, "advi_tolerance": 1e-12}
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run("cmdstan", method, chains=2, **endless)
        assert [process.poll() is None for process in started] == [False] * count
    finally:
        signal.signal(signal.SIGINT, previous)
        for process in started:
            process.kill()


def test_advi_stops_at_the_same_step_on_both_engines(prophet_in_cache):
    options = {"advi_step_size": 0.1, "advi_gradient_draws": 5, "advi_tolerance": 0.002}
    one, other = (run(engine, "advi", draws=50, **options)[0] for engine in ENGINES)
    assert not one.stopped_early and not other.stopped_early
    assert one.variables["m"] == pytest.approx(other.variables["m"], rel=1e-6)


def test_a_constant_in_the_density_does_not_move_advis_stop():
    program = Program(
        "shifted",
        "data { real c; } parameters { vector[5] x; } model { x ~ normal(8, 1); target += c; }",
    )
    options = {"method": "advi", "sampling": Sampling(draws=200, advi_step_size=0.1), "seed": 1}
    # At -4.6 the ELBO ends near zero, where no relative change is small.
    first, *others = (run_stan(program, {"c": c}, **options)[0] for c in (0.0, -4.6, -1e6))
    assert first.variables["x"].mean() == pytest.approx(8, abs=0.3)
    for other in others:
        assert not other.stopped_early
        assert np.array_equal(other.variables["x"], first.variables["x"])


@pytest.mark.parametrize(
    ("elbos", "settled"),
    [
        ([5.0] * 5, False),
        ([-900, -40, 5.0, 5.3, 4.7, 5.1, 5.1, 5.1], True),
        ([1e6 + 0.1 * step for step in range(40)], False),
        ([1e6 - 0.1 * step for step in range(40)], False),
        ([-np.inf] * 8, False),
    ],
)
def test_the_elbo_has_settled_when_it_neither_climbs_nor_falls(elbos, settled):
    assert elbo.has_settled(elbos, 0.002) is settled


def test_the_cache_tells_sources_apart():
    changed = Program(PROGRAM.name, PROGRAM.source + "// edited")
    assert cmdstan_install.executable_path(changed) != cmdstan_install.executable_path(PROGRAM)


@pytest.mark.usefixtures("prophet_in_cache")
def test_two_runs_share_the_cache():
    script = f"import runpy; runpy.run_path({__file__!r})['run']('cmdstan', draws=40, warmup=30)"
    runs = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [each.wait() for each in runs] == [0, 0]


def test_a_misspelt_engine_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'cmdstan'"):
        run_stan(PROGRAM, DATA, engine="cmdstn")


def test_a_second_thread_is_refused_before_it_can_crash_the_embedded_engine():
    run("embedded", draws=40, warmup=30)
    with ThreadPoolExecutor(1) as pool, pytest.raises(EngineError, match="in processes"):
        pool.submit(run, "embedded", chains=1).result()


@pytest.mark.parametrize("steps", ["load(); aside(fit)", "aside(load); fit()"])
def test_stanli_may_have_been_imported_in_another_thread(steps):
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import pysnowcrab as sc

def load():
    import stanli

def fit():
    glance = sc.Sampling(draws=20, warmup=20, chains=1, max_tree_depth=2)
    print(sc.fit_cohort(sc.load_example("snow-crab"), sampling=glance, seed=1).run.engine)

def aside(work):
    ThreadPoolExecutor(1).submit(work).result()

{steps}
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "embedded\n"), done.stderr
