import csv
import errno
import gzip
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.io.atomic import atomic_file
from pysnowcrab.io.output import csv_text, safe_file_name, write_csv, write_workbook
from pysnowcrab.io.staging import EARLIER, NOTICE, STATE, staged_folder

ROOT = Path(__file__).parents[2]
OLD = {"summary.json": "old", "tables/a.csv": "old a", "tables/retro.csv": "old retro"}
NEW = {"summary.json": "new", "tables/a.csv": "new a", "figures/b.png": "new b"}
MINE = {"notes.txt": "mine", "tables/mine.csv": "mine too"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def run(folder, files, kind="results"):
    with staged_folder(folder, kind) as stage:
        put(stage, files)


def content(folder):
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {n.as_posix(): (folder / n).read_text("utf-8") for n in names if STATE not in n.parts}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "評価 結果"
    run(folder, OLD)
    put(folder, MINE)
    return folder


def test_a_new_run_removes_our_stale_files_and_keeps_the_users(folder):
    run(folder, NEW)
    assert content(folder) == NEW | MINE


def test_the_results_of_another_command_are_not_stale_files(folder):
    with pytest.warns(AssessmentWarning, match="summary.earlier.json"):
        run(folder, {"summary.json": "other"}, "decomposition")
    assert content(folder) == OLD | MINE | {"summary.json": "other", "summary.earlier.json": "old"}


def test_edited_results_and_files_in_the_way_are_kept_under_other_names(folder):
    put(folder, {"tables/retro.csv": "edited", "figures/b.png": "my own"})
    with pytest.warns(AssessmentWarning, match="retro.earlier.csv"):
        run(folder, NEW)
    kept = {"tables/retro.earlier.csv": "edited", "figures/b.earlier.png": "my own"}
    assert content(folder) == NEW | MINE | kept


def test_a_full_disk_leaves_the_earlier_results(folder):
    with pytest.raises(InputError, match="Free some space"), staged_folder(folder) as stage:
        put(stage, NEW)
        raise OSError(errno.ENOSPC, "No space left on device")
    assert content(folder) == OLD | MINE


def test_a_file_held_open_by_excel_stops_the_replacement_and_is_named(folder, monkeypatch):
    unlink = Path.unlink

    def as_on_windows(path, **options):
        if path == folder / "tables/a.csv":
            raise PermissionError(errno.EACCES, "in use")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with pytest.raises(InputError, match=r"a\.csv cannot be written.*Excel"):
        run(folder, NEW)
    assert content(folder) == OLD | MINE


def test_a_disk_without_links_works(folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links")

    monkeypatch.setattr(os, "link", refuse)
    run(folder, NEW)
    assert content(folder) == NEW | MINE


def test_two_runs_in_one_folder_do_not_mix(folder):
    with staged_folder(folder) as slow:
        put(slow, NEW)
        run(folder, {"other.csv": "quick"})
    assert content(folder) == NEW | MINE


def test_a_file_in_place_of_the_folder_gets_a_message(folder):
    with pytest.raises(InputError, match="cannot be written"):
        run(folder / "notes.txt", NEW)


KILLED_AT_EVERY_STEP = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from pysnowcrab.io.staging import staged_folder

start = Path(sys.argv[1])
for step in itertools.count():
    folder = shutil.copytree(start, start.with_name(f"killed-{{step}}"))
    if not os.fork():
        steps = itertools.count()
        def hook(event, arguments):
            if event in ("os.rename", "os.remove", "os.link", "os.mkdir") and next(steps) == step:
                os.kill(os.getpid(), getattr(signal, sys.argv[2]))
        sys.addaudithook(hook)
        with staged_folder(folder) as stage:
            for name, text in {new}.items():
                (stage / name).parent.mkdir(exist_ok=True)
                (stage / name).write_text(text)
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="kills forked processes")
@pytest.mark.parametrize(("signal", "between"), [("SIGTERM", set()), ("SIGKILL", {"flagged"})])
def test_a_kill_at_any_step_leaves_one_whole_set_of_results(folder, signal, between):
    script = KILLED_AT_EVERY_STEP.format(new=NEW)
    subprocess.run(
        [sys.executable, "-c", script, folder, signal], cwd=ROOT, check=True, timeout=120
    )
    outcomes = set()
    for killed in folder.parent.glob("killed-*"):
        found = {name: text for name, text in content(killed).items() if EARLIER not in name}
        assert MINE.items() <= found.items()
        if NOTICE in found:
            assert content(killed / EARLIER) == OLD
            assert not (found.items() & OLD.items() and found.items() & NEW.items())
            outcomes.add("flagged")
        else:
            assert found in (OLD | MINE, NEW | MINE)
            outcomes.add(found["summary.json"])
        with pytest.raises(KeyboardInterrupt), staged_folder(killed):
            raise KeyboardInterrupt
        assert content(killed) in (OLD | MINE, NEW | MINE)
        assert not list((killed / STATE).glob("*run-*"))
    assert outcomes == {"old", "new"} | between


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    put(tmp_path, {"a.csv": "old"})
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "a.csv") as temporary:
        temporary.write_bytes(b"half")
        raise KeyboardInterrupt
    assert content(tmp_path) == {"a.csv": "old"}


