"""Progress bars for terminals and notebooks."""

import sys
import warnings
from typing import Any


def watched() -> bool:
    """Tell whether a person sees the output: in a notebook or a terminal, not a file or pipe."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def load_tqdm() -> Any:
    """Import tqdm quietly. Without ipywidgets it warns, but its text bar is enough."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    return tqdm


def progress_bar(description: str, total: int | None, shown: bool = True) -> Any:
    """Return a tqdm bar. It stays silent where nobody watches."""
    silent = not (shown and watched())
    return load_tqdm()(desc=description, total=total, disable=silent, leave=False)
