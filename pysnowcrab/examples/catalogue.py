"""Finds the bundled stocks."""

from pathlib import Path

from pysnowcrab.core.errors import require_choice

FILE_NAME = "assessment.toml"
_HERE = Path(__file__).parent


def example_names() -> list[str]:
    """List the bundled stocks."""
    return sorted(path.name for path in _HERE.iterdir() if (path / FILE_NAME).is_file())


def example_folder(name: str) -> Path:
    """Return the folder that holds a bundled stock's assessment file and tables.

    Parameters
    ----------
    name
        A name from ``pysnowcrab examples``, such as ``"snow-crab"``.

    Returns
    -------
    pathlib.Path
        The folder inside the package. To edit its files, copy them with ``pysnowcrab init``.
    """
    require_choice("example", name, example_names())
    return _HERE / name
