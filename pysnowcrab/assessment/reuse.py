"""Finds the fit of an earlier run, if nothing that it rests on has changed since."""

import hashlib
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pysnowcrab.assessment.reading import Specification
from pysnowcrab.assessment.settings import part_of
from pysnowcrab.bayes.engines import embedded_obstacle, package_version
from pysnowcrab.bayes.program import STAN_FOLDER
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.diagnostics.store import fingerprint
from pysnowcrab.io.results import save_result
from pysnowcrab.io.saved import open_saved
from pysnowcrab.loading import ASSESSMENT_FILE, opened
from pysnowcrab.specification.sections import Fitted, StockFile

# Beside the fit of a run whose advice failed.
_WITHOUT_ADVICE = ".fit-to-reuse.nc"
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "stanli", "cmdstanpy")


@dataclass(frozen=True)
class KeptFit:
    """A fit, the key of all that it rests on, and the warnings that fitting it raised."""

    fitted: Fitted
    key: str | None
    warned: tuple[str, ...]

    @classmethod
    def made(cls, fit: Callable[[], Fitted], key: str | None) -> "KeptFit":
        """Fit, and hold the package's own warnings back."""
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", AssessmentWarning)
            fitted = fit()
        warned = []
        for each in raised:
            if isinstance(each.message, AssessmentWarning) and each.message.args:
                warned.append(each.message.args[0])
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        return cls(fitted, key, tuple(warned))

    def save_beside(self, fit_file: Path) -> None:
        """Let the next run find the fit that was saved as `fit_file`."""
        path, beside = fit_file.with_name(_WITHOUT_ADVICE), {fit_file: self.fitted.stock}
        save_result(self, path, beside=beside, key=self.key)


def fit_key(specification: Specification, seed: int) -> str | None:
    """Return a hash of the data, the fit's settings, the seed and the software.

    It is None for a model from outside the package, whose code can change unseen.
    """
    stocks = [(specification.file, specification.prepared), *specification.members.values()]
    if any(type(file).__module__.partition(".")[0] != "pysnowcrab" for file, _ in stocks):
        return None
    settings = specification.settings.items()
    return fingerprint(
        (
            [(key, repr(value)) for key, value in settings if part_of(key) in ("data", "model")],
            specification.table_hashes,
            [prepared.data for _, prepared in stocks],
            seed,
            _engine(specification.file),
            [package_version(name) for name in _LIBRARIES],
            source_digest(),
        )
    )


def _engine(file: StockFile) -> str:
    if file.engine == "embedded" or (file.engine == "auto" and not embedded_obstacle()):
        return "embedded"
    from pysnowcrab.bayes.cmdstan_install import installed_version

    return f"CmdStan {installed_version()}"


@cache
def source_digest() -> str:
    """Return a hash of the package's code, which an edited copy changes without its version."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in (*sorted(root.rglob("*.py")), *sorted(STAN_FOLDER.rglob("*.stan*"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def kept_fit(folder: str | os.PathLike, key: str | None) -> KeptFit | None:
    """Return the folder's fit with this key. One that is damaged or edited is passed over."""
    for name in (ASSESSMENT_FILE, _WITHOUT_ADVICE) if key else ():
        path = Path(folder).expanduser() / name
        try:
            if path.is_file() and (saved := open_saved(path)).metadata.get("key") == key:
                found = opened(saved, path)
                return found if isinstance(found, KeptFit) else found._kept
        except InputError:
            continue
    return None
