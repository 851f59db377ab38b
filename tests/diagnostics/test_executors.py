import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.diagnostics.refits import Task, run_refits
from pysnowcrab.diagnostics.store import fingerprint
from pysnowcrab.report.language import translate


@pytest.fixture(scope="module")
def here(small_fit, hasty):
    with pytest.warns(sc.AssessmentWarning, match="2 did not converge and are kept"):
        return sc.retrospective(small_fit, peels=2, sampling=hasty, executor=1)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.trajectories(), other.trajectories(), check_exact=True)
    pd.testing.assert_frame_equal(one.refits(), other.refits(), check_exact=True)


def test_unconverged_refits_are_flagged_and_kept(here):
    assert list(here.refits()["status"]) == ["unconverged"] * 2
    assert "Bulk ESS" in here.refits()["problem"][0]
    assert (here.table()["peels"] == 2).all()


def test_local_processes_give_the_same_result_and_are_closed(small_fit, hasty, here):
    before = set(psutil.Process().children())
    assert_same(sc.retrospective(small_fit, peels=2, sampling=hasty, executor=2), here)
    left = set(psutil.Process().children()) - before
    assert [child for child in left if "resource_tracker" not in str(child.cmdline())] == []


def test_a_users_own_threads_give_the_same_result_and_stay_open(small_fit, hasty, here):
    with ThreadPoolExecutor(2) as pool:
        threaded = sc.retrospective(small_fit, peels=1, sampling=hasty, executor=pool)
        assert threaded.trajectories().equals(here.trajectories().query("peel < 2"))
        assert pool.submit(abs, -1).result() == 1


def test_a_dask_cluster_of_two_processes_gives_the_same_result(small_fit, hasty, here, tmp_path):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster) as client:
        for executor in (client, client.get_executor()):
            assert_same(
                sc.retrospective(small_fit, peels=2, sampling=hasty, executor=executor), here
            )
        done = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count))
    assert len({pid for pid, _ in done.values()} - {os.getpid()}) == 2
    assert sum(count for _, count in done.values()) == 4


class Trivial:
    def __init__(self, fate):
        if fate == "error":
            raise sc.EngineError("no\nresult")
        if fate == "worded":
            raise sc.InputError(Message("Checks"))
        if fate == "crash":
            os._exit(1)

    def check(self):
        return Checks()


def trivial(fate):
    return Trivial(fate)


def nothing(fit):
    return xr.Dataset({"value": 1.0})


def run(fates, **options):
    tasks = {n: Task(partial(trivial, fate), nothing) for n, fate in enumerate(fates, start=1)}
    return run_refits(tasks, "peel", **{"folder": None, "progress": False, **options})


def test_an_error_or_a_crashed_worker_costs_only_its_own_refit():
    refits = run(["crash", "error", "fine", "fine"], executor=2)
    assert list(refits.table["status"]) == ["failed", "failed", "converged", "converged"]
    assert refits.table["problem"][1] == "The Stan engine gave no result. no result"
    assert list(refits.summaries) == [3, 4]
    check = refits.check("Refits")
    assert check.verdict == "warn"
    assert "2 failed" in check.finding
    assert translate(check.remedy, "ja").endswith("メモリ不足の可能性があります。")


def test_an_error_that_is_a_message_is_translated_whole():
    remedy = run(["worded"], executor=1).check("Refits").remedy
    assert translate(remedy, "ja").endswith("最初の失敗\uff1a診断項目")


def test_failed_and_damaged_refits_are_tried_again(tmp_path, counting):
    run(["a", "b", "error"], executor=1, folder=tmp_path)
    damaged, _ = tmp_path.iterdir()
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert list(run(["a", "b", "error"], executor=counting, folder=tmp_path).summaries) == [1, 2]
    assert counting.count == 2


def test_a_study_resumes_from_its_folder_but_never_from_a_stale_refit(
    small_fit, hasty, here, tmp_path, counting
):
    def new_refits(fit=small_fit, peels=1, **options):
        counting.count, options = 0, {"sampling": hasty, **options}
        study = sc.retrospective(fit, peels=peels, executor=counting, folder=tmp_path, **options)
        return counting.count, study

    assert new_refits()[0] == 1
    count, resumed = new_refits(peels=2)
    assert count == 1
    assert_same(resumed, here)
    survey = small_fit.data.survey.copy()
    survey.iloc[0, 0] += 1
    changes = [
        {"seed": 2},
        {"sampling": replace(hasty, draws=31)},
        {"fit": replace(small_fit, data=replace(small_fit.data, survey=survey))},
        {"fit": replace(small_fit, priors=sc.CohortPriors(hard_to_hard="beta(2, 4)"))},
        {"fit": replace(small_fit, settings=sc.CohortSettings(months_to_survey=6))},
    ]
    assert [new_refits(**change)[0] for change in changes] == [1] * len(changes)


SCRIPT = """
import sys
import pysnowcrab as sc

print("started", flush=True)
sampling = sc.Sampling(chains=1, warmup=30, draws=30, max_tree_depth=5)
sc.self_test(sc.load(sys.argv[1]), simulations=100, sampling=sampling, executor=2, folder="refits")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C to a process group")
def test_a_script_without_a_guard_runs_once_stops_on_ctrl_c_and_resumes(
    small_fit, small_fit_file, hasty, tmp_path, counting
):
    (tmp_path / "study.py").write_text(SCRIPT, encoding="utf-8")
    script = subprocess.Popen(
        [sys.executable, "study.py", small_fit_file],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 300
        while len(list(tmp_path.glob("refits/refit-*"))) < 3 and time.monotonic() < deadline:
            assert script.poll() is None, script.communicate()
            time.sleep(0.05)
        os.killpg(script.pid, signal.SIGINT)
        # The pipes close only when every worker has gone.
        output, errors = script.communicate(timeout=60)
    finally:
        script.kill()
    assert output == "started\n"
    assert errors.count("Traceback") == 1
    assert errors.strip().endswith("KeyboardInterrupt")
    assert not list(tmp_path.glob("refits/.partial*"))
    options = {"sampling": hasty, "executor": counting, "folder": tmp_path / "refits"}
    assert sc.self_test(small_fit, simulations=4, **options).table()["simulations"][0] == 4
    assert counting.count <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"executor": "dask"}, "a number of processes, a concurrent.futures.Executor or a Dask"),
        ({"executor": 0}, "executor must be a whole number, at least 1"),
        ({"folder": 3}, "folder must be a str or PathLike"),
        ({"folder": __file__}, "cannot be written"),
        ({"sampling": 100}, "sampling must be a Sampling"),
        ({"peels": 7}, "of these 10 years the model can spare 6"),
        ({"peels": 0}, "peels must be a whole number, at least 1"),
    ],
)
def test_a_mistaken_option_is_explained_before_any_refit(small_fit, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.retrospective(small_fit, **options)


leaves = st.none() | st.integers(0, 3) | st.text("ab:1", max_size=2)
nested = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3), max_leaves=5)


@given(nested, nested)
def test_fingerprints_agree_only_for_equal_values(one, other):
    assert (fingerprint(one) == fingerprint(other)) == (one == other)


def test_a_fingerprint_sees_labels_but_not_the_sign_of_a_missing_value():
    values = pd.Series([1.0, np.nan], [2000, 2001])
    assert fingerprint(values) == fingerprint(pd.Series([1.0, -np.nan], [2000, 2001]))
    assert fingerprint(values) != fingerprint(values.set_axis([2001, 2002]))
