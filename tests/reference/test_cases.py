"""Runs every case in PYSNOWCRAB_REFERENCE, by default the frasyr cases beside this file.

A case is a folder with an expected.json. Its ``kind`` names the module kind_<kind>.py, whose
``check(folder, case)`` reproduces it through the public interface.
"""

import json
import os
from importlib import import_module
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = Path(os.environ.get("PYSNOWCRAB_REFERENCE") or HERE / "cases")
KINDS = sorted(path.stem.removeprefix("kind_") for path in HERE.glob("kind_*.py"))


def case_folders(root):
    if (root / "expected.json").is_file():
        return [root]
    return sorted(path for path in root.glob("*") if path.is_dir() and path.name[0] not in "._")


def run_case(folder):
    file = folder / "expected.json"
    assert file.is_file(), f"{folder} holds no expected.json"
    case = json.loads(file.read_text(encoding="utf-8"))
    kind = case.get("kind")
    assert kind in KINDS, f"unknown kind {kind!r}; the known ones are {', '.join(KINDS)}"
    import_module(f"tests.reference.kind_{kind}").check(folder, case)


def test_there_are_cases():
    assert case_folders(ROOT), f"{ROOT} holds no case folders"


@pytest.mark.parametrize("folder", case_folders(ROOT), ids=lambda folder: folder.name)
def test_case_agrees_with_frasyr(folder):
    run_case(folder)


def test_a_case_of_an_unknown_kind_fails(tmp_path):
    (tmp_path / "expected.json").write_text('{"kind": "surplus_production"}', encoding="utf-8")
    with pytest.raises(AssertionError, match="unknown kind"):
        run_case(tmp_path)
