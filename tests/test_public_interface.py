"""The public interface changes only on purpose.

Users' scripts rest on every line of public_interface.txt. A new line, or a new optional argument
at the end of a signature, is safe. Any other change breaks someone's script or alters its result,
so keep the old form working. After a change that is meant, run this and commit what it writes:

    python -m benchmarks.public_interface
"""

import difflib
import subprocess
import sys
from dataclasses import dataclass, field

import pytest

from benchmarks.pages import ROOT
from benchmarks.public_interface import PINNED, entries, lines, public_objects, signature

HEAVY = {"numpy", "pandas", "matplotlib", "scipy", "xarray"}


def test_every_signature_and_flag_is_as_it_was_promised():
    pinned = PINNED.read_text(encoding="utf-8").splitlines()
    changes = list(difflib.unified_diff(pinned, lines(), "promised", "now", n=0, lineterm=""))
    if changes:
        pytest.fail("\n".join([*changes, "", __doc__]), pytrace=False)


def test_everything_public_has_a_summary():
    bare = [
        f"{name}: {entry.name}"
        for name, value in public_objects().items()
        for entry in entries(name, value)
        if entry.kind != "field" and not entry.summary.endswith((".", "?"))
    ]
    assert bare == []


def test_a_signature_keeps_kinds_and_defaults_but_nothing_private():
    @dataclass
    class Example:
        data: int
        weights: dict = field(default_factory=dict, kw_only=True)
        _cache: int = 0

    assert signature(Example) == "(data, *, weights={})"


@pytest.mark.parametrize("arguments", [("-c", "import pysnowcrab"), ("-m", "pysnowcrab", "--help")])
def test_starting_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert "pysnowcrab" in loaded
    assert not loaded & HEAVY
