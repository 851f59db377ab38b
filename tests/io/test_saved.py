import errno
import io
import pickle

import h5py
import numpy as np
import pytest
import xarray as xr

from pysnowcrab.core.errors import InputError
from pysnowcrab.io import saved
from pysnowcrab.io.saved import open_saved, save_tree


def small_tree():
    posterior = xr.Dataset(
        {
            "n": (
                ("draw", "series"),
                np.arange(4000.0).reshape(-1, 2),
                {"log": True, "units": "days"},
            )
        },
        coords={"series": ["雄", "雌"]},
        attrs={"seed": 2**70, "note": None, "stock": "ズワイガニ"},
    )
    statistics = xr.Dataset({"diverging": ("draw", np.arange(2000) % 7 == 0)})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "評価 結果" / "ズワイ.nc"
    metadata = {"名前": "カニ", "plus": np.True_, "years": np.arange(2), "none": None}
    save_tree(path, kind="crab", tree=small_tree(), metadata=metadata)
    return path


def test_a_result_comes_back_as_it_was_and_no_longer_needs_its_file(path):
    found = open_saved(path)
    path.unlink()
    xr.testing.assert_identical(pickle.loads(pickle.dumps(found.tree)), small_tree())
    assert found.tree["sample_stats"]["diverging"].dtype == bool
    assert (found.kind, found.format_version) == ("crab", 1)
    assert found.metadata == {"名前": "カニ", "plus": True, "years": [0, 1], "none": None}


def test_saving_leaves_the_tree_alone(tmp_path):
    tree = small_tree()
    save_tree(tmp_path / "a.nc", kind="crab", tree=tree, metadata={})
    xr.testing.assert_identical(tree, small_tree())


def test_plain_xarray_opens_it(path):
    with xr.open_datatree(path, decode_timedelta=False) as tree:
        assert tree["posterior"]["n"].sel(series="雌")[1] == 3


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99])
def test_a_cut_off_file_is_called_so(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match="cut off or damaged"):
        open_saved(path)


def test_one_changed_number_is_noticed(path):
    path.write_bytes(path.read_bytes().replace(np.float64(1234).tobytes(), bytes(8)))
    with pytest.raises(InputError, match="damaged"):
        open_saved(path)


def test_files_of_other_programs_are_called_so(tmp_path):
    (tmp_path / "a.nc").write_bytes(pickle.dumps([1]))
    with h5py.File(tmp_path / "b.nc", "w") as file:
        file["x"] = [1]
    for name in ("a.nc", "b.nc"):
        with pytest.raises(InputError, match="not saved by pysnowcrab"):
            open_saved(tmp_path / name)


def test_a_newer_file_asks_for_an_upgrade(path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(saved, "FORMAT_VERSION", 2)
        save_tree(path, kind="crab", tree=small_tree(), metadata={})
    with pytest.raises(InputError, match=r"newer pysnowcrab .*format 2.*Upgrade"):
        open_saved(path)


def test_an_older_file_goes_through_its_migration(path, monkeypatch):
    monkeypatch.setattr(saved, "FORMAT_VERSION", 2)
    monkeypatch.setitem(saved.MIGRATIONS, 1, lambda old: saved.Saved("new", 1, old.tree, {}))
    found = open_saved(path)
    assert (found.kind, found.format_version) == ("new", 2)


def test_a_small_file_that_unpacks_to_terabytes_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.attrs["pysnowcrab_format"] = 1
        file.create_dataset("x", shape=(10**12,), dtype="f8", chunks=(1000,))
    with pytest.raises(InputError, match="past the limit"):
        open_saved(tmp_path / "a.nc")


@pytest.mark.parametrize("room", [0, 3000, 500_000, 805_000])
def test_a_full_disk_gives_one_error_and_keeps_the_earlier_file(path, monkeypatch, room):
    class Filling(io.FileIO):
        def write(self, content):
            if self.tell() + len(content) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    guarded, earlier = saved._Guarded, path.read_bytes()
    monkeypatch.setattr(
        saved, "_Guarded", lambda file: guarded(Filling(file.fileno(), "r+", closefd=False))
    )
    tree = xr.DataTree(xr.Dataset({"n": ("draw", np.ones(100_000))}))
    with pytest.raises(InputError, match="Free some space"):
        save_tree(path, kind="test", tree=tree, metadata={})
    assert [each.read_bytes() for each in path.parent.iterdir()] == [earlier]
