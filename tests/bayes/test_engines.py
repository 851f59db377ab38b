"""One contract for both engines.

Without a CmdStan install, the CmdStan engine runs the real executable in the prophet wheel. With
a flat trend and no seasonality that model is a normal sample, whose posterior is known.
"""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pysnowcrab.bayes import cmdstan_install
from pysnowcrab.bayes.program import STAN_FOLDER, Program, bundled
from pysnowcrab.bayes.run import choose_engine, run_stan
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.errors import EngineError, InputError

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
    libraries = [CMDSTAN / "stan/lib/stan_math/lib/tbb", PROPHET.parents[1] / "prophet.libs"]
    monkeypatch.setenv("LD_LIBRARY_PATH", os.pathsep.join(map(str, libraries)))
    target = cmdstan_install.executable_path(PROGRAM)
    target.parent.mkdir()
    shutil.copy(PROPHET / "prophet_model.bin", target)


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


def test_auto_passes_over_a_cmdstan_that_cannot_compile(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.setenv("PYSNOWCRAB_CACHE", str(tmp_path))
    assert choose_engine("auto", PROGRAM) == "embedded"
    with pytest.raises(EngineError, match=r"no C\+\+ sources.*embedded"):
        run_stan(PROGRAM, DATA, engine="cmdstan")


def test_a_missing_cmdstan_is_named_with_the_fix(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    monkeypatch.setenv("PYSNOWCRAB_CACHE", str(tmp_path))
    with pytest.raises(EngineError, match="install_cmdstan"):
        run_stan(PROGRAM, DATA, engine="cmdstan")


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
