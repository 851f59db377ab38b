"""Progress bars for terminals and notebooks."""

import sys
import warnings
from typing import Any


def watched() -> bool:
    """Tell whether a person sees the output: in a notebook or a terminal, not a file or pipe."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(description: str, total: int | None, shown: bool = True) -> Any:
    """Return a tqdm bar. It stays silent where nobody watches."""
    with warnings.catch_warnings():
        # Without ipywidgets tqdm warns, then falls back to a text bar, which is enough.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    return tqdm(desc=description, total=total, disable=not (shown and watched()), leave=False)
