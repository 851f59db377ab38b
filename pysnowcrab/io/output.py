"""Output that is written to the side and then moved into place."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary sibling of `path`, which replaces it if the block ends well."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def staged_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a staging folder, whose files are moved into `folder` if the block ends well."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(dir=folder, prefix="."))
    try:
        yield stage
        for file in [each for each in stage.rglob("*") if each.is_file()]:
            target = folder / file.relative_to(stage)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    finally:
        shutil.rmtree(stage)


def csv_text(frame: pd.DataFrame) -> str:
    """Return a table as CSV. The index is written only if it has a name."""
    return frame.to_csv(index=any(frame.index.names), lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as CSV."""
    text = csv_text(frame)
    with atomic_file(path) as temporary:
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write tables as the sheets of a workbook."""
    with atomic_file(path) as temporary, pd.ExcelWriter(temporary, engine="xlsxwriter") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name[:31], index=any(frame.index.names))


def safe_file_name(text: str) -> str:
    """Return `text` as the name of a file."""
    return "".join(each if each.isalnum() or each in "-_" else "_" for each in text) or "_"
