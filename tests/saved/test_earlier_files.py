"""Files that a release once saved still open, and give the numbers that they gave then.

If one of these fails, mend the reader or add a migration in io/saved.py. Never make a file again.
"""

import json

import pytest

import pysnowcrab as sc
from benchmarks.saved_files import BY_THEIR_FIELDS, CURRENT, SAVED, last_row
from pysnowcrab.core.display import Displayed
from pysnowcrab.io.saved import FORMAT_VERSION
from pysnowcrab.loading import saved_classes

SAVED_AS = {
    each._saved_as: each.__name__ for each in saved_classes() if each.__name__ in sc.__all__
} | BY_THEIR_FIELDS
FILES = sorted(SAVED.glob("format_*/*.nc"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}/{p.stem}")


def test_every_result_that_can_be_saved_can_be_loaded():
    classes = [name for name in sc.__all__ if isinstance(getattr(sc, name), type)]
    own = {n for n in classes if getattr(getattr(sc, n), "save", Displayed.save) != Displayed.save}
    assert own == set(SAVED_AS.values()) - set(BY_THEIR_FIELDS.values())


def test_every_kind_and_every_format_has_a_file():
    assert {path.stem for path in CURRENT.glob("*.nc")} == set(SAVED_AS)
    formats = {f"format_{version + 1}" for version in range(FORMAT_VERSION)}
    assert {path.parent.name for path in FILES} == formats


@each_file
def test_an_earlier_file_gives_its_numbers_also_when_saved_again(path, tmp_path):
    spots = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    opened = sc.load(path)
    opened.save(tmp_path / "again.nc")
    for result in (opened, sc.load(tmp_path / "again.nc")):
        assert type(result) is getattr(sc, SAVED_AS[path.stem])
        for method, expected in spots.items():
            row = last_row(result, method)
            for column, value in expected.items():
                assert row[column] == (value if isinstance(value, str) else pytest.approx(value))


@each_file
def test_an_earlier_file_can_be_checked_and_shown(path):
    result = sc.load(path)
    assert isinstance(result.check(), sc.Checks)
    assert ("<li>" if isinstance(result, sc.Assessment) else "<table") in result._repr_html_()


def test_an_earlier_assessment_projects_as_it_did_and_can_be_written(tmp_path):
    result = sc.load(SAVED / "format_1" / "assessment.nc")
    again = result.project().catch_advice()["mean"]
    assert list(again) == pytest.approx(list(result.forecast.catch_advice()["mean"]))
    assert "Simulated" in result.write(tmp_path).read_text(encoding="utf-8")
