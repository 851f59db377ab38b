"""Loads stanli, and knows the one thread that may use it.

Stan's autodiff exists only in the thread that loaded the library, and in those that the library
starts itself. A gradient in any other thread crashes Python.
"""

import importlib
import importlib.util
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from pysnowcrab.core.errors import EngineError

_COPY = "pysnowcrab_stanli"
# Removed when Python exits.
_folders: list[tempfile.TemporaryDirectory] = []


def _load() -> ModuleType:
    """Load the library in this thread."""
    earlier = sys.modules.get("stanli")
    if earlier is None:
        return importlib.import_module("stanli")
    # Nothing tells which thread imported it, and a library loads only once from one path.
    folder = tempfile.TemporaryDirectory(prefix="pysnowcrab-", ignore_cleanup_errors=True)
    _folders.append(folder)
    package = shutil.copytree(earlier.__path__[0], Path(folder.name) / _COPY)
    spec = importlib.util.spec_from_file_location(_COPY, package / "__init__.py")
    assert spec is not None and spec.loader is not None
    copy = sys.modules[_COPY] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(copy)
    # A loaded library needs no file, but a Stan compiler that is a program of its own does.
    if copy._lib.stanli_has_embedded_stanc():
        folder.cleanup()
    return copy


if TYPE_CHECKING:
    import stanli as stanli
else:
    stanli = _load()
_LOADING_THREAD = threading.current_thread()


def require_loading_thread() -> None:
    """Refuse a thread in which the library would crash."""
    if threading.current_thread() is not _LOADING_THREAD:
        raise EngineError(
            "The embedded engine runs only in the thread that first used it; another would crash "
            "Python. Run fits side by side in processes, such as a ProcessPoolExecutor's."
        )
