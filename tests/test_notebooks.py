"""The notebooks run, and can be read without running."""

import os
import re

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from benchmarks.pages import ROOT

NAMES = ("closed-loop", "cod", "model-checking", "size-structured", "snow-crab", "widths-to-advice")
LOCAL_PATH = re.compile(r"/(tmp|home|Users|var|work)/|[A-Z]:\\|site-packages")
LARGEST_BYTES = 600_000


def read(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def count_figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def run(notebook, folder):
    # With no folder of kernels to search, "python3" is the Python that runs the tests.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    environment = os.environ | {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "IPYTHONDIR": str(folder / "ipython"),
    }
    client = NotebookClient(notebook, km=manager, timeout=900, record_timing=False)
    return client.execute(cwd=folder, env=environment, cleanup_kc=True)


def test_no_notebook_is_left_untested():
    assert {path.stem for path in (ROOT / "notebooks").glob("*.ipynb")} == set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_runs_from_top_to_bottom_and_draws_its_figures(name, tmp_path):
    assert count_figures(run(read(name), tmp_path)) == count_figures(read(name))


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_is_stored_with_the_outputs_of_one_whole_run(name):
    notebook = read(name)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert all(cell.outputs for cell in code_cells(notebook))
    assert count_figures(notebook) > 0


@pytest.mark.parametrize("name", NAMES)
def test_stored_outputs_are_small_and_hold_no_error_progress_bar_or_local_path(name):
    assert (ROOT / "notebooks" / f"{name}.ipynb").stat().st_size < LARGEST_BYTES
    for output in outputs(read(name)):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        assert not LOCAL_PATH.search(output.get("text") or output.data["text/plain"])
