"""Each file in stan/functions/ has a test module of its name, which calls all of its functions."""

import ast
import re
from pathlib import Path

import pytest

from pysnowcrab.bayes.program import STAN_FOLDER


def defined(source):
    """Return the names of the functions: whatever opens a bracket outside every body."""
    source = re.sub(r"//[^\n]*|/\*.*?\*/", "", source, flags=re.DOTALL)
    while (shorter := re.sub(r"\{[^{}]*\}", ";", source)) != source:
        source = shorter
    return set(re.findall(r"(\w+)\s*\(", source)) - {"tuple"}


def called(module):
    return {
        node.args[0].value
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) == "call"
        and isinstance(node.args[0], ast.Constant)
    }


@pytest.mark.parametrize(
    "file", sorted((STAN_FOLDER / "functions").rglob("*.stan")), ids=lambda file: file.name
)
def test_every_function_is_called_by_a_test(file):
    module = Path(__file__).with_name(f"test_{file.stem}.py")
    assert module.exists(), f"Test the functions of {file.name} in tests/stan/{module.name}."
    assert defined(file.read_text(encoding="utf-8")) == called(module)


def test_functions_are_found_however_they_are_laid_out():
    source = """// real not_one(real x) {
      array[,] vector
      first(real x) { if (x > 0) { return exp(x); } }
      tuple(real, int) second () { /* } */ }"""
    assert defined(source) == {"first", "second"}
