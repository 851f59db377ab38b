"""Seeds: every random result has one, and each use of it has a stream of its own."""

import secrets
import zlib

import numpy as np

from pysnowcrab.core.errors import require_number

LARGEST_SEED = 2**31 - 1


def resolve_seed(seed: int | None) -> int:
    """Check a seed, or pick one to be recorded if none was given."""
    if seed is None:
        return secrets.randbelow(LARGEST_SEED)
    require_number("seed", seed, at_least=0, at_most=LARGEST_SEED, whole=True)
    return int(seed)


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Return the stream for one purpose, which no other purpose or its order of use disturbs."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else int(part) for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def derive_seed(seed: int, *purpose: str | int) -> int:
    """Return the seed of a sub-task, such as one refit."""
    return int(generator(seed, *purpose).integers(LARGEST_SEED))
