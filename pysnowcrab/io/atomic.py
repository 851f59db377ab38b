"""Writes one file to the side and then moves it into place."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pysnowcrab.core.errors import InputError

FULL_DISK = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


class OutputError(InputError, OSError):
    """Results could not be written. What was there before is untouched."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into one message that names the fix."""
    try:
        yield
    except OutputError:
        raise
    except (OSError, UnicodeEncodeError) as error:
        raise output_error(path, error) from error


def output_error(path: Path, error: Exception) -> OutputError:
    """Return the error for a failure to write `path`."""
    if isinstance(error, UnicodeEncodeError):
        fix = "This system cannot spell the name: choose another, or set PYTHONUTF8=1."
    elif isinstance(error, PermissionError):
        fix = "Close it if it is open in Excel or another program, or choose another folder."
    elif getattr(error, "errno", None) in FULL_DISK:
        fix = "Free some space on the disk, or choose another."
    else:
        fix = "Check the path."
    reason = getattr(error, "strerror", None) or error
    return OutputError(f"{path} cannot be written ({reason}). {fix} Earlier results are kept.")


def flush_to_disk(path: Path) -> None:
    """Wait until a file is stored, so that a power cut cannot leave it empty under its name."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary sibling of `path`, which replaces it if the block ends well."""
    path = Path(path).expanduser()
    with explained(path):
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        # The suffix stays, since some writers choose their format by it.
        temporary = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
        try:
            yield temporary
            flush_to_disk(temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
