import gzip
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.input_forms import CHOICES, FORMS, Form, applies, kinds, outcome, save
from pysnowcrab.core.errors import InputError
from pysnowcrab.io.read import read_by_age, read_by_year, read_table
from pysnowcrab.io.saved import open_saved

forms = st.builds(Form, **{name: st.sampled_from(values) for name, values in CHOICES.items()})
kind_names = st.sampled_from(sorted(kinds()))
READERS = [
    read_table,
    partial(read_by_year, what="table"),
    partial(read_by_age, what="table"),
    kinds()["catch at age"].read,
    kinds()["crabs"].read,
    open_saved,
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@pytest.mark.filterwarnings("error::pysnowcrab.core.errors.AssessmentWarning")
@pytest.mark.parametrize("name", kinds())
def test_every_form_gives_the_clean_table(name, folder):
    kind = kinds()[name]
    for form in (form for form in FORMS if applies(form, kind)):
        may_ask = form.thousands or form.decimal == ","
        assert outcome(kind, form, folder) in ("same", "asked" if may_ask else "same"), form


@settings(max_examples=120)
@given(kind_names, forms, st.integers(0, 1000), st.integers(0, 3), st.sampled_from([3, 2000, 1e6]))
def test_random_values_in_a_random_form_read_back_equal(folder, name, form, seed, digits, size):
    kind = kinds()[name]
    assume(applies(form, kind) and form.container != "DataFrame")
    clean = kind.clean.copy()
    for column in clean.select_dtypes(float).columns.drop("mature", errors="ignore"):
        values = np.random.default_rng([seed, len(str(column))]).uniform(0.9, 1.1, len(clean))
        clean[column] = (size * values + 0 * clean[column]).round(digits)
    # Taken alone, 1.234 is a decimal: grouping by points needs a semicolon or a decimal comma.
    semicolons = form.delimiter == ";" and not form.container.startswith("xls")
    assume(not (form.thousands and form.decimal == "," and not semicolons and not digits))
    assert outcome(replace(kind, clean=clean), form, folder) in ("same", "asked")


def read_every_way(path, data):
    path.write_bytes(data)
    for read in READERS:
        with suppress(InputError):
            read(path)


@pytest.mark.filterwarnings("ignore::pysnowcrab.core.errors.AssessmentWarning")
class TestOnlyOurOwnError:
    @given(
        st.sampled_from(
            [b"", b"PK\3\4", b"\x1f\x8b", b"\xff\xfe", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"]
        ),
        st.binary(),
    )
    def test_for_arbitrary_bytes(self, folder, start, data):
        read_every_way(folder / "any", start + data)

    WORDS = (
        "",
        "",
        "year",
        "age",
        "sex",
        "1999",
        "2000",
        "H8",
        "0",
        "1",
        "2+",
        "1,234",
        "計",
        "-",
        "雄",
        "注",
        '"',
        "a",
    )

    @settings(max_examples=200)
    @given(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=6))
    def test_for_arbitrary_cells(self, folder, rows):
        read_every_way(folder / "any", gzip.compress("\n".join(map(",".join, rows)).encode()))

    @given(
        st.sampled_from(["csv", "xlsx", "xls"]),
        st.lists(st.tuples(st.integers(0), st.integers(0, 255)), min_size=1, max_size=4),
    )
    def test_for_damaged_files(self, folder, container, changes):
        kind = kinds()["catch at age"]
        source = save(kind, Form(container=container), folder)
        data = bytearray(source.path.read_bytes())
        for at, value in changes:
            data[at * 7919 % len(data)] = value
        source.path.write_bytes(data)
        with suppress(InputError):
            kind.read(source)