AWKWARD = pd.DataFrame(
    {
        "=name": ["=1+1", "@SUM(A1)", "-2+3", "-0.5", "雄\r=2"],
        "value": [-1.5, np.nan, 0.1 + 0.2, 4, 5],
    }
)


def test_text_in_a_csv_is_no_formula_and_numbers_are_untouched(tmp_path):
    write_csv(AWKWARD, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    found = pd.read_csv(tmp_path / "a.csv")
    assert found["'=name"].tolist() == ["'=1+1", "'@SUM(A1)", "'-2+3", "-0.5", "雄\r=2"]
    pd.testing.assert_series_equal(found["value"], AWKWARD["value"], rtol=1e-15)
    assert AWKWARD.iloc[0, 0] == "=1+1"


def test_an_ascii_csv_has_no_byte_order_mark_and_keeps_a_named_index(tmp_path):
    write_csv(pd.DataFrame({2020: [1.5]}, pd.Index(["1.0"], name="beta")), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"beta,2020\n1.0,1.5\n"


@given(st.text('=+-@"\r\n,\t a1雄', min_size=1))
def test_any_text_stays_one_cell(text):
    written = csv_text(pd.DataFrame({"a": [text], "b": [1]}))
    assert list(csv.reader(io.StringIO(written, newline="")))[1:] in (
        [[text, "1"]],
        [[f"'{text}", "1"]],
    )


def test_text_in_a_workbook_stays_text(tmp_path):
    write_workbook({"a/b" * 20: AWKWARD, "a:b" * 20: AWKWARD}, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert len(book.sheetnames) == 2
    assert [(cell.value, cell.data_type) for cell in book.active[2]] == [("=1+1", "s"), (-1.5, "n")]
    assert book.active["B3"].value is None


@given(st.text() | st.sampled_from(["../../x", "CON", "nul.csv", "C:\\x", "..", "あ" * 300]))
def test_any_text_makes_one_valid_file_name(text):
    name = safe_file_name(text)
    assert 0 < len(name.encode()) < 250 and not set(name) & set('<>:"/\\|?*\0 ')
    assert name[0] != "." != name[-1] and name.split(".")[0].upper() not in ("CON", "NUL")


IN_ANOTHER_LOCALE = r"""
import locale, sys, xarray as xr
from pathlib import Path
from pysnowcrab.io import output, read, saved

male = "\u96c4"
with output.staged_folder(Path(sys.argv[1]) / "out put") as stage:
    name = output.safe_file_name(male + "\u8868")
    frame = read.read_table(Path(sys.argv[1]) / "in.csv")
    output.write_csv(frame, stage / f"{name}.csv")
    output.write_workbook({male: frame}, stage / f"{name}.xlsx")
    saved.save_tree(stage / f"{name}.nc", kind="test", tree=xr.DataTree(), metadata={male: male})
for suffix in ("csv", "xlsx"):
    again = read.read_table(Path(sys.argv[1], "out put", f"{name}.{suffix}"))
    assert again.loc[2020, "\u6307\u6a19"] == 6
assert saved.open_saved(Path(sys.argv[1], "out put", f"{name}.nc")).metadata == {male: male}
print(locale.getencoding())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets the locale as Linux does")
@pytest.mark.parametrize(("locale", "encoding"), [("C", "ANSI"), ("ja_JP.cp932", "CP932")])
def test_japanese_survives_other_locales(tmp_path, locale, encoding):
    settings = {"LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    if locale != "C":
        charmap = Path("/usr/share/i18n/charmaps/WINDOWS-31J.gz")
        build = ["localedef", "-c", "-i", "C", "-f", tmp_path / "CP932", tmp_path / locale]
        if shutil.which("localedef") and charmap.exists():
            # Python knows this code page as CP932 only.
            renamed = gzip.decompress(charmap.read_bytes()).replace(b"WINDOWS-31J", b"CP932")
            (tmp_path / "CP932").write_bytes(renamed)
            subprocess.run(build, capture_output=True, check=False)
        if not (tmp_path / locale / "LC_CTYPE").exists():
            pytest.skip("a cp932 locale is built with localedef and the package locales")
        settings["LOCPATH"] = str(tmp_path)
    (tmp_path / "in.csv").write_bytes("年,雄,指標\n令和2年,5,6\n".encode("cp932"))
    done = subprocess.run(
        [sys.executable, "-c", IN_ANOTHER_LOCALE, tmp_path],
        env=os.environ | settings,
        cwd=ROOT,
        capture_output=True,
        check=False,
    )
    assert done.stdout.startswith(encoding.encode()), done.stderr
