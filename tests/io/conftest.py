import pytest

from pysnowcrab.io.source import TableFile


@pytest.fixture
def file(tmp_path):
    """Write a text file whose lines are separated by |, and return it with its options."""

    def write(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.replace("|", "\n").encode(encoding))
        return TableFile(tmp_path / "t.csv", **options)

    return write
