"""Progress bars for terminals and notebooks."""

import sys
import warnings
from typing import Any


def progress_bar(description: str, total: int | None, shown: bool = True) -> Any:
    """Return a tqdm bar. It stays silent where output goes to a file or a pipe."""
    with warnings.catch_warnings():
        # Without ipywidgets tqdm warns, then falls back to a text bar, which is enough.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(desc=description, total=total, disable=not (shown and watched), leave=False)
